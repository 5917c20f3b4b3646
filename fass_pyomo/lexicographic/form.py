"""A leximin problem as arrays, and what a loop reports of it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from fass_pyomo.backends.matrix import Rows
from fass_pyomo.backends.numerics.inequalities import Inequalities
from fass_pyomo.backends.numerics.tightening import tightened_bounds
from fass_pyomo.backends.numerics.tolerance import TOLERANCE
from fass_pyomo.common.arrays import Bools, Floats, Ints
from fass_pyomo.common.clock import Clock
from fass_pyomo.lexicographic.record import Record


@dataclass(frozen=True, eq=False)
class Form:
    """The gains are `gains @ variables + constants`, signed so that higher is better.

    There is one for each outcome, and a last one for `then`, which may be empty.
    """

    rows: Rows
    lower: Floats
    upper: Floats
    whole: Bools
    gains: csr_array
    constants: Floats

    @property
    def count(self) -> int:
        """The number of outcomes."""
        return len(self.constants) - 1

    @property
    def has_then(self) -> bool:
        return bool(self.gains.indptr[-1] > self.gains.indptr[-2])

    def implied_bounds(self, clock: Clock) -> tuple[Floats, Floats]:
        """Return the variables' bounds, tightened by the rows."""
        with np.errstate(all="ignore"):
            rows, none = Inequalities.of(self.rows, self.whole), np.zeros_like(self.whole)
            return tightened_bounds(rows, self.lower, self.upper, self.whole, none, clock)


def ceilings(gains: csr_array, constants: Floats, lower: Floats, upper: Floats) -> Floats:
    """Return the most that each gain can be within these bounds."""
    best = gains.data * np.where(gains.data > 0, upper[gains.indices], lower[gains.indices])
    return np.bincount(gains.tocoo().row, best, len(constants)) + constants


class Fixing(NamedTuple):
    """What one round has settled."""

    level: float
    settled: int
    """How many outcomes are at that level."""
    outcomes: Ints
    """Which they are. Empty if they differ from one solution to another."""
    rows: Ints = np.empty(0, dtype=int)
    columns: Ints = np.empty(0, dtype=int)
    """The rows and the variables that are held at a bound from now on."""


class Progress(Record[Floats]):
    """A solution has a value for each variable."""

    bound = np.inf
    """The most that the first unproven gain can be, as far as the loop has found out."""
    tolerance = TOLERANCE

    def end_round(self, solution: Floats, fixing: Fixing) -> None:
        self.bound = np.inf
        self.keep(solution, self.proven + fixing.settled)
        self.add_round(settled=self.proven, fixing=fixing)


class NoSolution(Exception):
    """The solver says that nothing meets the constraints."""
