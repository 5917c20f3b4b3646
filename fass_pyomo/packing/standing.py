"""The best assignment so far, what is settled, and what is known of the next level."""

from collections.abc import Callable

import numpy as np

from fass_pyomo.backends.drivers.driver import wrong_answer
from fass_pyomo.common.arrays import Floats, Ints
from fass_pyomo.packing.ceilings import Ceilings
from fass_pyomo.packing.gains import Gains, first_gain
from fass_pyomo.packing.question import Question


class Standing:
    """The next level is the worst outcome of `best` that is not settled.

    It is proven once no assignment with the settled outcomes can have fewer at or below it.
    """

    def __init__(
        self, gains: Gains, first: Ints, solver: str, report: Callable[["Standing"], None]
    ) -> None:
        self.gains, self.ceilings = gains, Ceilings(gains)
        self._solver, self._report = solver, report
        self.settled = Question.of(np.zeros(gains.network.requests))
        """A request leaves the pool once it is known to be at its floor in every answer."""
        self.proven = 0
        self.bound = np.inf
        """The most that the first unsettled outcome can be."""
        self._fewest = (np.nan, 0)
        self._accept(first, np.sort(gains.outcomes(first)[1]))

    @property
    def is_complete(self) -> bool:
        return self.proven == len(self.values)

    @property
    def level(self) -> float:
        return float(self.values[self.proven])

    @property
    def count(self) -> int:
        """How many outcomes of `best` are at the level."""
        return int(self.values.searchsorted(self.level, "right")) - self.proven

    @property
    def unserved(self) -> int:
        return int(self.values.searchsorted(-np.inf, "right"))

    @property
    def fewest(self) -> int:
        """How many unsettled outcomes are known to stay at the level, or below it."""
        level = self.level
        alone = self.ceilings.count_up_to(level, self.unserved if self.proven else 0) - self.proven
        shown = self._fewest[1] if self._fewest[0] == level else 0
        return max(alone, shown, int(self.bound <= level and level > -np.inf))

    @property
    def is_tight(self) -> bool:
        return self.fewest >= self.count

    @property
    def is_counting(self) -> bool:
        """Whether it is a number of outcomes that is open, rather than the level."""
        return self.level == -np.inf or self.bound <= self.level

    def raised(self, floor: float) -> Question:
        """Ask for all unsettled outcomes to reach a floor."""
        return self.settled._replace(
            floors=np.where(self.settled.in_pool, floor, self.settled.floors)
        )

    def thinned(self, room: int) -> Question:
        """Ask for at most so many at the level, and for the other unsettled ones to be above it."""
        return self.raised(self.gains.after(self.level)).with_band(self.level, room)

    def boldest(self) -> Question:
        """Ask for the most that is not yet known to be impossible."""
        return self.thinned(self.fewest) if self.is_counting else self.raised(self.bound)

    def rule_out_floor(self, floor: float) -> None:
        self.bound = min(self.bound, max(self.level, self.gains.before(floor)))
        self._report(self)

    def rule_out_room(self, room: int) -> None:
        self._fewest = (self.level, max(self.fewest, room + 1))
        if self.level > -np.inf:
            self.rule_out_floor(self.gains.after(self.level))

    def take(self, used: Ints, even_if_equal: bool = False) -> bool:
        """Keep a valid assignment if it is fairer. Of two that start alike, the shorter is."""
        values = np.sort(self.gains.outcomes(used)[1])
        place = first_gain(self.values, values)
        if place is not None and self._is_ruled_out(place, values):
            raise wrong_answer(self._solver, "it calls a feasible model infeasible")
        if place is not None or (even_if_equal and np.array_equal(values, self.values)):
            self._accept(used, values)
        return place is not None

    def settle(self, named: Ints) -> None:
        """Fix the level's count. The requests `named` have it in every fairest assignment."""
        level, count = self.level, self.count
        floors, in_pool = self.settled.floors.copy(), self.settled.in_pool.copy()
        floors[named], in_pool[named] = level, False
        self.settled = self.settled._replace(floors=floors, in_pool=in_pool)
        if count > len(named):
            self.settled = self.settled.with_band(level, count - len(named))
        self.proven, self.bound = self.proven + count, np.inf
        self._accept(self.best, self.values)

    def settle_what_is_tight(self) -> None:
        """Count the levels that need no further question, for a solve that must end."""
        while not self.is_complete and self.is_tight:
            self.settle(self.best[:0])

    def _is_ruled_out(self, place: int, values: Floats) -> bool:
        if place < self.proven:
            return True
        known = self.fewest
        return bool(known and (values[self.proven + known - 1 :][:1] > self.level).all())

    def _accept(self, used: Ints, values: Floats) -> None:
        self.best, self.values = used, values
        # While more might be served, this bounds the worst outcome of those who are.
        bound = self.ceilings.at(max(self.proven, self.unserved), self.unserved)
        self.bound = min(self.bound, bound)
        self._report(self)
