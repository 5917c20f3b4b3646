"""The graph engine's leximin answer against the fastest peer's plain least sum."""

import argparse
import os
import subprocess
import sys
import tempfile
from functools import partial
from statistics import median
from typing import Any
from unittest.mock import patch

import numpy as np
from scipy import sparse

import fass_pyomo as fass
from benchmarks import engine_inputs as inputs
from benchmarks.common import peak_megabytes, show, timed
from benchmarks.least_sum import fastest

Row = tuple[str, inputs.Maker]

TYPICAL: list[Row] = [
    ("uniform 2,000²", inputs.uniform(2000)),
    ("uniform 5,000²", inputs.uniform(5000)),
    ("geometric 2,000²", inputs.geometric(2000)),
    ("geometric 5,000²", inputs.geometric(5000)),
    ("priced 1,200 × 1,500", inputs.priced(1200, 1500)),
    ("priced 2,000 × 2,500", inputs.priced(2000, 2500)),
    ("integers 1-100, 2,000²", inputs.integers(2000)),
    ("sparse 100,000 × 10", inputs.sparse(100_000)),
    ("priced 100,000, capacity 60", inputs.capacitated(100_000)),
]
HARD: list[Row] = [
    ("product i·j, 1,000²", inputs.product(1000)),
    ("all equal, 2,000²", inputs.all_equal(2000)),
    ("ring of 100,000", inputs.chain(100_000)),
]


def ours(given: Any) -> object:
    if isinstance(given, fass.Problem):
        return fass.solve(given, "graph")
    return fass.leximin_assignment(given)


def numbers_in(given: Any) -> Any:
    return (
        given.values
        if isinstance(given, fass.Problem)
        else given.data
        if sparse.issparse(given)
        else given
    )


def measure(name: str, make: inputs.Maker, seeds: int) -> dict[str, object]:
    runs: list[tuple[float, float, str, float]] = []
    for seed in range(seeds):
        given = make(seed)
        floor = timed(numbers_in(given).min, 5)[0]
        mine = timed(partial(ours, given), 25, enough=1)[0]
        best = fastest(given, only=runs[0][2] if runs else None)  # the first seed picks the peer
        runs.append((mine, *best, floor))
    mine, theirs, peer, floor = zip(*runs, strict=True)
    shares = np.divide(mine, theirs)
    return {
        "input": name,
        "ours ms": 1000 * median(mine),
        "peer": peer[0],
        "peer ms": 1000 * median(theirs),
        "one pass ms": 1000 * median(floor),
        "share": median(shares),
        "worst share": shares.max(),
    }


def compare(seeds: int) -> None:
    real = [(name, lambda _, m=matrix: m) for name, matrix in inputs.real_matrices().items()]
    rows = [measure(*row, seeds) for row in (*TYPICAL, *real)] + [measure(*row, 1) for row in HARD]
    show(f"Warm, median of {seeds} seeds or repeats", rows)


def first_call() -> None:
    script = (
        "import numpy as np; from {} import {} as f; f(np.random.default_rng(0).random((150, 150)))"
    )
    scripts = {
        "ours": script.format("fass_pyomo", "leximin_assignment"),
        "SciPy": script.format("scipy.optimize", "linear_sum_assignment"),
    }
    rows = []
    with tempfile.TemporaryDirectory() as cache, patch.dict(os.environ, NUMBA_CACHE_DIR=cache):
        for name, code in scripts.items():
            seconds, peak = sorted(peak_megabytes([sys.executable, "-c", code]) for _ in range(5))[
                2
            ]
            rows.append({"script": name, "seconds": seconds, "peak MB": round(peak)})
    show("A script that matches a 150 × 150 matrix, with an empty cache", rows)


def crossover() -> None:
    code = (
        "import time, fass_pyomo as fass, fass_pyomo.methods.graph; problem = fass.generate(1000);"
        "start = time.perf_counter(); fass.solve(problem, 'graph');"
        "print(time.perf_counter() - start)"
    )
    with tempfile.TemporaryDirectory() as cache:
        run = partial(subprocess.check_output, env=os.environ | {"NUMBA_CACHE_DIR": cache})
        first, later = (float(run([sys.executable, "-c", code])) for _ in range(2))
    show("The first call of a process", [{"compiling s": first, "from the cache s": later}])
    fass.solve(fass.generate(), "highs")
    problems = {f"priced, {n:,} requests": fass.generate(n) for n in (100, 300, 1000, 2000)}
    problems |= {
        f"priced, {n:,} × {n:,}": fass.generate(n, providers=1, services=n) for n in (100, 200, 300)
    }
    problems |= {
        f"uniform, {n:,}²": fass.read(inputs.uniform(n)(0), maximize=False) for n in (300, 600)
    }
    rows = [
        {"input": name, "pairs": len(problem.pairs)}
        | {f"{s} s": fass.solve(problem, s, time_limit=60).seconds for s in ("highs", "graph")}
        for name, problem in problems.items()
    ]
    show("The LP loop (cut off at 60 s) and the warm engine", rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--only", choices=("compare", "first-call", "crossover"))
    arguments = parser.parse_args()
    ours(inputs.uniform(300)(0))
    for name, part in {
        "compare": partial(compare, arguments.seeds),
        "first-call": first_call,
        "crossover": crossover,
    }.items():
        if arguments.only in (None, name):
            part()


if __name__ == "__main__":
    main()
