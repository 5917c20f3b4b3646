"""Write a program in the LP format, for a solver that is a separate executable."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from fass_pyomo.backends.matrix import LinearProgram, Rows
from fass_pyomo.common.arrays import Ints
from fass_pyomo.common.clock import Clock


def write_lp(program: LinearProgram, path: Path, clock: Clock) -> None:
    """Every column is in the objective, so a solver numbers the columns as we do."""
    with path.open("w", encoding="ascii") as stream:
        stream.writelines(clock.paced(_lines(program)))


def written_rows(rows: Rows) -> Ints:
    """Return the row behind each constraint of the file. A row with two sides has two."""
    sides = np.isfinite(rows.lower).astype(int) + (
        np.isfinite(rows.upper) & (rows.lower != rows.upper)
    )
    return np.repeat(np.arange(len(sides)), sides)


def _lines(program: LinearProgram) -> Iterator[str]:
    yield "minimize\ntotal:\n"
    yield from (f"{cost:+} x{column}\n" for column, cost in enumerate(program.cost.tolist()))
    yield "subject to\n"
    matrix, lower, upper = program.rows
    starts, columns, numbers = (a.tolist() for a in (matrix.indptr, matrix.indices, matrix.data))
    for row, (low, high) in enumerate(zip(lower.tolist(), upper.tolist(), strict=True)):
        sides = [("e", "=", low)] if low == high else [("l", ">=", low), ("u", "<=", high)]
        for label, relation, bound in sides:
            if abs(bound) < float("inf"):
                yield f"r{row}{label}:\n"
                for entry in range(starts[row], starts[row + 1]):
                    yield f"{numbers[entry]:+} x{columns[entry]}\n"
                yield f"{relation} {bound + 0.0}\n"
    yield "bounds\n"
    bounds = zip(program.lower.tolist(), program.upper.tolist(), strict=True)
    yield from (f"{low} <= x{column} <= {high:+}\n" for column, (low, high) in enumerate(bounds))
    if program.whole.any():
        yield "general\n"
        yield from (f"x{column}\n" for column in program.whole.nonzero()[0].tolist())
    yield "end\n"
