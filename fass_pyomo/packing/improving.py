"""Make the best assignment fairer by bidding and by chains, with no solver."""

from collections.abc import Callable

import numpy as np

from fass_pyomo.common.arrays import Ints
from fass_pyomo.engine.market.state import Holdings
from fass_pyomo.packing.auction import Auction
from fass_pyomo.packing.market import Market, Tariff
from fass_pyomo.packing.question import Question
from fass_pyomo.packing.standing import Standing

_LEAST_POLISH, _FIRST_POLISH = 5_000_000, 300_000_000
"""In steps of the compiled searches."""


class Improver:
    """Each method returns whether it has found a fairer assignment."""

    def __init__(self, market: Market, is_valid: Callable[[Ints], bool], seed: int) -> None:
        self._market, self._is_valid, self._auction = market, is_valid, Auction(market, seed)
        self._polished_at = -2 * _FIRST_POLISH

    def first(self, question: Question) -> Ints | None:
        """Return any valid assignment, if bidding finds one."""
        used = self._auction.run(question, self._market.holdings(question)).used
        return used if used is not None and self._is_valid(used) else None

    def take(self, standing: Standing, used: Ints | None) -> bool:
        """Offer an assignment, and what chains make of it.

        The work on those keeps pace with that which went into the assignment.
        """
        if used is None or not self._is_valid(used):
            return False
        market, taken = self._market, [standing.take(used)]
        if not standing.is_complete:
            work = max(_LEAST_POLISH, (market.work - self._polished_at) // 2)
            stages = market.polished(used, standing.settled, standing.level, work)
            taken += [self._is_valid(own) and standing.take(own) for own in stages]
            self._polished_at = market.work
        return any(taken)

    def mend(self, standing: Standing, question: Question, holdings: Holdings) -> bool:
        return self.take(standing, self._auction.mend(question, holdings))

    def narrow(
        self, standing: Standing, share: float, on_failure: Callable[[Tariff], object]
    ) -> bool:
        """Bisect until the level is within a share of what seems out of reach, then its count."""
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
                if not self._bid(standing, standing.thinned(room), on_failure):
                    fewest = room + 1
                elif standing.is_complete or standing.level > level:
                    break
            elif not standing.is_counting and high > level + share * abs(level):
                floor = gains.between(level, high)
                if not self._bid(standing, standing.raised(floor), on_failure):
                    high = gains.before(floor)
            else:
                break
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
            self._bid(standing, question, lambda _: None)
            kept *= 2
        return standing.best is not best

    def _bid(
        self, standing: Standing, question: Question, on_failure: Callable[[Tariff], object]
    ) -> bool:
        used, tariff = self._auction.run(question, self._market.holdings(question, standing.best))
        if used is None:
            on_failure(tariff)
        return self.take(standing, used)
