"""The problem as the compiled searches see it, and the proofs that prices give."""

from collections.abc import Iterator
from copy import copy
from typing import NamedTuple

import numpy as np

from fass_pyomo.common.arrays import Bools, Floats, Ints, row_starts, totals
from fass_pyomo.common.clock import Clock
from fass_pyomo.engine.market.bidding import quote
from fass_pyomo.engine.market.chains import Links, lift
from fass_pyomo.engine.market.running import batches
from fass_pyomo.engine.market.state import NONE, Holdings, Offers, Prices, Scratch, Terms
from fass_pyomo.network.feasibility import preference_order
from fass_pyomo.network.obstacles import usable_pairs
from fass_pyomo.outcomes import summed
from fass_pyomo.packing.gains import Gains, first_gain
from fass_pyomo.packing.question import Question
from fass_pyomo.parts import UNLIMITED

_WORK_A_STAGE = 10_000_000
_MARGIN = 1e-9
"""Of the sizes of a bound's terms. That is far more than rounding can add to their sum."""


class Tariff(NamedTuple):
    """Prices that outlast a question: a band goes by its value."""

    seat: Floats
    band: dict[float, float]

    @classmethod
    def of(cls, prices: Prices, question: Question) -> "Tariff":
        return cls(prices.seat.copy(), dict(zip(question.bands.tolist(), prices.band, strict=True)))

    def prices(self, question: Question) -> Prices:
        bands = [self.band.get(value, 0.0) for value in question.bands.tolist()]
        return Prices(self.seat.copy(), np.array(bands, dtype=float))


class Branch(NamedTuple):
    """Pairs of `Market.offers` that must be used, and pairs that must not."""

    forced: tuple[int, ...] = ()
    barred: tuple[int, ...] = ()


ROOT = Branch()


class Quotes(NamedTuple):
    """What each request takes at some prices, whatever the others do."""

    holdings: Holdings
    costs: Floats
    excess: float
    """By how much they surely cost more than all seats and bands are worth. If at all, the question
    has no answer: that is the Lagrangian bound."""


