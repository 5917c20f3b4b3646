"""A thousand solves in one process: the time and the memory at the start and at the end."""

import argparse
from functools import partial
from statistics import median

import psutil

import fass_pyomo as fass
from benchmarks.common import show, timed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--solves", type=int, default=1000)
    solves = parser.parse_args().solves
    problem, rows, tenth = fass.generate(5, providers=3), [], solves // 10
    fass.solve(fass.generate(1000), "graph")  # large enough to load the compiled engine
    for solver in fass.solvers().query("installed").solver:
        times, memory, method = [], [], "revenue" if solver == "lemon" else "exact"
        for _ in range(solves):
            times.append(timed(partial(fass.solve, problem, solver, method))[0])
            memory.append(psutil.Process().memory_info().rss / 2**20)
        rows.append(
            {
                "solver": solver,
                "first tenth ms": 1000 * median(times[:tenth]),
                "last tenth ms": 1000 * median(times[-tenth:]),
                "MB after a tenth": memory[tenth],
                "MB at the end": memory[-1],
            }
        )
    show(f"{solves:,} solves", rows)


if __name__ == "__main__":
    main()
