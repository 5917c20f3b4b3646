"""Make the best assignment fairer by bidding and by chains, with no solver."""

from collections.abc import Callable

import numpy as np

from fass_pyomo.common.arrays import Ints
from fass_pyomo.engine.market.state import Holdings
from fass_pyomo.packing.auction import Auction, Outcome
from fass_pyomo.packing.market import Market, Tariff
from fass_pyomo.packing.question import Question
from fass_pyomo.packing.shortlist import Shortlist
from fass_pyomo.packing.standing import Standing

_LEAST_POLISH, _FIRST_POLISH = 5_000_000, 300_000_000
"""In steps of the compiled searches."""
_PATIENCE = 2
"""Pauses of the chains with no rise in the level, after which it counts as stuck."""


class Improver:
    """Each method returns whether it has found a fairer assignment."""

    def __init__(self, market: Market, is_valid: Callable[[Ints], bool], seed: int) -> None:
        self._market, self._is_valid, self._auction = market, is_valid, Auction(market, seed)
        self._shortlist = Shortlist(market)
        self._polished_at = -2 * _FIRST_POLISH

    def first(self, question: Question) -> Ints | None:
        """Return any valid assignment, if bidding finds one."""
        used = self._auction.run(self._market, question).used
        return used if used is not None and self._is_valid(used) else None

    def take(self, standing: Standing, used: Ints | None, in_passing: bool = False) -> bool:
        """Offer an assignment, and what chains make of it.

        The work on those keeps pace with that which went into the assignment. `in_passing`, they
        end once the level is stuck below its bound, since the next bid would undo the rest.
        """
        if used is None or not self._is_valid(used):
            return False
        best = standing.best
        standing.take(used)
        if not standing.is_complete:
            self._polish(standing, used, in_passing)
        return standing.best is not best

    def _polish(self, standing: Standing, used: Ints, in_passing: bool) -> None:
        market, level, stuck = self._shortlist.around(used), standing.level, 0
        holdings = market.holdings(standing.settled, used)
        work = max(_LEAST_POLISH, (market.work - self._polished_at) // 2)

        def offer() -> None:
            if self._is_valid(own := market.used(holdings.pair)):
                standing.take(own)

        try:
            for _ in market.polish(holdings, level, work):
                offer()
                if in_passing and not (standing.is_complete or standing.is_counting):
                    stuck, level = (stuck + 1) * (standing.level == level), standing.level
                    if stuck == _PATIENCE:
                        return
            self._polished_at = market.work
        finally:
            offer()

    def mend(self, standing: Standing, question: Question, holdings: Holdings) -> bool:
        return self.take(standing, self._auction.mend(question, holdings))

    def narrow(
        self, standing: Standing, share: float, on_failure: Callable[[Tariff], object]
    ) -> bool:
        """Bisect until the level is within a share of what seems out of reach, then its count."""

        def reaches(question: Question) -> bool:
            used, tariff = self._bid(standing, question)
            if used is None:
                on_failure(tariff)
            return self.take(standing, used, in_passing=True)

        gains, best = standing.gains, standing.best
        high, fewest = standing.bound, standing.fewest
        while not (standing.is_complete or standing.is_tight):
            level, high, fewest = (
                standing.level,
                min(high, standing.bound),
                max(fewest, standing.fewest),
            )
            if standing.is_counting and fewest < standing.count:
                room = (fewest + standing.count - 1) // 2
                if not reaches(standing.thinned(room)):
                    fewest = room + 1
                elif standing.is_complete or standing.level > level:
                    break
            elif not standing.is_counting and high > level + share * abs(level):
                floor = gains.between(level, high)
                if not reaches(standing.raised(floor)):
                    high = gains.before(floor)
            else:
                break
        if standing.best is not best:
            self.take(standing, standing.best)
        return standing.best is not best

    def lift_the_rest(self, standing: Standing) -> bool:
        """Let ever more of the worst keep what they have, and ask more for the others."""
        gains, best, kept = standing.gains, standing.best, 1
        while (place := max(standing.proven, standing.unserved) + kept) + 1 < len(standing.values):
            request, outcomes = gains.outcomes(standing.best)
            has = np.full(gains.network.requests, np.inf)
            np.minimum.at(has, request, outcomes)
            low, high = standing.values[[place, min(place + kept, len(standing.values) - 1)]]
            wanted = np.minimum(
                gains.between(low, max(high, gains.after(low))), standing.ceilings.of_request
            )
            floors = np.where(has < low, has, wanted).clip(gains.lowest)
            question = Question.of(floors, standing.unserved)
            self.take(standing, self._bid(standing, question).used)
            kept *= 2
        return standing.best is not best

    def _bid(self, standing: Standing, question: Question) -> Outcome:
        return self._auction.run(self._shortlist.around(standing.best), question, standing.best)
