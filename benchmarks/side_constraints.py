"""The exact MILP loop under a budget: against cvxpy-leximin on HiGHS, and as requests grow."""

import argparse
from functools import partial
from typing import Any

import numpy as np
import pyomo.environ as pyo

import fass_pyomo as fass
from benchmarks.common import paper_sizes, show, timed, within, wsdream_or_generated
from benchmarks.peers import cvxpy_leximin
from fass_pyomo.common.arrays import Floats

Budget = tuple[Floats, float]


def budget(problem: fass.Problem, kind: str) -> Budget:
    """Allow 90% of the payments of the fairest assignment, or 60% of its fees for speed."""
    fees = np.rint(10 / np.sqrt(problem.pairs.measure + 0.01))
    charges, share = (problem.values, 0.9) if kind == "payments" else (fees, 0.6)
    return charges, share * charges[fass.solve(problem).choice].sum()


def ours(problem: fass.Problem, limit: Budget, patience: float) -> fass.Result:
    def add(model: Any) -> None:
        charges = zip(problem.model_keys(None), limit[0].tolist(), strict=True)
        model.budget = pyo.Constraint(expr=sum(c * model.x[key] for key, c in charges) <= limit[1])

    return fass.solve(problem, "highs", constraints=add, time_limit=patience)


def peer(problem: fass.Problem, limit: Budget) -> tuple[float, Floats | None]:
    import cvxpy

    cvxpy_leximin(fass.generate(2, providers=1, services=2), "HIGHS")
    try:
        return timed(partial(cvxpy_leximin, problem, "HIGHS", limit))
    except cvxpy.SolverError:
        return np.nan, None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--patience", type=float, default=60, help="seconds for any one solve")
    arguments = parser.parse_args()
    data, label = wsdream_or_generated()
    rows = []
    for kind in ("fees", "payments"):
        for seed in range(arguments.seeds):
            problem = fass.generate(seed=seed, **paper_sizes(4500), **data)
            limit = budget(problem, kind)
            seconds, result = timed(partial(ours, problem, limit, arguments.patience))
            if isinstance(found := within(arguments.patience, peer, problem, limit), str):
                theirs, outcome = arguments.patience, found
            else:
                theirs, values = found
                outcome = "failed" if values is None else "same values"
                if values is not None and not np.array_equal(values, result.values):
                    outcome = "less fair" if list(values) < list(result.values) else "FAIRER"
            rows.append(
                {
                    "budget on": kind,
                    "seed": seed,
                    "ours s": seconds,
                    "status": result.status,
                    "cvxpy-leximin s": theirs,
                    "its outcome": outcome,
                    "times faster": theirs / seconds,
                }
            )
    show(f"4,500 variables under a budget, {label}", rows)
    rows = []
    for requests in (10, 20, 40, 70, 100):
        problem = fass.generate(requests, providers=9, services=180, **data)
        row: dict[str, object] = {"requests": requests, "variables": len(problem.pairs)}
        for kind in ("fees", "payments"):
            result = ours(problem, budget(problem, kind), arguments.patience)
            row |= {f"{kind} s": result.seconds, f"{kind} proven": result.proven}
        rows.append(row)
    show(f"Growth with 180 services, {label}", rows)


if __name__ == "__main__":
    main()
