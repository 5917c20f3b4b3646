"""What the loop asks: is there a valid assignment whose outcomes reach these floors?"""

from typing import NamedTuple

import numpy as np

from fass_pyomo.common.arrays import Bools, Floats, Ints, positions


class Question(NamedTuple):
    """The outcomes of the requests in the pool may miss their floors, as far as bands have room.

    A band is a value that is known to be needed, and that it is open who gets. An outcome counts in
    it if it has that very value. Minus infinity is the band of the unserved.
    """

    floors: Floats
    """One for each request."""
    in_pool: Bools
    bands: Floats
    """From the lowest up."""
    room: Ints

    @classmethod
    def of(cls, floors: Floats, unserved: int = 0) -> "Question":
        """Return the question with these floors, in which so many may go unserved."""
        question = cls(
            floors, np.ones(len(floors), dtype=bool), np.empty(0), np.empty(0, dtype=np.int64)
        )
        return question.with_band(-np.inf, unserved) if unserved else question

    def with_band(self, value: float, room: int) -> "Question":
        return self._replace(bands=np.append(self.bands, value), room=np.append(self.room, room))

    def band_of(self, request: Ints, outcomes: Floats) -> Ints:
        """Return the band that each outcome counts in, or -1."""
        band = positions(self.bands, outcomes)
        return np.where(self.in_pool[request] & (outcomes < self.floors[request]), band, -1)

    def allows(self, request: Ints, outcomes: Floats) -> Bools:
        """Mark the outcomes that reach their floor, or count in a band that has any room."""
        has_room = np.append(self.room > 0, False)[self.band_of(request, outcomes)]
        return (outcomes >= self.floors[request]) | has_room

    def is_met(self, request: Ints, outcomes: Floats) -> bool:
        used = np.bincount(self.band_of(request, outcomes) + 1, minlength=len(self.room) + 1)
        return bool(self.allows(request, outcomes).all() and (used[1:] <= self.room).all())

    def lowest_served(self) -> Floats:
        """Return the least that each request may have if it is served."""
        lowest = self.bands[np.isfinite(self.bands)].min(initial=np.inf)
        return np.where(self.in_pool, np.minimum(self.floors, lowest), self.floors)
