"""The LP over some parts of a `Region`, whose matrix serves for a run of rounds."""

import numpy as np
from scipy.sparse import csr_array, hstack

from fass_pyomo.backends.matrix import LinearProgram, Rows, linear_program
from fass_pyomo.backends.numerics.certificates import Certificate
from fass_pyomo.common.arrays import Bools, Floats, Ints

_WORTH_KEEPING = 0.6
"""A stint ends once less than this share of its columns is at work."""
_BALLAST = 64.0
"""Added to both sides of each row, in units of its least coefficient. The proof judges a row by the
size of its terms, and would fail one whose terms are all noise from the numbers written back."""


class Stint:
    """The columns are the parts' variables, then a floor for each part, then its ballast.

    The rows are the region's, and then `gain - floor >= 0` for each outcome.
    """

    def __init__(
        self, rows: Rows, point: Floats, part: Ints, outcomes: Ints, constants: Floats
    ) -> None:
        """`part` is -1 for a variable that stays out. `outcomes` are the rows of the gains."""
        self.columns = np.flatnonzero(part >= 0)
        self.at_work = np.ones(len(self.columns), dtype=bool)
        self._floor_of = np.unique(part[self.columns], return_inverse=True)[1]
        self.floors = int(self._floor_of.max()) + 1
        matrix = rows.matrix[:, self.columns]
        is_free = np.isinf(rows.lower) & np.isinf(rows.upper)
        # A gain of one variable needs no row of its own once it is settled.
        own_rows = np.flatnonzero(np.diff(matrix.indptr) > is_free)
        self.rows, self._count = np.append(own_rows, outcomes), len(own_rows)
        self._own = own = matrix[self.rows]
        self._outside = (rows.matrix @ np.where(part >= 0, 0, point))[self.rows]
        self._owner = self._floor_of[own.indices[own.indptr[:-1]]]
        self._under, place = self._owner[self._count :], np.arange(len(self.rows))
        shape = len(self.rows), self.floors
        # What a part's outcomes have in common would only cost digits.
        base = np.full(self.floors, np.inf)
        np.minimum.at(base, self._under, constants)
        self._least = base[self._under] - constants
        self._unit = np.minimum.reduceat(np.abs(own.data), own.indptr[:-1])
        floors = csr_array((-np.ones(len(outcomes)), (place[self._count :], self._under)), shape)
        ballast = csr_array((self._unit, (place, self._owner)), shape)
        self._matrix = csr_array(hstack([own, floors, ballast], format="csr"))

    def narrow(self, part: Ints) -> bool:
        """Go on with the largest piece of each part. Returns False if a new stint is better."""
        piece = np.where(self.at_work, part[self.columns], -1)
        size = np.where(piece >= 0, np.bincount(piece + 1)[piece + 1], 0)
        rank, best = size * (piece.max() + 1) + piece, np.zeros(self.floors, dtype=int)
        np.maximum.at(best, self._floor_of, rank)
        self.at_work = (piece >= 0) & (rank == best[self._floor_of])
        return bool(self.at_work.mean() >= _WORTH_KEEPING)

    def program(
        self,
        rows: Rows,
        binds: Bools,
        point: Floats,
        lower: Floats,
        upper: Floats,
        cost: Floats | None = None,
    ) -> LinearProgram:
        """Return the program that raises the floors or, if there are none, minimises `cost`."""
        point, (own_rows, outcomes) = point[self.columns], np.split(self.rows, [self._count])
        counts = np.append(binds[own_rows], np.isinf(rows.lower[outcomes]))
        counts &= abs(self._own) @ self.at_work.astype(float) > 0
        least = np.append(rows.lower[own_rows], self._least) - self._outside
        most = np.append(rows.upper[own_rows], np.full(len(outcomes), np.inf)) - self._outside
        self._bounds = np.where(counts, least, -np.inf), np.where(counts, most, np.inf)
        self.waiting = outcomes[counts[self._count :]], self._under[counts[self._count :]]
        """The outcomes that are under a floor in this round, and the floor of each."""
        rises = np.bincount(self.waiting[1], minlength=self.floors) > 0
        room, ballast = np.where(rises, np.inf, 0), np.full(self.floors, _BALLAST)
        own = np.zeros(len(point)) if cost is None else cost[self.columns]
        return linear_program(
            Rows(self._matrix, *(bound + _BALLAST * self._unit for bound in self._bounds)),
            np.concatenate([np.where(self.at_work, lower[self.columns], point), -room, ballast]),
            np.concatenate([np.where(self.at_work, upper[self.columns], point), room, ballast]),
            np.concatenate([own, -1.0 * rises, np.zeros(self.floors)]),
        )

    def stuck(self, found: Certificate) -> tuple[Ints, Floats]:
        """Return the rows of the outcomes that cannot pass their floor, and their sums.

        The duals say how far a floor would move if the rows that hold it were met exactly.
        """
        width, count, duals = len(self.columns), self._count, found.duals
        totals = self._matrix @ np.append(found.values[: -self.floors], np.zeros(self.floors))
        held = np.flatnonzero(duals)
        excess = totals[held] - np.where(duals > 0, *self._bounds)[held]
        floor = found.values[width : -self.floors]
        floor = floor + np.bincount(self._owner[held], duals[held] * excess, self.floors)
        is_stuck = duals[count:] > 0
        return self.rows[count:][is_stuck], (floor[self._under] + self._least)[is_stuck]
