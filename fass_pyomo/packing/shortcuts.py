"""Raise a level and bound it by prices, which on a large problem spares most of the MILPs."""

import numpy as np

from fass_pyomo.backends.drivers.driver import Solver
from fass_pyomo.common.arrays import Ints
from fass_pyomo.common.clock import Clock
from fass_pyomo.engine.market.state import NONE
from fass_pyomo.packing.auction import Auction, Outcome
from fass_pyomo.packing.formulation import Formulation
from fass_pyomo.packing.gains import Gains
from fass_pyomo.packing.market import Market, Tariff
from fass_pyomo.packing.master import Fractions, Master
from fass_pyomo.packing.question import Question
from fass_pyomo.packing.standing import Standing

_SWEEPS = 150
_LEAST_POLISH, _FIRST_POLISH = 5_000_000, 300_000_000
"""In steps of the compiled searches."""
_LARGE_LP = 1_500
"""Rows from which bidding narrows a level down before the relaxation is solved."""


class Shortcuts:
    def __init__(
        self, gains: Gains, formulation: Formulation, solver: Solver, seed: int, clock: Clock
    ) -> None:
        self._gains, self._formulation = gains, formulation
        self._market = Market(gains, clock)
        self._auction = Auction(self._market, seed)
        self._master = Master(self._market, solver, clock)
        self._proof = self._auction.tariff
        """The prices that last refuted a question."""
        self._polished_at = -2 * _FIRST_POLISH
        self._is_large = gains.network.requests + gains.network.services > _LARGE_LP

    def close(self) -> None:
        self._master.close()

    def first(self, question: Question) -> Ints | None:
        """Return any valid assignment, if bidding finds one."""
        used = self._auction.run(question, self._market.holdings(question), _SWEEPS).used
        return used if used is not None and self._formulation.is_valid(used) else None

    def take(self, standing: Standing, used: Ints | None) -> bool:
        """Offer an assignment, and what chains make of it. Returns whether either is fairer."""
        if used is None or not self._formulation.is_valid(used):
            return False
        is_fairer = standing.take(used)
        return self.polish(standing, used) or is_fairer

    def polish(self, standing: Standing, used: Ints) -> bool:
        """The work on it keeps pace with that which went into the assignment."""
        market = self._market
        work = max(_LEAST_POLISH, (market.work - self._polished_at) // 2)
        if standing.is_complete:
            return False
        used = market.polished(used, standing.settled, standing.level, work)
        self._polished_at = market.work
        return self._formulation.is_valid(used) and standing.take(used)

    def advance(self, standing: Standing) -> bool:
        """Find a fairer assignment or a tighter bound. Returns False if neither comes cheaply."""
        if self._tighten(standing, self._proof) and standing.is_tight:
            return True
        question = standing.boldest()
        holdings = self._market.holdings(question, standing.best)
        if self.take(standing, self._auction.mend(question, holdings).used):
            return True
        if self._is_large and self.narrow(standing, 0.002):
            return True
        while not standing.is_tight:
            question = standing.boldest()
            found = self._master.relax(question, standing.best, self._proof)
            if isinstance(found, Fractions):
                return self._make_whole(standing, question, found)
            if found is None or not self._tighten(standing, found):
                return False
        return True

    def refutes(self, question: Question, best: Ints) -> bool:
        if self._market.quotes(question, self._proof).excess > 0:
            return True
        return isinstance(self._master.relax(question, best, self._proof), Tariff)

    def narrow(self, standing: Standing, share: float, sweeps: int = _SWEEPS) -> bool:
        """Bisect by bidding until the level is within a share of what seems out of reach."""
        gains, has_moved = self._gains, False
        high, fewest = standing.bound, standing.fewest
        while not standing.is_complete and not standing.is_tight:
            level, high = standing.level, min(high, standing.bound)
            if standing.is_counting:
                fewest = max(fewest, standing.fewest)
                if fewest >= standing.count:
                    break
                room = (fewest + standing.count - 1) // 2
                if not (is_fairer := self._bid(standing, standing.thinned(room), sweeps)):
                    fewest = room + 1
                elif standing.level > level:
                    return True
            else:
                if high <= level + share * abs(level):
                    break
                floor = gains.between(level, high)
                if not (is_fairer := self._bid(standing, standing.raised(floor), sweeps)):
                    high = gains.before(floor)
            has_moved |= is_fairer
        return has_moved or standing.is_tight

    def _bid(self, standing: Standing, question: Question, sweeps: int) -> bool:
        outcome: Outcome = self._auction.run(
            question, self._market.holdings(question, standing.best), sweeps
        )
        if outcome.used is None:
            self._tighten(standing, outcome.tariff)
        return self.take(standing, outcome.used)

    def _make_whole(self, standing: Standing, question: Question, found: Fractions) -> bool:
        """Find a whole answer near a fractional one."""
        if self.take(standing, self._auction.mend(question, found.likeliest).used):
            return True
        among = np.isinf(self._gains.of_pair)
        for pairs in (np.append(found.taken, standing.best), found.offered):
            among[pairs] = True
            if (used := self._formulation.answer(question, among)) is not None:
                standing.take(used)
                self.polish(standing, used)
                return True
        return False

    def _tighten(self, standing: Standing, tariff: Tariff) -> bool:
        """Rule out all that these prices refute. Returns whether that is anything new."""
        market, gains = self._market, self._gains
        excess = market.quotes(standing.boldest(), tariff).excess
        if excess <= 0:
            return False
        self._proof = tariff
        if standing.is_counting:
            price = tariff.band.get(standing.level, 0.0)
            more = int(min(excess / price * (1 - 1e-9), standing.count)) if price else 0
            standing.rule_out_room(standing.fewest + more)
            return True
        standing.rule_out_floor(standing.bound)
        low, is_step = standing.level, True
        while low < standing.bound:
            floor = gains.after(low) if is_step else gains.between(low, standing.bound)
            quotes = market.quotes(standing.raised(floor), tariff)
            if quotes.excess > 0:
                standing.rule_out_floor(floor)
            else:  # the same bundles would do up to their own worst outcome
                free = standing.settled.in_pool[market.owner] & (quotes.holdings.band == NONE)
                low = max(floor, market.outcomes(quotes.holdings.pair)[free].min(initial=np.inf))
            is_step = not is_step and quotes.excess <= 0
        return True
