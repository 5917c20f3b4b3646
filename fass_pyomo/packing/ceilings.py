"""What the requests would get if each were alone, which bounds the sorted values one by one."""

import numpy as np

from fass_pyomo.common.arrays import Floats
from fass_pyomo.network.feasibility import best_pairs
from fass_pyomo.network.obstacles import usable_pairs
from fass_pyomo.packing.gains import Gains


class Ceilings:
    def __init__(self, gains: Gains) -> None:
        network = gains.network
        usable = np.flatnonzero(usable_pairs(network) & np.isfinite(network.cost))
        best = usable[best_pairs(network if len(usable) == network.pairs else network.take(usable))]
        has_all = np.bincount(network.request[best], minlength=network.requests) == network.demands
        request, outcomes = gains.outcomes(best[has_all[network.request[best]]])
        self.of_request = np.full(network.requests, np.inf)
        """The best that each request's worst outcome can be."""
        np.minimum.at(self.of_request, request, outcomes)
        self.of_request[~has_all] = -np.inf
        self._sorted = np.sort(np.append(outcomes, self.of_request[~has_all]))
        self._surplus = 0 if gains.in_totals else int(network.demands.max()) - 1
        """By how many a request's outcomes can fall in number if it goes unserved."""

    def at(self, place: int, unserved: int) -> float:
        """Bound the outcome at a place in the sorted order, where the unserved come first."""
        rest: Floats = self._sorted[place + unserved * self._surplus :]
        return float(rest[0]) if len(rest) else np.inf

    def count_up_to(self, value: float, unserved: int) -> int:
        """Return how many outcomes, at the least, are no higher than a value."""
        return int(self._sorted.searchsorted(value, "right")) - unserved * self._surplus
