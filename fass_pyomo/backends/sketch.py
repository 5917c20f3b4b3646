"""Add columns and rows to a linear program."""

import numpy as np
from scipy.sparse import coo_array, csr_array

from fass_pyomo.backends.matrix import LinearProgram, Rows
from fass_pyomo.common.arrays import Bools, Floats, Ints


class Sketch:
    """The given columns and rows, followed by the new ones."""

    def __init__(self, rows: Rows, lower: Floats, upper: Floats, whole: Bools) -> None:
        self._rows, self._columns = rows, [(lower, upper, whole, np.zeros(len(lower)))]
        none = np.empty(0, dtype=int)
        self._entries: list[tuple[Ints, Ints, Floats]] = [(none, none, np.empty(0))]
        self._sides: list[tuple[Floats, Floats]] = [(np.empty(0), np.empty(0))]
        self._height, self._width = 0, len(lower)

    def program(self) -> LinearProgram:
        lower, upper, whole, cost = map(np.concatenate, zip(*self._columns, strict=True))
        row, column, numbers = map(np.concatenate, zip(*self._entries, strict=True))
        matrix = csr_array((numbers, (row, column)), (self._height, self._width))
        matrix.eliminate_zeros()
        own = Rows(matrix, *map(np.concatenate, zip(*self._sides, strict=True)))
        rows = Rows.stacked(self._rows.widened(self._width), own)
        return LinearProgram(rows, lower, upper, whole, cost)

    def new_columns(self, count: int, cost: float = 0, most: float = 1, whole: bool = True) -> Ints:
        """Add columns that start at 0. By default they are binary."""
        ones = np.ones(count)
        self._columns.append((0 * ones, most * ones, np.full(count, whole), cost * ones))
        self._width += count
        return np.arange(self._width - count, self._width)

    def new_rows(self, lower: Floats, upper: Floats | float) -> Ints:
        self._sides.append((lower, np.broadcast_to(upper, len(lower)).astype(float)))
        self._height += len(lower)
        return np.arange(self._height - len(lower), self._height)

    def put(self, rows: Ints, columns: Ints, numbers: Floats | float) -> None:
        """Add to the entries of new rows."""
        row, column, number = map(np.ravel, np.broadcast_arrays(rows, columns, numbers))
        self._entries.append((row, column, number))

    def put_matrix(self, rows: Ints, matrix: coo_array) -> None:
        self.put(rows[matrix.row], matrix.col, matrix.data)
