"""The best solution of an integer model so far, and what the rounds have fixed."""

from typing import NamedTuple

import numpy as np

from fass_pyomo.backends.drivers.driver import wrong_answer
from fass_pyomo.common.arrays import Floats, Ints
from fass_pyomo.errors import SolverError
from fass_pyomo.lexicographic.form import Progress
from fass_pyomo.lexicographic.integer.completion import Solution
from fass_pyomo.lexicographic.integer.questions import Exemption


class Count(NamedTuple):
    """So many outcomes of the pool are at this level, whichever they are."""

    floor: float
    outcomes: int


class Standing:
    """An outcome has a floor of its own, or is in the `pool`, whose worst fill the `counts`."""

    def __init__(self, outcomes: int, solver: str, progress: Progress) -> None:
        self.solver, self._progress = solver, progress
        self.floors = np.full(outcomes + 1, -np.inf)
        self.pool = np.arange(outcomes)
        self.counts: list[Count] = []
        self._out_of_reach: list[float] = []
        """For each proven value, what the solver has said that it cannot be."""
        self.then_out_of_reach = np.inf
        self.best: Solution

    @property
    def is_complete(self) -> bool:
        return len(self._out_of_reach) == len(self.floors) - 1

    def unsettled(self) -> Ints:
        """Return the pool without those that fill the counts in the best solution."""
        return self._in_order(self.best)[len(self.counted()) :]

    def exemptions(self) -> list[Exemption]:
        return [Exemption(floor, self.pool, most) for floor, most in self.counts]

    def floors_with(self, floor: float) -> Floats:
        """Return the floors, with this one for the pool."""
        floors = self.floors.copy()
        floors[self.pool] = floor
        return floors

    def final_floors(self) -> Floats:
        """Return the floors that, with the exemptions, allow all that is settled."""
        return self.floors_with(self.counts[-1].floor if self.counts else -np.inf)

    def floors_of_best(self, floors: Floats) -> Floats:
        """Return these floors with the exemptions that the best solution uses."""
        floors, counted = floors.copy(), self.counted()
        floors[self._in_order(self.best)[: len(counted)]] = counted
        return floors

    def force(self, outcomes: Ints, beyond: float) -> None:
        self.floors[outcomes] = (self.best.gains - self.best.noise)[outcomes]
        self.pool = np.setdiff1d(self.pool, outcomes)
        self._out_of_reach += [beyond] * len(outcomes)

    def count(self, floor: float, outcomes: int, beyond: float) -> None:
        self.counts.append(Count(floor, outcomes))
        self._out_of_reach += [beyond] * outcomes

    def take(self, found: Solution) -> bool:
        """Keep a solution if it holds what is fixed, and is fairer in the rest."""
        if self._progress.best is not None:
            self._refuse_if_ruled_out(found)
            if not self._is_fairer(found):
                return False
            if found.gains[-1] - found.noise[-1] > self.then_out_of_reach:
                raise self._contradiction()
        self.best = found
        self._progress.keep(found.values, self._progress.proven)
        return True

    def _is_fairer(self, found: Solution) -> bool:
        best, counted, order = self.best, self.counted(), self._in_order(found)
        most = found.gains + found.noise
        if (most < self.floors).any() or (most[order[: len(counted)]] < counted).any():
            return False
        new, old = np.append(order[len(counted) :], -1), np.append(self.unsettled(), -1)
        rise = found.gains[new] - best.gains[old]
        clear = rise[np.abs(rise) > np.maximum(found.noise[new], best.noise[old])]
        return bool(len(clear) and clear[0] > 0)

    def _refuse_if_ruled_out(self, found: Solution) -> None:
        proven = len(self._out_of_reach)
        least = np.sort((found.gains - found.noise)[:-1])[:proven]
        is_worse = (
            np.sort(found.gains[:-1])[:proven]
            < np.sort((self.best.gains - self.best.noise)[:-1])[:proven]
        )
        if ((least > self._out_of_reach) & (np.cumsum(is_worse) == 0)).any():
            raise self._contradiction()

    def _contradiction(self) -> SolverError:
        return wrong_answer(self.solver, "it has ruled out a solution that exists")

    def counted(self) -> Floats:
        """Return the floors of the counts, each once for every outcome at it."""
        return np.repeat([floor for floor, _ in self.counts], [n for _, n in self.counts] or 0)

    def _in_order(self, solution: Solution) -> Ints:
        return self.pool[np.argsort(solution.gains[self.pool], kind="stable")]
