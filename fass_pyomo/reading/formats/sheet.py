"""A rectangle of cells from any format."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from fass_pyomo.common.arrays import Bools, Ints
from fass_pyomo.reading.formats.columns import Cells, is_blank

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
