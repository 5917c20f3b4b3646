"""Reading, and `fass solve` from CSV to CSV, against pandas reading the same file."""

import argparse
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import fass_pyomo as fass
from benchmarks.common import peak_megabytes, show, timed
from benchmarks.engine_inputs import sparse


def table(requests: int) -> pd.DataFrame:
    """Ten options for each request, in no order within it, with costs of six decimals."""
    matrix, rng = sparse(requests)(0), np.random.default_rng(0)
    services = rng.permuted(matrix.indices.reshape(requests, 10), axis=1).ravel()
    return pd.DataFrame(
        {
            "request": "r" + pd.Series(np.arange(requests).repeat(10)).astype(str),
            "service": "s" + pd.Series(services).astype(str),
            "cost": matrix.data.round(6),
        }
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--requests", type=int, default=1_000_000, help="the larger size")
    largest = parser.parse_args().requests
    fass.solve(fass.generate(100), "graph")
    reading, solving = [], []
    with tempfile.TemporaryDirectory() as folder:
        clean, messy, answer = (
            Path(folder) / f"{name}.csv" for name in ("clean", "messy", "answer")
        )
        for requests in (largest // 100, largest // 10, largest):
            frame = table(requests)
            fass.write(frame, clean)
            peer = timed(partial(pd.read_csv, clean), 3)[0]
            command = ["-m", "fass_pyomo", "solve", str(clean), "--output", str(answer)]
            seconds, peak = peak_megabytes([sys.executable, *command])
            solving.append(
                {
                    "rows": len(frame),
                    "fass solve s": seconds,
                    "pandas s": peer,
                    "ratio": seconds / peer,
                    "peak MB": round(peak),
                }
            )
            # A short last row of blanks makes it take the careful path.
            part = frame[: len(frame) // 10].to_csv(index=False, sep=";", decimal=",")
            messy.write_text(f"Costs for May\n\n{part};\n", encoding="utf-16")
            european = {"sep": ";", "decimal": ",", "encoding": "utf-16", "skiprows": 2}
            for form, path, options in (("clean", clean, {}), ("messy", messy, european)):
                ours, problem = timed(partial(fass.read, path), 3)
                theirs = (
                    peer if form == "clean" else timed(partial(pd.read_csv, path, **options), 3)[0]
                )
                rows = len(problem.pairs)
                reading.append(
                    {
                        "file": form,
                        "rows": rows,
                        "read s": ours,
                        "µs a row": 1e6 * ours / rows,
                        "pandas s": theirs,
                    }
                )
    show("fass.read; messy is UTF-16 with a title, semicolons and decimal commas", reading)
    show("From CSV to CSV in a new process", solving)


if __name__ == "__main__":
    main()
