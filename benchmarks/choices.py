"""Reading lists of choices at three sizes, against pandas reading the same file."""

import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import fass_pyomo as fass
from benchmarks.common import show, timed


def forms(rows: int) -> dict[str, pd.DataFrame]:
    """One to five choices each, among a tenth as many projects, one in 100 typed in capitals."""
    rng = np.random.default_rng(0)
    picks = rng.integers(rows // 10, size=(rows, 1)) + np.arange(5) * 7
    names = pd.DataFrame(picks).map("Project {}".format)
    names = names.mask(rng.random(names.shape) < 0.01, names.map(str.upper))
    names = names.where(np.arange(5) <= rng.integers(5, size=(rows, 1)), "")
    people = pd.DataFrame({"Timestamp": "2026/01/05 9:00", "Name": [f"s{k}" for k in range(rows)]})
    ranking = [";".join(filter(None, row)) for row in names.to_numpy()]
    return {
        "a column a choice": people.join(names.rename(columns=lambda k: f"Choice {k + 1}")),
        "a ranking in one cell": people.assign(Ranking=ranking),
    }


def main() -> None:
    warnings.simplefilter("ignore", fass.InputWarning)
    found = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "form.csv"
        for rows in (10_000, 100_000, 1_000_000):
            for form, frame in forms(rows).items():
                frame.to_csv(path, index=False)
                ours, peer = (timed(partial(read, path), 5)[0] for read in (fass.read, pd.read_csv))
                found.append(
                    {
                        "form": form,
                        "rows": rows,
                        "read s": ours,
                        "µs a row": 1e6 * ours / rows,
                        "pandas s": peer,
                        "ratio": ours / peer,
                    }
                )
    show("fass.read on lists of choices", sorted(found, key=lambda row: row["form"]))


if __name__ == "__main__":
    main()
