"""The commands that solve more than once, against the fair solve, each in a new process."""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np

import fass_pyomo as fass
from benchmarks.common import peak_megabytes, show
from benchmarks.shapes import SHAPES

INPUTS = ("generated", "seats for 70%, in services of 7", "100 unequal services, ranks")


def write_input(name: str, requests: int, folder: Path) -> list[str]:
    """Returns the flags that the problem needs."""
    if name == "generated":
        fass.generate(requests, capacity=20, output=folder)
        return []
    problem, options = SHAPES[name](requests, np.random.default_rng(0))
    folder.mkdir()
    pairs = problem.table().rename(columns={"value": "cost"})
    pairs[["request", "service", "cost"]].to_csv(folder / "scores.csv", index=False)
    seats = zip(problem.services.names, problem.services.capacity, strict=True)
    rows = "".join(f"{service},{capacity}\n" for service, capacity in seats)
    (folder / "services.csv").write_text(f"service,capacity\n{rows}")
    return ["--allow-unserved"] * options.get("allow_unserved", False)


def measure(name: str, requests: int, folder: Path) -> list[dict[str, object]]:
    given = folder / "problem"
    flags = write_input(name, requests, given)
    problem = fass.read(given)
    result = fass.solve(problem, allow_unserved=bool(flags))
    is_better = problem.values > problem.values[result.choice][problem.pairs.request]
    is_better = is_better if problem.maximize else ~is_better
    neediest = problem.requests.names[np.bincount(problem.pairs.request[is_better]).argmax()]
    commands = {
        "solve": ("solve", "csv"),
        "revenue": ("solve", "--method", "revenue", "csv"),
        "compare": ("compare", "csv"),
        "explain": ("explain", "json"),
        "explain --request": ("explain", "--request", neediest, "json"),
        "report": ("report", "html"),
    }
    rows: list[dict[str, object]] = []
    unit = None
    for label, (command, *more, suffix) in commands.items():
        line = [command, str(given), *flags, *more, "--output", str(folder / f"out.{suffix}")]
        seconds, peak = peak_megabytes([sys.executable, "-m", "fass_pyomo", *line])
        unit = unit or seconds
        figures = {"seconds": seconds, "times the solve": seconds / unit, "peak MB": round(peak)}
        rows.append({"command": label, **figures})
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--requests", type=int, default=100_000)
    parser.add_argument("inputs", nargs="*", default=INPUTS, help="'generated', or a shape's name")
    arguments = parser.parse_args()
    for name in arguments.inputs:
        with tempfile.TemporaryDirectory() as folder:
            rows = measure(name, arguments.requests, Path(folder))
        show(f"{name}, {arguments.requests:,} requests", rows)


if __name__ == "__main__":
    main()
