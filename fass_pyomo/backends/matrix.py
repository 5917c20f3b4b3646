"""A linear program as arrays, which is all that a solver gets to see."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from fass_pyomo.common.arrays import Bools, Floats, Ints


class Rows(NamedTuple):
    """The constraints `lower <= matrix @ variables <= upper`."""

    matrix: csr_array
    lower: Floats
    upper: Floats

    @classmethod
    def stacked(cls, *parts: Rows) -> Rows:
        matrices, lower, upper = zip(*parts, strict=True)
        matrix = csr_array(vstack(matrices, format="csr"))
        return cls(matrix, np.concatenate(lower), np.concatenate(upper))

    def take(self, rows: Ints | slice) -> Rows:
        return Rows(self.matrix[rows], self.lower[rows], self.upper[rows])

    @property
    def entry_rows(self) -> Ints:
        """The row of each entry of the matrix."""
        return np.repeat(np.arange(len(self.lower)), np.diff(self.matrix.indptr))

    def held_by(self, duals: Floats) -> Rows:
        """Return the rows, with each that has a dual held at the bound that its sign names."""
        matrix, lower, upper = self
        return Rows(matrix, np.where(duals < 0, upper, lower), np.where(duals > 0, lower, upper))

    def widened(self, columns: int) -> Rows:
        """Return the same rows, over more columns."""
        entries = self.matrix.data, self.matrix.indices, self.matrix.indptr
        return Rows(csr_array(entries, (len(self.lower), columns)), self.lower, self.upper)


@dataclass(frozen=True, eq=False)
class LinearProgram:
    """Minimise `cost @ variables`, which must be bounded, within the rows and the bounds."""

    rows: Rows
    lower: Floats
    upper: Floats
    whole: Bools
    cost: Floats

    def without_fixed(self) -> tuple[LinearProgram, Ints, Ints] | None:
        """Return the program over the columns that are not fixed, with its columns and rows.

        Rows that are left empty go too. Returns None if one of them does not hold.
        """
        free = np.flatnonzero(self.lower < self.upper)
        given = self.rows.matrix @ np.where(self.lower < self.upper, 0.0, self.lower)
        rows = Rows(self.rows.matrix[:, free], self.rows.lower - given, self.rows.upper - given)
        empty = np.diff(rows.matrix.indptr) == 0
        if (empty & ((rows.lower > _FEASIBLE) | (rows.upper < -_FEASIBLE))).any():
            return None
        kept = np.flatnonzero(~empty & (np.isfinite(rows.lower) | np.isfinite(rows.upper)))
        bounds = self.lower[free], self.upper[free]
        return (
            LinearProgram(rows.take(kept), *bounds, self.whole[free], self.cost[free]),
            free,
            kept,
        )


def linear_program(rows: Rows, lower: Floats, upper: Floats, cost: Floats) -> LinearProgram:
    return LinearProgram(rows, lower, upper, np.zeros(len(cost), dtype=bool), cost)


_FEASIBLE = 1e-7
"""The solvers' own tolerance on a row."""
