"""The record of one solve: a method reports here, so it can stop at any moment."""

from collections.abc import Callable
from typing import Any, NamedTuple

from fass_pyomo.common.arrays import Ints
from fass_pyomo.common.clock import Clock


class Best(NamedTuple):
    """A valid assignment, in the order of the network's requests."""

    choice: Ints
    """Positions in `Problem.pairs`, or UNSERVED."""
    proven: int
    """How many requests, counted from the worst off, have their proven leximin cost."""


class Run(Clock):
    """What a method has so far. `on_progress` is called with the number of proven requests."""

    def __init__(
        self, time_limit: float | None = None, on_progress: Callable[[int], None] | None = None
    ) -> None:
        super().__init__(time_limit)
        self._on_progress = on_progress
        self.best: Best | None = None
        self.rounds: list[dict[str, Any]] = []
        self.notes: list[str] = []
        self.model: Any = None

    def keep(self, choice: Ints, proven: int = 0) -> None:
        """Note the assignment to return if the solve stops now. It must not be changed later."""
        self.best = Best(choice, proven)
        if self._on_progress is not None:
            self._on_progress(proven)

    def add_round(self, **facts: float) -> None:
        """Add a row to `Result.rounds`."""
        self.rounds.append({"round": len(self.rounds) + 1, **facts, "seconds": self.elapsed})
