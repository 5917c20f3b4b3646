"""A rectangle of cells from any format, and the list of what is wrong with the input."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fass_pyomo.common.arrays import Bools, Ints
from fass_pyomo.common.phrases import counted, printable, quoted
from fass_pyomo.errors import InputError

Cells: TypeAlias = pa.Array | pa.ChunkedArray
"""A column of text, of numbers, or MIXED."""
MIXED = pa.struct({"text": pa.string(), "number": pa.float64()})
"""Cells of several types. One that is typed as a number keeps it, so it is never parsed."""
Head = Sequence[Sequence[str]]
"""The first rows of a file."""
HeaderFinder = Callable[[Head], int]
"""Given the first rows of a file, returns the position of the row at which its table starts."""

HEAD_ROWS = 50
"""How far down a file its table may start."""


@dataclass(frozen=True, eq=False)
class Sheet:
    """The first row of a table, as text, and the columns below it."""

    label: str
    """What messages call it: the file, the sheet of a workbook, or the frame."""
    header: list[str]
    columns: list[Cells]
    rows: Ints
    """The number of each row as its owner sees it: from 1 in a file, from 0 in a frame."""
    header_row: int | None = None
    """None where the header is a list of column names rather than a row."""
    delimiter: str | None = None
    """None unless the sheet came from a text file."""
    typed_header: Sequence[object] = ()
    """In a workbook, the first row's own cells."""

    def __len__(self) -> int:
        return len(self.rows)

    def blank_rows(self) -> Bools:
        blank = np.ones(len(self), dtype=bool)
        for column in self.columns:
            blank &= is_blank(column)
            if not blank.any():
                break
        return blank

    def between(self, first: int, end: int) -> Sheet:
        """Return the sheet of these columns."""
        own = slice(first, end)
        return replace(
            self,
            header=self.header[own],
            columns=self.columns[own],
            typed_header=self.typed_header[own],
        )

    def without(self, rows: Bools) -> Sheet:
        if not rows.any():
            return self
        keep = pa.array(~rows)
        return replace(self, columns=[c.filter(keep) for c in self.columns], rows=self.rows[~rows])


def is_text(cells: Cells) -> bool:
    return pa.types.is_string(cells.type) or pa.types.is_large_string(cells.type)


def as_mask(flags: Cells, null: bool = False) -> Bools:
    return np.asarray(flags.fill_null(null), dtype=bool)


def is_blank(cells: Cells) -> Bools:
    cells = pc.struct_field(cells, "text") if cells.type == MIXED else cells
    if is_text(cells):
        return as_mask(pc.or_(pc.equal(cells, ""), pc.utf8_is_space(cells)), null=True)
    return as_mask(pc.is_null(cells, nan_is_null=True))


class Faults:
    """Collects what is wrong, so that the user can mend it all in one go."""

    SHOWN = 25
    SHOWN_OF_A_KIND = 8

    def __init__(self) -> None:
        self._lines: list[str] = []
        self._count = 0

    def __bool__(self) -> bool:
        return self._count > 0

    def add(self, message: str) -> None:
        self._lines.append(message)
        self._count += 1

    def add_rows(
        self, label: str, rows: Ints, describe: Callable[[int], tuple[str | None, str]]
    ) -> None:
        """Note a fault in each row. `describe(k)` gives the k-th one's column and text."""
        for k, row in enumerate(rows[: self.SHOWN_OF_A_KIND]):
            column, text = describe(k)
            place = f"{printable(label)}, row {row}"
            self._lines.append(f"{place}{f', column {quoted(column)}' if column else ''}: {text}")
        self._count += len(rows)

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Note an InputError that ends the block, and go on."""
        try:
            yield
        except InputError as error:
            self._lines += getattr(error, "faults", [str(error)])
            self._count += getattr(error, "count", 1)

    def raise_any(self) -> None:
        if self._count == 0:
            return
        lines = self._lines[: self.SHOWN]
        parts = [f"The input has {counted(self._count, 'problem')}:", *lines]
        if self._count > len(lines):
            parts.append(f"and {self._count - len(lines):,} more.")
        error = InputError(lines[0] if self._count == 1 else "\n  ".join(parts))
        vars(error).update(faults=self._lines, count=self._count)
        raise error
