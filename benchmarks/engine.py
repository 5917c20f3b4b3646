"""The graph engine's leximin answer against the plain least sum of SciPy, lap and OR-Tools."""

import argparse
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from statistics import median
from typing import Any

import lap
import numpy as np
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow
from scipy import sparse
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

import fass_pyomo as fass
from benchmarks import engine_inputs as inputs
from benchmarks.common import peak_megabytes, show, timed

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
SCALES = {
    "uniform": (inputs.uniform, 1581, 5000),
    "sparse": (inputs.sparse, 100_000, 1_000_000),
    "capacitated": (inputs.capacitated, 100_000, 1_000_000),
}


def ours(given: Any) -> object:
    if isinstance(given, fass.Problem):
        return fass.solve(given, "graph")
    return fass.leximin_assignment(given)


def peers(given: Any) -> dict[str, Callable[[], object]]:
    if isinstance(given, fass.Problem):
        return {"OR-Tools": partial(min_cost_flow, given)}
    if sparse.issparse(given):
        return {"SciPy": partial(min_weight_full_bipartite_matching, given)}
    # lap has no forbidden pairs, so it gets a large cost, prepared outside the clock.
    finite = np.where(np.isfinite(given), given, 1000 * given[np.isfinite(given)].max())
    by_lap = partial(lap.lapjv, finite, extend_cost=given.shape[0] != given.shape[1])
    return {"SciPy": partial(linear_sum_assignment, given), "lap": by_lap}


def min_cost_flow(problem: fass.Problem) -> object:
    """The best revenue, with payments in whole millionths."""
    pairs, requests, services = problem.pairs, len(problem.requests), len(problem.services)
    flow, sink = SimpleMinCostFlow(), requests + services
    costs = np.rint(-1e6 * problem.values).astype(np.int64)
    add = flow.add_arcs_with_capacity_and_unit_cost
    add(pairs.request, requests + pairs.service, np.ones_like(costs), costs)
    add(
        np.arange(requests, sink),
        np.full(services, sink),
        problem.services.capacity,
        np.zeros(services, int),
    )
    flow.set_nodes_supplies(
        np.append(np.arange(requests), sink), np.append(np.ones(requests, int), -requests)
    )
    assert flow.solve() == flow.OPTIMAL
    return flow.flows(np.arange(len(pairs)))


def numbers_in(given: Any) -> Any:
    return (
        given.values
        if isinstance(given, fass.Problem)
        else given.data
        if sparse.issparse(given)
        else given
    )


def measure(name: str, make: inputs.Maker, seeds: int) -> dict[str, object]:
    runs = []
    for seed in range(seeds):
        given = make(seed)
        floor = timed(numbers_in(given).min, 5)[0]
        mine = timed(partial(ours, given), 25, enough=1)[0]
        best = min((timed(call, 25, enough=1)[0], peer) for peer, call in peers(given).items())
        runs.append((mine, *best, floor))
    mine, theirs, peer, floor = zip(*runs, strict=True)
    shares = np.divide(mine, theirs)
    return {
        "input": name,
        "ours ms": 1000 * median(mine),
        "peer": max(peer, key=peer.count),
        "peer ms": 1000 * median(theirs),
        "one pass ms": 1000 * median(floor),
        "share": median(shares),
        "worst share": shares.max(),
    }


def compare(seeds: int) -> None:
    real = [(name, lambda _, m=matrix: m) for name, matrix in inputs.real_matrices().items()]
    rows = [measure(*row, seeds) for row in (*TYPICAL, *real)] + [measure(*row, 1) for row in HARD]
    show(f"Warm, median of {seeds} seeds or repeats", rows)


def scale() -> None:
    rows = []
    for name, (_, *sizes) in SCALES.items():
        for size in sizes:
            with tempfile.NamedTemporaryFile("r") as note:
                code = _SCALE_RUN.format(name=name, size=size, note=note.name)
                peak = peak_megabytes([sys.executable, "-c", code])[1]
                pairs, seconds = note.read().split()
            rows.append(
                {
                    "input": name,
                    "pairs": int(pairs),
                    "seconds": float(seconds),
                    "peak MB": round(peak),
                }
            )
    show("At 1× and 10× the pairs; the peak is the whole process's, with making the input", rows)


_SCALE_RUN = """
import time, fass_pyomo as fass, scipy.sparse as sparse
from benchmarks import engine_inputs as inputs
fass.leximin_assignment(inputs.uniform(100)(0))
given = inputs.{name}({size})(0)
is_problem, start = isinstance(given, fass.Problem), time.perf_counter()
fass.solve(given, "graph") if is_problem else fass.leximin_assignment(given)
seconds = time.perf_counter() - start
print(len(given.pairs) if is_problem else given.size, seconds, file=open({note!r}, "w"))
"""


def crossover() -> None:
    code = (
        "import time, fass_pyomo as fass, fass_pyomo.methods.graph; problem = fass.generate(100);"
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
    parser.add_argument("--only", choices=("compare", "scale", "crossover"))
    arguments = parser.parse_args()
    ours(inputs.uniform(100)(0))
    for name, part in {
        "compare": partial(compare, arguments.seeds),
        "scale": scale,
        "crossover": crossover,
    }.items():
        if arguments.only in (None, name):
            part()


if __name__ == "__main__":
    main()
