"""Ten times the requests, in problems of many shapes, and the fastest peer's least sum."""

import argparse
from functools import partial

import numpy as np

import fass_pyomo as fass
from benchmarks.common import in_fresh_process, own_peak_megabytes, show, timed
from benchmarks.least_sum import fastest
from benchmarks.shapes import SHAPES


def measure(name: str, requests: int, patience: float) -> dict[str, object]:
    fass.solve(fass.generate(1000), "graph")
    seconds = []
    for size in (requests // 10, requests):
        problem, options = SHAPES[name](size, np.random.default_rng(0))
        seconds.append(timed(partial(fass.solve, problem, "graph", **options), 7, enough=1)[0])
    row: dict[str, object] = {"small s": seconds[0], "large s": seconds[1]}
    row["growth"] = seconds[1] / seconds[0]
    row["peak MB"] = round(own_peak_megabytes())
    if patience:
        theirs, peer = fastest(problem, options.get("allow_unserved", False), patience)
        row |= {"peer": peer, "peer s": theirs, "share": seconds[1] / theirs}
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--requests", type=int, default=100_000, help="the larger size")
    parser.add_argument("--patience", type=float, default=60, help="seconds for a peer; 0 for none")
    parser.add_argument("shapes", nargs="*", help="words in the names of the shapes to run")
    arguments = parser.parse_args()
    rows = []
    for name in SHAPES:
        if not arguments.shapes or any(word in name for word in arguments.shapes):
            row = in_fresh_process(measure, name, arguments.requests, arguments.patience)
            rows.append({"shape": name, **row})
    show(f"From {arguments.requests // 10:,} to {arguments.requests:,} requests", rows)


if __name__ == "__main__":
    main()
