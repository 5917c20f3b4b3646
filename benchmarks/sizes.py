"""Requests with sizes, against a loop over the levels on one worker of CP-SAT.

The problems are OR-Library's generalised assignment problems (Chu and Beasley, 1997), and generated
ones of their kinds C and D. Times leave out reading and imports.
"""

import argparse
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import fass_pyomo as fass
from benchmarks.common import data_path, show, timed, within
from benchmarks.level_loops import cpsat_levels


def generated(kind: str, services: int, requests: int, seed: int) -> fass.Problem:
    """Costs are independent of the sizes in kind c, and fall as they rise in kind d."""
    rng = np.random.default_rng(seed)
    request, service = np.indices((requests, services)).reshape(2, -1)
    size = rng.integers(*((5, 26) if kind == "c" else (1, 101)), len(request))
    cost = rng.integers(10, 51, len(size)) if kind == "c" else 111 - size
    cost += rng.integers(-10, 11, len(size)) * (kind == "d")
    capacity = (0.8 * np.bincount(service, size) / services).astype(int)
    return fass.Problem.from_tables(
        scores=pd.DataFrame({"request": request, "service": service, "cost": cost, "size": size}),
        services=pd.DataFrame({"service": range(services), "capacity": capacity}),
        size="size",
    )


def peer(problem: fass.Problem, hinted: bool) -> tuple[float, Any]:
    cpsat_levels(generated("c", 3, 9, 0), hinted)
    return timed(partial(cpsat_levels, problem, hinted))


def measure(name: str, problem: fass.Problem, patience: float) -> dict[str, Any]:
    solve = partial(fass.solve, problem, time_limit=patience, progress=False)
    seconds, result = timed(solve, repeats=3)
    row, times = {"problem": name, "proven": result.proven, "ours s": seconds}, []
    for title, hinted in (("CP-SAT s", False), ("with hints s", True)):
        found = within(patience, peer, problem, hinted)
        row[title] = found if isinstance(found, str) else f"{found[0]:.3g}"
        if not isinstance(found, str):
            assert np.array_equal(found[1][: result.proven], result.values[: result.proven])
            times.append(found[0])
    return row | {"times faster": min(times, default=np.nan) / seconds}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--patience", type=float, default=60, help="seconds for each solve")
    patience, problems = parser.parse_args().patience, {}
    for name in ("c05100", "d05100", "c10200"):
        if path := data_path(f"rules/sizes-{name}/p"):
            problems[name] = fass.read(path, size="size")
    for kind, services, requests in (("c", 5, 100), ("d", 5, 100), ("c", 10, 200)):
        for seed in range(2):
            name = f"generated {kind}, {requests} x {services}, seed {seed}"
            problems[name] = generated(kind, services, requests, seed)
    fass.solve(generated("d", 5, 100, 9), progress=False)  # loads the compiled searches
    show("Sizes", [measure(name, problem, patience) for name, problem in problems.items()])


if __name__ == "__main__":
    main()
