"""The LP loop against the MILP loop on each solver, and how often the paper's method is wrong."""

import argparse
from collections import Counter
from functools import partial
from itertools import product
from statistics import median

import numpy as np

import fass_pyomo as fass
from benchmarks.common import paper_sizes, show, timed, wsdream_or_generated


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument(
        "--variables", type=int, nargs="+", default=[450, 900, 1800, 2700, 3600, 4500]
    )
    arguments = parser.parse_args()
    data, label = wsdream_or_generated()
    installed = fass.solvers().set_index("solver").installed
    solvers = [name for name in ("highs", "glpk", "cbc") if installed[name]]
    rows = []
    for solver, variables in product(solvers, arguments.variables):
        fass.solve(fass.generate(), solver)
        seconds: dict[str, list[float]] = {"exact": [], "milp": []}
        for seed in range(arguments.seeds):
            problem, values = fass.generate(seed=seed, **paper_sizes(variables), **data), []
            for method, times in seconds.items():
                taken, result = timed(partial(fass.solve, problem, solver, method))
                times.append(taken)
                values.append(result.values)
            assert np.array_equal(*values), "the two exact methods disagree"
        lp, milp = map(median, seconds.values())
        rows.append(
            {
                "solver": solver,
                "variables": variables,
                "LP s": lp,
                "MILP s": milp,
                "MILP / LP": milp / lp,
            }
        )
    show(f"LP against MILP, median of {arguments.seeds} seeds, {label}", rows)
    rows = [paper_verdicts(solver, 4 * arguments.seeds, data) for solver in solvers]
    show(f"The paper's method: 450 variables, pricing levels 1, 2, 4 and 8, {label}", rows)


def paper_verdicts(solver: str, seeds: int, data: dict) -> dict[str, object]:
    kinds = (
        "leximin",
        "a later value too low",
        "the worst value too low",
        "overflow",
        "solver failed",
    )
    verdicts = Counter(dict.fromkeys(kinds, 0))
    for seed, level in product(range(seeds), (1, 2, 4, 8)):
        problem = fass.generate(seed=seed, pricing_level=level, **data)
        try:
            wrong = fass.solve(problem, solver, "paper").values != fass.solve(problem).values
            verdicts[kinds[2 if wrong[0] else int(wrong.any())]] += 1
        except fass.InputError:
            verdicts["overflow"] += 1
        except fass.SolverError:
            verdicts["solver failed"] += 1
    return {"solver": solver, "problems": verdicts.total(), **verdicts}


if __name__ == "__main__":
    main()
