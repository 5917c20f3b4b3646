"""The record of one solve of an assignment."""

from collections.abc import Callable
from typing import Any

from fass_pyomo.common.arrays import Ints
from fass_pyomo.common.progress import announce
from fass_pyomo.lexicographic.record import Record

_BEAT = 0.25
"""Seconds between two calls of `on_beat`."""


class Run(Record[Ints]):
    """A solution lists, in the order of the network's requests, positions in `Problem.pairs`."""

    model: Any = None
    next: float | None = None
    bound: float | None = None
    """The first unproven gain and the most that it can be, if the method keeps track of that."""
    on_beat: Callable[[], None] | None = None
    """Called now and then, also while a solver is at work."""
    shows_progress: bool | None = False
    _last_beat = 0.0

    def announce(self, text: str) -> None:
        announce(text, self.shows_progress)

    def check(self) -> None:
        super().check()
        if self.on_beat is not None and self.elapsed > self._last_beat + _BEAT:
            self._last_beat = self.elapsed
            self.on_beat()
