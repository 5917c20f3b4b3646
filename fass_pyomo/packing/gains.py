"""The outcomes of an assignment, signed so that higher is better, and the values between them."""

from functools import cached_property
from math import comb

import numpy as np

from fass_pyomo.common.arrays import Floats, Ints
from fass_pyomo.errors import InputError
from fass_pyomo.network.network import Network
from fass_pyomo.outcomes import in_totals, summed, total_decimals
from fass_pyomo.pricing import rounded
from fass_pyomo.problem import Problem

FEW_PROFILES = 200
_LARGEST = 1e300


class Gains:
    """An outcome is a pair's gain, or a request's rounded total. The unserved have -inf."""

    def __init__(self, problem: Problem, network: Network) -> None:
        self.network, self.in_totals = network, in_totals(problem)
        self.of_pair = -network.cost
        self._decimals = total_decimals(problem)
        self._finite = self.of_pair[np.isfinite(self.of_pair)]
        most = float(np.abs(self._finite).max(initial=0)) * int(network.demands.max())
        if self.in_totals and most > _LARGEST:
            raise InputError(
                "The values are too large to be added up. Scale them down, or use --fair-in each."
            )

    def outcomes(self, used: Ints) -> tuple[Ints, Floats]:
        """Return whose each outcome is, and the outcomes."""
        request, gains = self.network.request[used], self.of_pair[used]
        if not self.in_totals:
            return request, gains
        whose = np.unique(request)
        return whose, self.rounded(summed(request, gains, self.network.requests)[whose])

    def rounded(self, sums: Floats) -> Floats:
        return rounded(sums, self._decimals)

    @cached_property
    def unit(self) -> float:
        """Two different totals are at least this far apart."""
        return 10.0**-self._places

    @cached_property
    def lowest(self) -> float:
        """No request that is served has less."""
        least = self._finite.min(initial=0)
        return float(least * (self.network.demands.max() + 1) - 1 if self.in_totals else least)

    @cached_property
    def are_few(self) -> bool:
        """Whether the pairs have so few different gains that every profile can be listed."""
        demand = int(self.network.demands.max())
        return comb(len(self._levels) + demand - 1, demand) <= FEW_PROFILES

    def loosened(self, floors: Floats) -> Floats:
        """Return what a sum must reach before rounding, if its total is to reach each floor."""
        if not self.in_totals:
            return floors
        return (
            floors
            - (0.5 + 2.0**-40) * self.unit
            - 2.0**-48 * np.abs(np.nan_to_num(floors, posinf=0))
        )

    def after(self, value: float) -> float:
        """Return a floor that rules out this outcome, and no higher one."""
        if value == -np.inf:
            return self.lowest
        if self.in_totals:
            return max(self._on_grid(value + 0.6 * self.unit), np.nextafter(value, np.inf))
        return float(np.append(self._levels, np.inf)[self._levels.searchsorted(value, "right")])

    def before(self, floor: float) -> float:
        """Return the most that an outcome can be if it misses this floor."""
        if self.in_totals:
            return min(self._on_grid(floor - 0.6 * self.unit), np.nextafter(floor, -np.inf))
        place = self._levels.searchsorted(floor)
        return float(self._levels[place - 1]) if place else -np.inf

    def at_least(self, floor: float) -> float:
        """Return the least total that reaches any floor."""
        nearest = self._on_grid(floor)
        return nearest if nearest >= floor else self.after(nearest)

    def between(self, low: float, high: float) -> float:
        """Return a floor about halfway, which is above `low` and at most `high`."""
        if self.in_totals:
            small, large = sorted([abs(low), abs(high)])
            is_vast = large > 1e6 * (1 + small)  # as with a penalty of 1e99: halve the digits
            middle = np.sinh(np.arcsinh([low, high]).mean()) if is_vast else low / 2 + high / 2
            middle = self._on_grid(middle)
        else:
            places = self._levels.searchsorted([low, high])
            middle = self._levels[min((places.sum() + 1) // 2, len(self._levels) - 1)]
        return float(min(max(middle, self.after(low)), high))

    def _on_grid(self, value: float) -> float:
        return float(rounded(np.array(value), self._places))

    @cached_property
    def _levels(self) -> Floats:
        return np.unique(self._finite)

    @cached_property
    def _places(self) -> int:
        """The decimal places that totals can have. Large sums have noise in their last ones."""
        largest = np.abs(self._finite).max(initial=0) * int(self.network.demands.max()) ** 2
        for places in range(self._decimals):
            is_exact = largest < (2.0**52 if places == 0 else 2.0**50 / 10.0**self._decimals)
            parts = self._finite[:1000], self._finite
            if is_exact and all((rounded(part, places) == part).all() for part in parts):
                return places
        return self._decimals


def first_gain(old: Floats, new: Floats) -> int | None:
    """Return where sorted outcomes first differ, if `new` is the fairer there. Ending is best."""
    width = max(len(old), len(new))
    old, new = (np.append(own, np.full(width - len(own), np.inf)) for own in (old, new))
    differ = np.flatnonzero(new != old)
    return int(differ[0]) if len(differ) and new[differ[0]] > old[differ[0]] else None