class Market:
    def __init__(self, gains: Gains, clock: Clock) -> None:
        self.gains, self._clock, network = gains, clock, gains.network
        order = preference_order(network)
        self._idle = np.full(network.requests, NONE)
        self._idle[network.request[np.isinf(network.cost)]] = np.flatnonzero(np.isinf(network.cost))
        self._offer(order[(usable_pairs(network) & np.isfinite(network.cost))[order]])
        self.owner = np.repeat(np.arange(network.requests), network.demands)
        """The request of each slot."""
        self.scratch = Scratch.of(self.offers)

    def part(self, kept: Bools) -> "Market":
        """Return the market of the marked ones of `pairs`. Its work is counted with this one's."""
        part = copy(self)
        part._offer(self.pairs[kept])
        return part

    def places(self, used: Ints) -> Ints:
        """Return where the real pairs of an assignment stand in `pairs`."""
        return np.sort(self._place[used[self._place[used] != NONE]])

    def has(self, used: Ints) -> bool:
        return len(self.places(used)) == np.isfinite(self.gains.of_pair[used]).sum()

    @property
    def work(self) -> int:
        return int(self.scratch.work[0])

    def terms(self, question: Question) -> Terms:
        floors, in_pool, bands, room = question
        return Terms(
            self.gains.loosened(floors), in_pool, self.gains.loosened(bands), room, np.zeros(0)
        )

    def holdings(self, question: Question, used: Ints | None = None) -> Holdings:
        """Return an assignment, by default the empty one, counted in a question's bands."""
        pair, band = np.full((2, len(self.owner)), NONE, dtype=np.int64)
        if used is not None:
            held = self.places(used)
            pair[np.isin(self.owner, self.gains.network.request[self.pairs[held]])] = held
            band[:] = question.band_of(self.owner, self.outcomes(pair))
        return self.counted(pair, band, question)

    def counted(self, pair: Ints, band: Ints, question: Question) -> Holdings:
        o, held = self.offers, pair[pair != NONE]
        load = totals(o.service[held], o.size[held], len(o.upper))
        load += totals(o.provider, load[: len(o.provider)], len(o.upper))
        return Holdings(
            pair, band, load, np.bincount(band[band != NONE], minlength=len(question.room))
        )

    def outcomes(self, pair: Ints) -> Floats:
        """Return the outcome that counts in each slot, or infinity where none does."""
        gains = np.full(len(pair), -np.inf)
        gains[pair != NONE] = self.gains.of_pair[self.pairs[pair[pair != NONE]]]
        first = self.offers.first_slot[:-1]
        outcomes = np.where((pair == NONE) | self.gains.in_totals, np.inf, gains)
        outcomes[first] = gains[first]
        if self.gains.in_totals:
            outcomes[first] = self.gains.rounded(summed(self.owner, gains, len(first)))
        return outcomes

    def used(self, pair: Ints) -> Ints:
        """Return an assignment as the network's pairs."""
        idle = self._idle[np.unique(self.owner[pair == NONE])]
        return np.sort(np.append(self.pairs[pair[pair != NONE]], idle[idle != NONE]))

    def take_turns(
        self, terms: Terms, prices: Prices, holdings: Holdings, requests: Ints, crowding: float
    ) -> Floats:
        """Let these requests choose, one after another. Returns bounds on what they pay."""
        costs = np.zeros(len(terms.floor))
        for run, batch in batches(quote, requests, self._clock.check):
            run(self.offers, terms, prices, holdings, self.scratch, batch, crowding, costs)
        return costs

    def quotes(self, question: Question, tariff: Tariff, branch: Branch = ROOT) -> Quotes:
        o, prices, holdings = self.offers, tariff.prices(question), self.holdings(question)
        terms, forced, bonus = self.terms(question), list(branch.forced), 0.0
        if branch != ROOT:
            # A forced pair earns more than any bundle costs, which its request then pays back.
            dearest = 2 * np.abs(prices.seat).max() * o.size.max() + prices.band.max(initial=0)
            bonus, terms = (
                1 + 2 * dearest * np.diff(o.first_slot).max(),
                terms._replace(toll=o.gain * 0),
            )
            terms.toll[forced], terms.toll[list(branch.barred)] = -bonus, np.inf
        costs = self.take_turns(terms, prices, holdings, np.arange(len(o.pins)), 0.0)
        np.add.at(costs, self.gains.network.request[self.pairs[forced]], bonus)
        if np.isinf(costs).any():
            return Quotes(holdings, costs, np.inf)
        loads = np.where(prices.seat > 0, o.upper, 0 if o.may_close else o.lower)
        worth = np.append(prices.seat * loads, prices.band * question.room)
        size = np.abs(costs).sum() + np.abs(worth).sum() + np.abs(prices.seat) @ holdings.load
        return Quotes(holdings, costs, costs.sum() - worth.sum() - _MARGIN * (size + bonus))

    def polish(self, h: Holdings, settled: float, work: int) -> Iterator[None]:
        """Lift the outcomes from `settled` up by chains, the worst first. Pauses now and then.

        The holdings are valid at each pause, and whenever the clock stops this.
        """
        o, stop = self.offers, self.work + work
        links, margin = Links.of(o, h), 0.999 * self.gains.unit if o.in_totals else 0.0
        reach, shown, best = 64, self.work, np.sort(self.outcomes(h.pair))
        while self.work < stop and len(held := np.flatnonzero(h.pair != NONE)):
            gain = o.gain[h.pair[held]]
            outcome = links.total[self.owner[held]] if o.in_totals else gain
            slots = held[np.lexsort((gain, outcome))][(outcome < settled).sum() :]
            lifted = sum(
                run(o, h, links, self.scratch, batch, margin)
                for run, batch in batches(lift, slots[:reach], self._clock.check)
            )
            # Where the sums are too large to show a gain, chains could go round for ever.
            if first_gain(best, now := np.sort(self.outcomes(h.pair))) is None:
                lifted, now = 0, best
            best = now
            if lifted == 0 and reach >= len(slots):
                break
            # The worst are dealt with before those who could take what they need.
            reach = reach * 2 if 4 * lifted < reach else reach
            if self.work > shown + _WORK_A_STAGE:
                shown = self.work
                yield

    def _offer(self, pairs: Ints) -> None:
        self.pairs = pairs
        """The position in the network of each pair of `offers`."""
        self._place = np.full(self.gains.network.pairs, NONE)
        self._place[pairs] = np.arange(len(pairs))
        self.offers = self._offers()

    def _offers(self) -> Offers:
        network, pairs = self.gains.network, self.pairs
        services, demand = network.services, int(network.demands.max())
        service, size = (
            network.service[pairs].astype(np.int64),
            network.sizes[pairs].astype(np.int64),
        )
        gain = self.gains.of_pair[pairs]
        if self.gains.in_totals:  # so that no order of adding them up gives too little
            gain += np.abs(gain) * 2.0**-50 * (demand + 2)
        provider = services + network.provider.astype(np.int64)
        most = np.minimum(network.capacity, totals(service, size, services))
        of_provider = totals(network.provider, most, len(network.provider_capacity))
        group, per_group = np.arange(services), demand
        if len(network.groups.most):
            assert network.per_provider is not None
            group = np.where(network.per_provider[network.provider] < UNLIMITED, provider, group)
            per_group = int(network.groups.most[0])
        pinned = pairs[:0] if network.pinned is None else np.flatnonzero(network.pinned)
        # A provider with no limit gets no price, however full its services are.
        limit = np.where(network.provider_capacity < of_provider, network.provider_capacity, 2**60)
        return Offers(
            start=row_starts(network.request[pairs], network.requests).astype(np.int64),
            first_slot=np.append(0, np.cumsum(network.demands)),
            pins=np.bincount(network.request[pinned], minlength=network.requests),
            optional=self._idle != NONE,
            service=service,
            size=size,
            gain=gain,
            provider=provider,
            group=group,
            per_group=per_group,
            lower=np.append(network.min_load, np.zeros_like(limit)).astype(np.int64),
            upper=np.append(most, limit),
            may_close=network.may_close,
            in_totals=self.gains.in_totals,
        )
