"""The exact LP loop on HiGHS against cvxpy-leximin and against one plain Pyomo solve.

All times are in process and include building the model.
"""

import sys
from functools import partial

import numpy as np

import fass_pyomo as fass
from benchmarks.common import data_path, peak_megabytes, show, timed
from benchmarks.peers import cvxpy_leximin, pyomo_revenue


def main() -> None:
    warm = fass.generate(3, providers=2, services=4)
    fass.solve(warm, "highs"), cvxpy_leximin(warm, "HIGHS"), pyomo_revenue(warm)
    rows = []
    for case in ("wsdream-450", "wsdream-4500"):
        if path := data_path(f"cases/{case}"):
            problem = fass.read(path)
            ours, result = timed(partial(fass.solve, problem, "highs"), repeats=15)
            peer, values = timed(partial(cvxpy_leximin, problem, "HIGHS"), repeats=3, enough=30)
            rows.append(
                {
                    "case": case,
                    "exact s": ours,
                    "rounds": len(result.rounds),
                    "cvxpy-leximin s": peer,
                    "times faster": peer / ours,
                    "same values": np.allclose(values, result.values, rtol=0, atol=1e-9),
                }
            )
    if rows:
        show("Against cvxpy-leximin on HiGHS", rows)
    if path := data_path("cases/wsdream-339"):
        problem = fass.read(path)
        ours, result = timed(partial(fass.solve, problem, "highs"), repeats=5, enough=30)
        peer, _ = timed(partial(pyomo_revenue, problem), repeats=5)
        command = ["-m", "fass_pyomo", "solve", str(path), "--solver", "highs"]
        row = {
            "exact s": ours,
            "rounds": len(result.rounds),
            "revenue LP s": peer,
            "ratio": ours / peer,
            "peak MB": round(peak_megabytes([sys.executable, *command])[1]),
        }
        show("wsdream-339 against one Pyomo build and solve of the revenue LP", [row])


if __name__ == "__main__":
    main()
