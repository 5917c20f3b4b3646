"""The exact loop under side constraints: in units of one MILP, and against cvxpy-leximin."""

import argparse
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pyomo.environ as pyo

import fass_pyomo as fass
from benchmarks.common import paper_sizes, show, timed, within, wsdream_or_generated
from benchmarks.peers import cvxpy_leximin
from fass_pyomo.common.arrays import Floats

Budget = tuple[Floats, float]
Rules = Callable[[Any], None]


def budget(problem: fass.Problem, kind: str, seed: int = 0) -> Budget:
    """Allow 90% of the fairest assignment's payments, or 60% of its random charges.

    Fees rise with speed, and may be halfway between the least possible and the fairest one's.
    """
    fairest = fass.solve(problem, "graph").choice
    if kind == "payments":
        total = problem.values[fairest].sum()
        return problem.values, total - 0.1 * abs(total)
    if kind == "charges":
        charges = np.random.default_rng(seed).integers(1, 100, len(problem.pairs)).astype(float)
        return charges, 0.6 * charges[fairest].sum()
    fees = np.rint(10 / np.sqrt(problem.pairs.measure + 0.01))
    priced = fass.read(problem.table()[["request", "service"]].assign(cost=fees))
    least = fass.solve(priced, method="revenue").metrics["total"]
    return fees, (least + fees[fairest].sum()) / 2


def budgets(problem: fass.Problem, *limits: Budget) -> Rules:
    def add(model: Any) -> None:
        model.budgets = pyo.ConstraintList()
        for charges, most in limits:
            terms = zip(problem.model_keys(None), charges.tolist(), strict=True)
            model.budgets.add(sum(c * model.x[key] for key, c in terms) <= most)

    return add


def apart(problem: fass.Problem, count: int = 50) -> Rules:
    """Keep two requests on different providers. The fairest assignment breaks every rule."""
    groups = fass.solve(problem, "graph").assignment.groupby("provider").request
    couples = [two for _, own in groups for two in zip(own[::2], own[1::2], strict=False)]
    chosen = [couples[k] for k in np.random.default_rng(0).permutation(len(couples))[:count]]

    def add(model: Any) -> None:
        model.apart = pyo.ConstraintList()
        for couple in chosen:
            for i in sorted(set(model.S[couple[0]]) & set(model.S[couple[1]])):
                model.apart.add(sum(model.x[n, i, j] for n in couple for j in model.C[i]) <= 1)

    return add


def one_milp(problem: fass.Problem, rules: Rules, patience: float) -> None:
    """The unit: Pyomo builds the model, and HiGHS finds its best total to the default gap."""
    model = fass.build_model(problem, binary=True, constraints=rules)
    pyo.SolverFactory("appsi_highs").solve(model, timelimit=patience, load_solutions=False)


def in_units(data: dict[str, Any], patience: float, wanted: list[str]) -> list[dict[str, object]]:
    small = fass.generate(300, providers=25, services=500, **data)
    large = fass.generate(1000, **data)
    three = [("fees", 0), ("charges", 1), ("charges", 2)]
    cases = {
        **{
            f"{len(problem.requests):,}, {kind}": (problem, [(kind, 0)])
            for problem in (small, large)
            for kind in ("fees", "payments", "charges")
        },
        "1,000, 50 apart": (large, []),
        "300, three budgets": (small, three),
    }
    rows = []
    for name, (problem, kinds) in cases.items():
        if wanted and not any(word in name for word in wanted):
            continue
        limits = (budget(problem, *kind) for kind in kinds)
        rules = budgets(problem, *limits) if kinds else apart(problem)
        unit = timed(partial(one_milp, problem, rules, patience))[0]
        solve = partial(fass.solve, problem, "highs", constraints=rules, time_limit=patience)
        seconds, result = timed(solve)
        rows.append(
            {
                "requests, rules": name,
                "pairs": len(problem.pairs),
                "ours s": seconds,
                "rounds": len(result.rounds),
                "proven": result.proven,
                "unit s": unit,
                "units": seconds / unit,
            }
        )
    return rows


def peer(problem: fass.Problem, limit: Budget) -> tuple[float, Floats | None]:
    import cvxpy

    cvxpy_leximin(fass.generate(2, providers=1, services=2), "HIGHS")
    try:
        return timed(partial(cvxpy_leximin, problem, "HIGHS", limit))
    except cvxpy.SolverError:
        return np.nan, None


def against_peer(data: dict[str, Any], patience: float) -> list[dict[str, object]]:
    rows = []
    for kind in ("fees", "payments"):
        problem = fass.generate(**paper_sizes(4500), **data)
        limit = budget(problem, kind)
        rules = budgets(problem, limit)
        seconds, result = timed(partial(fass.solve, problem, "highs", constraints=rules))
        if isinstance(found := within(patience, peer, problem, limit), str):
            theirs, outcome = patience, found
        else:
            theirs, values = found
            outcome = "failed" if values is None else "same values"
            if values is not None and not np.array_equal(values, result.values):
                outcome = "less fair" if list(values) < list(result.values) else "FAIRER"
        rows.append(
            {
                "budget on": kind,
                "ours s": seconds,
                "cvxpy-leximin s": theirs,
                "its outcome": outcome,
                "times faster": theirs / seconds,
            }
        )
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--patience", type=float, default=60, help="seconds for any one solve")
    parser.add_argument("--only", choices=("units", "peer"))
    parser.add_argument("cases", nargs="*", help="words in the names of the cases to run")
    arguments = parser.parse_args()
    data, label = wsdream_or_generated()
    fass.solve(fass.generate(1000), "graph")
    if arguments.only != "peer":
        show(f"In units of one MILP, {label}", in_units(data, arguments.patience, arguments.cases))
    if arguments.only != "units":
        show(f"4,500 variables under a budget, {label}", against_peer(data, arguments.patience))


if __name__ == "__main__":
    main()
