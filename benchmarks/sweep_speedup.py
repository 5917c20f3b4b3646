"""A sweep on two local processes against the same sweep on one."""

import argparse
from functools import partial
from statistics import median

import fass_pyomo as fass
from benchmarks.common import show, timed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=12)
    grid = {
        "requests": [20, 40],
        "pricing_level": [1, 2, 4, 8],
        "seed": range(parser.parse_args().seeds),
    }
    runs = [[timed(partial(fass.sweep, grid=grid, workers=n))[0] for n in (1, 2)] for _ in range(3)]
    row = {
        "jobs": 8 * len(grid["seed"]),
        "1 worker s": median(one for one, _ in runs),
        "2 workers s": median(two for _, two in runs),
        "speed-up": median(one / two for one, two in runs),
    }
    show("Median of 3 runs, with the start of the workers and their imports", [row])


if __name__ == "__main__":
    main()
