"""Rows in the one form `matrix @ variables <= bound`, with sums that err on the safe side."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from fass_pyomo.backends.matrix import Rows
from fass_pyomo.backends.numerics.tolerance import RELATIVE, most_slack
from fass_pyomo.common.arrays import Bools, Floats, Ints, row_starts

HUGE = 1e150
"""A bound beyond this is loosened to it, or to none, so that no sum overflows."""
_UNDERFLOW = 1e-300


@dataclass(frozen=True, eq=False)
class Inequalities:
    """`row`, `column` and `number` list the entries, row by row."""

    row: Ints
    column: Ints
    number: Floats
    bound: Floats
    most_slack: Floats
    origin: Ints
    """The row that each was made from."""

    @classmethod
    def of(cls, rows: Rows, whole: Bools) -> Inequalities:
        """Split the rows into their sides, each scaled to a largest entry just under 1."""
        origin, is_lower = np.nonzero(np.column_stack([rows.upper < np.inf, rows.lower > -np.inf]))
        matrix = rows.matrix[origin]
        row = np.repeat(np.arange(len(origin)), np.diff(matrix.indptr))
        bound = np.where(is_lower, -rows.lower[origin], rows.upper[origin])
        number = np.where(is_lower[row], -matrix.data, matrix.data)
        given = cls(row, matrix.indices, number, bound, most_slack(matrix, whole), origin)
        scaled = given.times(-np.frexp(given.largest(np.abs(number)))[1])
        scaled = replace(scaled, bound=np.maximum(scaled.bound, -HUGE))
        # An entry that has underflowed cannot be reasoned about, so its row goes.
        return scaled.without((scaled.bound > HUGE) | (scaled.count(scaled.number == 0) > 0))

    def times(self, exponent: Ints) -> Inequalities:
        """Multiply each row by a power of two, which is exact."""
        number = np.ldexp(self.number, exponent[self.row])
        bound, slack = np.ldexp(self.bound, exponent), np.ldexp(self.most_slack, exponent)
        return replace(self, number=number, bound=bound, most_slack=slack)

    def without(self, rows: Bools | None = None, entries: Bools | None = None) -> Inequalities:
        kept = np.ones(len(self.bound), dtype=bool) if rows is None else ~rows
        own = kept[self.row] if entries is None else kept[self.row] & ~entries
        left = (
            (np.cumsum(kept, dtype=np.int64) - 1)[self.row[own]],
            self.column[own],
            self.number[own],
        )
        return Inequalities(*left, self.bound[kept], self.most_slack[kept], self.origin[kept])

    def negated(self) -> Inequalities:
        return replace(self, number=-self.number, bound=-self.bound)

    def count(self, entries: Bools) -> Ints:
        return np.bincount(self.row[entries], minlength=len(self.bound))

    def largest(self, sizes: Floats) -> Floats:
        """Return the largest of each row's sizes, or 0."""
        found = np.zeros(len(self.bound))
        np.maximum.at(found, self.row, sizes)
        return found

    def best(self, lower: Floats, upper: Floats) -> Floats:
        """Return, for each entry, the bound of its variable that makes its term least."""
        return np.where(self.number > 0, lower[self.column], upper[self.column])

    def room(self, values: Floats) -> tuple[Floats, Floats]:
        """Return what each bound leaves once the entries have these finite values, and a margin.

        The margin covers the rounding here, and the slack that the row is allowed.
        """
        terms = self.number * values
        size = np.abs(self.bound) + self._total(np.abs(terms))
        room, slack = (
            self.bound - self._total(terms),
            np.minimum(2 * RELATIVE * size, self.most_slack),
        )
        adding = 2.0**-52 * size * (count := self.count(values != 0))
        for row in np.flatnonzero(adding > slack / 16).tolist():  # seldom, and slower
            own = -terms[self._starts[row] : self._starts[row + 1]]
            room[row], adding[row] = math.fsum([self.bound[row], *own.tolist()]), 0
        rounded = self._total(np.where(np.abs(values) == 1, 0, np.abs(terms))) + np.abs(room)
        return room, slack + adding + 2.0**-51 * rounded + _UNDERFLOW * count

    def as_rows(self, columns: int) -> Rows:
        """Return the rows, with two sides joined again if they still have the same entries."""
        shape = len(self.bound), columns
        entries = self.number, self.column.astype(np.int32), np.array(self._starts, np.int32)
        matrix, lower = csr_array(entries, shape), np.full(shape[0], -np.inf)
        first = np.flatnonzero(np.diff(self.origin) == 0)
        same = np.diff((matrix[first] + matrix[first + 1]).indptr) == 0
        first = first[same & (-self.bound[first + 1] <= self.bound[first])]
        lower[first] = -self.bound[first + 1]
        return Rows(matrix, lower, self.bound).take(np.delete(np.arange(shape[0]), first + 1))

    @cached_property
    def _starts(self) -> list[int]:
        return row_starts(self.row, len(self.bound)).tolist()

    def _total(self, amounts: Floats) -> Floats:
        return np.bincount(self.row, amounts, minlength=len(self.bound)).astype(float)
