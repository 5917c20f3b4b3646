"""The likeliest pairs of a dense problem, among which bidding and chains are far quicker."""

from itertools import pairwise

import numpy as np

from fass_pyomo.common.arrays import Bools, Ints
from fass_pyomo.packing.market import Market

_LEAST, _FOR_EACH_SERVICE = 16, 8
"""A request keeps so many of its best pairs, and twice as many of those that suit it best."""
_WORTH_IT = 6
"""How many times as many pairs as that the requests must have."""


class Shortlist:
    """A pair suits its request if others value its service less. No proof rests on this."""

    def __init__(self, market: Market) -> None:
        self._whole, self._part = market, market
        counts = _LEAST + _FOR_EACH_SERVICE * market.gains.network.demands
        self._kept = (
            _likeliest(market, counts) if len(market.pairs) > _WORTH_IT * counts.sum() else None
        )

    def around(self, used: Ints) -> Market:
        """Return a market that also has the pairs of this assignment."""
        if self._kept is not None and (self._part is self._whole or not self._part.has(used)):
            self._kept[self._whole.places(used)] = True
            self._part = self._whole.part(self._kept)
        return self._part


def _likeliest(market: Market, counts: Ints) -> Bools:
    o, kept = market.offers, np.zeros(len(market.pairs), dtype=bool)
    usual = np.bincount(o.service, o.gain / np.bincount(o.service)[o.service])
    lack = usual[o.service] - o.gain
    for (first, end), count in zip(pairwise(o.start.tolist()), counts.tolist(), strict=True):
        kept[first:end][:count] = True
        kept[first:end][lack[first:end].argsort(kind="stable")[: 2 * count]] = True
    return kept
