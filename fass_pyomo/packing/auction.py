"""Look for an answer to a question by letting the requests bid for the seats."""

from typing import Any, NamedTuple

import numpy as np

from fass_pyomo.common.arrays import Floats, Ints, totals
from fass_pyomo.engine.market.state import NONE, Holdings, Prices
from fass_pyomo.packing.market import Market, Tariff
from fass_pyomo.packing.question import Question

_FIRST_STEP, _LAST_STEP = 0.1, 0.004
"""The share by which a price moves for each request too many, at the start and the end."""
_CROWDING = 4.0
"""Steps that a request pays on top of the price if it overfills something."""
_SWEEPS, _LOCAL_SWEEPS = 150, 20


class Outcome(NamedTuple):
    used: Ints | None
    """An assignment within all the limits, if one was found."""
    tariff: Tariff


class Auction:
    """Prices move by a share of themselves, since those of different seats lie far apart."""

    def __init__(self, market: Market, seed: int) -> None:
        self._market, self._random = market, np.random.default_rng([seed, 2])
        o = market.offers
        seats, pairs = (totals(o.service, own, len(o.upper)) for own in (o.size, o.size * 0 + 1))
        for own in (seats, pairs):
            own += totals(o.provider, own[: len(o.provider)], len(own))
        self._typical = np.maximum(1, seats / np.maximum(1, pairs))
        """The mean size at each resource."""
        self._tariff = Tariff(np.zeros(len(o.upper)), {})

    def mend(self, question: Question, holdings: Holdings) -> Ints | None:
        """Start from holdings that nearly answer the question, and move only who is in trouble."""
        market, o = self._market, self._market.offers
        prices, terms = self._tariff.prices(question), market.terms(question)
        misses = (market.outcomes(holdings.pair) < question.floors[market.owner]) & (
            holdings.band == NONE
        )
        for _ in range(_LOCAL_SWEEPS):
            over = holdings.load > o.upper
            over = np.append(over[: len(o.provider)] | over[o.provider], False)
            misses |= over[np.where(holdings.pair == NONE, NONE, o.service[holdings.pair])]
            misses |= np.append(holdings.used > question.room, False)[holdings.band]
            requests = self._random.permutation(np.unique(market.owner[misses]))
            costs = market.take_turns(terms, prices, holdings, requests, _CROWDING * _FIRST_STEP)
            if np.isinf(costs).any() or self._fits(question, holdings) or not misses.any():
                break
            self._adjust(question, prices, holdings, _FIRST_STEP, only_up=True)
            misses[:] = False
        return market.used(holdings.pair) if self._fits(question, holdings) else None

    def run(self, market: Market, question: Question, used: Ints | None = None) -> Outcome:
        """Let everyone bid, again and again, in ever smaller steps. The market may be a part."""
        holdings, requests = market.holdings(question, used), len(question.floors)
        prices, terms = self._tariff.prices(question), market.terms(question)
        for sweep, step in enumerate(np.geomspace(_FIRST_STEP, _LAST_STEP, _SWEEPS).tolist(), 1):
            order = self._random.permutation(requests)
            costs = market.take_turns(terms, prices, holdings, order, _CROWDING * step)
            tariff = Tariff.of(prices, question)
            if np.isinf(costs).any():
                return Outcome(None, tariff)
            if self._fits(question, holdings):
                self._tariff = tariff
                return Outcome(market.used(holdings.pair), tariff)
            if sweep % 5 == 0 and market.quotes(question, tariff).excess > 0:
                break
            self._adjust(question, prices, holdings, step)
        # The next question is likely an easier one, to which these prices would overreact.
        bands = {value: _calmed(price) for value, price in tariff.band.items()}
        self._tariff = Tariff(_calmed(tariff.seat), bands)
        return Outcome(None, tariff)

    def _fits(self, question: Question, h: Holdings) -> bool:
        o = self._market.offers
        within = (h.load <= o.upper) & ((h.load >= o.lower) | (o.may_close & (h.load == 0)))
        is_whole = (h.pair != NONE) | (h.band[o.first_slot[self._market.owner]] != NONE)
        return bool(within.all() and is_whole.all() and (h.used <= question.room).all())

    def _adjust(
        self, question: Question, prices: Prices, h: Holdings, step: float, only_up: bool = False
    ) -> None:
        o, least = self._market.offers, 0 if only_up else -3
        lower, upper = o.lower, o.upper
        if o.may_close:  # a service that is far from its minimum had better empty
            closing = 2 * h.load < lower
            lower, upper = np.where(closing, 0, lower), np.where(closing, 0, upper)
        over, under = (h.load - upper) / self._typical, (h.load - lower) / self._typical
        over, under = (
            np.where(over > 0, np.ceil(over), over),
            np.where(under < 0, np.floor(under), under),
        )
        up, down = (_moved(prices.seat, step * gap.clip(least, 3)) for gap in (over, under))
        prices.seat[:] = np.where(up > 0, up, np.minimum(down, 0))
        prices.band[:] = _moved(prices.band, step * (h.used - question.room).clip(least, 3)).clip(0)


def _moved(prices: Floats, steps: Floats) -> Floats:
    scale = (np.sign(prices) * np.log1p(np.abs(prices)) + steps).clip(-30, 30)
    return np.sign(scale) * np.expm1(np.abs(scale))


def _calmed(prices: Floats | float) -> Any:
    return np.sign(prices) * (np.sqrt(1 + np.abs(prices)) - 1)
