"""Put an LP into units in which its numbers are near 1, whatever units it came in."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph, csr_array

from fass_pyomo.backends.matrix import LinearProgram, Rows
from fass_pyomo.common.arrays import Floats, Ints

_MOST_PASSES = 60
_TYPICAL_BITS = 7
"""Values and costs are put near 2^7, where a solver's tolerances are a billionth of them."""


class Scaled(NamedTuple):
    program: LinearProgram
    value_unit: Floats
    dual_unit: Floats


class Units:
    """A power of two for each row and each column, so that going there and back is exact.

    They make the sum of the squared logarithms of the coefficients least: Curtis–Reid scaling.
    The search starts from the units `near` of a program with the same rows, if there is one.
    """

    def __init__(self, rows: Rows, near: "Units | None" = None) -> None:
        rows.matrix.sort_indices()  # or SciPy would, later, in arrays that two matrices share
        (height, width), column = rows.matrix.shape, rows.matrix.indices
        self._row = row = rows.entry_rows
        bits = np.log2(np.abs(rows.matrix.data))
        in_row = np.maximum(np.diff(rows.matrix.indptr), 1)
        in_column = np.maximum(np.bincount(column, minlength=width), 1)
        near = near if near is not None and len(near._bits) == height else None
        by_row = np.zeros(height) if near is None else near._bits
        for _ in range(_MOST_PASSES):
            by_column = -np.bincount(column, bits + by_row[row], width) / in_column
            before, by_row = by_row, -np.bincount(row, bits + by_column[column], height) / in_row
            if np.abs(by_row - before).max(initial=0) < 0.25:
                break
        self._bits: Floats = by_row
        self.row, self.column = np.exp2(np.rint(by_row)), np.exp2(np.rint(by_column))
        """A row is multiplied by its number, and a variable is divided by its own."""
        self._part: Ints = _kept_parts(
            rows.matrix, row, None if near is None else near._part[:height]
        )

    def versions(self, program: LinearProgram) -> Iterator[Scaled]:
        """Yield the program in these units, and then in others that may suit it if those fail.

        The coefficients leave one factor open in each part that shares no row with another. It is
        set by a typical bound of the part's rows, then by its largest bound, then by its smallest.
        """
        (matrix, lower, upper), height = program.rows, len(self.row)
        part = self._part
        sizes = np.abs(
            [
                np.append(lower * self.row, program.lower / self.column),
                np.append(upper * self.row, program.upper / self.column),
            ]
        )
        _, owner = np.nonzero(usable := np.isfinite(sizes) & (sizes > 0))
        sizes, of_part, count = sizes[usable], part[owner], part.max(initial=0) + 1
        typical = (owner < height) | (np.bincount(of_part[owner < height], minlength=count) == 0)[
            of_part
        ]
        numbers = matrix.data * self.row[self._row] * self.column[matrix.indices]
        matrix = csr_array((numbers, matrix.indices, matrix.indptr), matrix.shape)
        tried: list[Floats] = []
        for chosen, share in ((typical, 0.5), (slice(None), 1.0), (slice(None), 0.0)):
            zoom = _unit_at(share, sizes[chosen], of_part[chosen], count)[part]
            if any(np.array_equal(zoom, earlier) for earlier in tried):
                continue
            tried.append(zoom)
            row, column = self.row / zoom[:height], self.column * zoom[height:]
            cost = program.cost * column
            worth = _unit_at(1.0, np.abs(cost[cost != 0]), part[height:][cost != 0], count)[part]
            rows, bounds = (
                Rows(matrix, lower * row, upper * row),
                (program.lower / column, program.upper / column),
            )
            yield Scaled(
                LinearProgram(rows, *bounds, program.whole, cost / worth[height:]),
                column,
                row * worth[:height],
            )


def parts(matrix: csr_array) -> Ints:
    """Number the rows and then the columns alike wherever a chain of entries links them."""
    height, width = matrix.shape
    starts = np.append(matrix.indptr, np.full(width, matrix.nnz, dtype=matrix.indptr.dtype))
    graph = csr_array((np.ones(matrix.nnz), matrix.indices + height, starts), (height + width,) * 2)
    return csgraph.connected_components(graph, directed=False)[1]


def _kept_parts(matrix: csr_array, row: Ints, of_rows: Ints | None) -> Ints:
    """As `parts`. If no column links two of the parts that the rows had before, those will do."""
    if of_rows is not None:
        of_columns = np.arange(matrix.shape[1]) + of_rows.max(initial=0) + 1
        of_columns[matrix.indices] = of_rows[row]
        if (of_columns[matrix.indices] == of_rows[row]).all():
            return np.append(of_rows, of_columns)
    return parts(matrix)


def _unit_at(share: float, sizes: Floats, part: Ints, count: int) -> Floats:
    """Return a unit for each part that suits the size so far along in its sorted sizes."""
    members = np.bincount(part, minlength=count)
    place = np.cumsum(members) - members + np.ceil(share * (members - 1)).astype(int)
    chosen = np.append(sizes[np.lexsort((sizes, part))], 1)[np.where(members > 0, place, -1)]
    return np.ldexp(1.0, np.frexp(chosen)[1] - _TYPICAL_BITS)
