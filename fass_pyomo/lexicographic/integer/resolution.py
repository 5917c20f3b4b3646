"""How much better than a level a value must be, to count as better."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from fass_pyomo.backends.numerics.tolerance import TOLERANCE
from fass_pyomo.common.arrays import Ints
from fass_pyomo.lexicographic.integer.bounds import Bounds
from fass_pyomo.lexicographic.integer.completion import Solution
from fass_pyomo.lexicographic.integer.gains import Gains
from fass_pyomo.lexicographic.integer.search import PATIENCE

_COARSER = (1e-7, 1e-5, 1e-4, 1e-3)
"""The steps to fall back on, as shares of the outcomes' size."""
_SHORT_PATIENCE = 30
"""Near misses of one question, where the outcomes depend on continuous variables."""


class Level(NamedTuple):
    value: float
    gains: Ints
    """Those that are at it in the best solution so far."""
    floor: float
    beyond: float
    """The least that counts as better."""


class TooClose(Exception):
    """The solver cannot tell a level from the step beyond it."""


class Resolution:
    """The step is little more than rounding, unless a round cannot be proven with that."""

    def __init__(self, gains: Gains, bounds: Bounds) -> None:
        self._is_whole, self._bounds = gains.is_whole, bounds
        self._share = self._used = 0.0
        self.tolerance = TOLERANCE
        """A power of ten that no round's step has exceeded, as a share of the outcomes' size."""
        self._coarsest = 0.0
        """The coarsest of the steps to fall back on that a round has needed, or 0."""

    def finest_that_proves(self, one_round: Callable[[], None]) -> bool:
        """Run a round again with a coarser step while it raises TooClose. False if none helps."""
        for share in (0.0, *(share for share in _COARSER if share >= self._coarsest)):
            self._share = share
            with suppress(TooClose):
                one_round()
                self._coarsest = max(self._coarsest, share)
                if self._used > 1.01 * self.tolerance:
                    self.tolerance = float(f"1e{math.ceil(math.log10(self._used / 1.01))}")
                return True
        return False

    @property
    def patience(self) -> int:
        """How many near misses one question may have. Few, where that is unlikely to be enough."""
        if self._share in _COARSER[:2] or (self._coarsest and not self._share):
            return 3
        return PATIENCE if self._is_whole.all() else _SHORT_PATIENCE

    def lowest(self, best: Solution, gains: Ints) -> Level:
        """Return the lowest level among these gains in a solution."""
        values, noise = best.gains[gains], best.noise[gains]
        steps = np.where(
            self._is_whole[gains], noise, np.maximum(TOLERANCE * best.sizes[gains], 8 * noise)
        )
        value = float(values.min())
        near = values - noise <= value + steps[values.argmin()]
        step = max(steps[near].max() or self._bounds.least_step(), 4 * np.spacing(abs(value)))
        at = gains[values < value + step]
        size = self._bounds.size(best, at)
        beyond = value + max(step, self._share * size)
        self._used = (beyond - value) / (max(size, abs(value)) or np.inf)
        return Level(value, at, value - (noise[near].max() or step / 100), beyond)
