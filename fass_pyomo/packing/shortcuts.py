"""Raise a level and bound it by prices, which on a large problem spares most of the MILPs."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from fass_pyomo.backends.drivers.driver import Solver
from fass_pyomo.common.arrays import Ints
from fass_pyomo.common.clock import Clock
from fass_pyomo.engine.market.state import NONE, Holdings
from fass_pyomo.packing.formulation import Formulation
from fass_pyomo.packing.gains import Gains
from fass_pyomo.packing.improving import Improver
from fass_pyomo.packing.market import Market, Tariff
from fass_pyomo.packing.master import Fractions, Master
from fass_pyomo.packing.question import Question
from fass_pyomo.packing.seating import Seating
from fass_pyomo.packing.standing import Standing

_LARGE_LP = 1_500
"""Rows from which bidding narrows a level down before the relaxation is solved."""
_NODES, _SEATING_WORK = 200, 300_000_000
"""The effort of one branch and bound, over bundles and over knapsacks: about a second."""
_LONG = 20
"""How many times that effort a search gets before a solver takes over."""


class Shortcuts:
    def __init__(
        self, gains: Gains, formulation: Formulation, solver: Solver, seed: int, clock: Clock
    ) -> None:
        self._gains, self._formulation, self._clock = gains, formulation, clock
        self._market, network = Market(gains, clock), gains.network
        self.improver = Improver(self._market, formulation.is_valid, seed)
        self._driver = solver.opener(solver.options, clock)
        self._master = Master(self._market, self._driver)
        self._proof = Tariff(np.zeros(len(self._market.offers.upper)), {})
        """The prices that last refuted a question."""
        self._is_large = network.requests + network.services > _LARGE_LP
        self._knows_all_rules = not (network.may_close or formulation.is_constrained)
        self._lifted_at = -1
        self._solver_leads = False
        self._glanced: Question | None = None

    def close(self) -> None:
        self._driver.close()

    def advance(self, standing: Standing) -> bool:
        """Find a fairer assignment, or prove the level. Returns False if neither comes cheaply."""
        if self._tighten(standing, self._proof) and standing.is_tight:
            return True
        question = standing.boldest()
        if self.improver.mend(standing, question, self._market.holdings(question, standing.best)):
            return True
        if self._is_large and self._narrow(standing, 0.002):
            return True
        while not standing.is_tight:
            question = standing.boldest()
            found = self._master.relax(question, standing.best, self._proof)
            if isinstance(found, Fractions):
                return self._make_whole(standing, question, found)
            if found is None or not self._tighten(standing, found):
                return False
        return True

    def rally(self, standing: Standing) -> bool:
        """Before a long search, bid for what can be had. Returns whether the level has changed."""
        if self._narrow(standing, 0.001):
            return True
        if standing.proven > 2 * self._lifted_at:
            before, self._lifted_at = (standing.level, standing.count), standing.proven
            self.improver.lift_the_rest(standing)
            return standing.is_complete or before != (standing.level, standing.count)
        return False

    def decide(self, standing: Standing, question: Question, at_length: bool) -> bool | None:
        """Return whether a question has an answer, which is taken, or None if that stays open.

        With sizes, either our branching or the solver's may be far the quicker, and nothing tells
        which beforehand. So each gets a short turn before a long one, and the last to win starts.
        """
        can_glance = self._formulation.can_glance
        if self._gains.network.size is None or not self._knows_all_rules:
            return self._branch(standing, question, at_length)
        if self._solver_leads and not can_glance:
            return None
        if can_glance and (self._solver_leads or at_length) and question is not self._glanced:
            has_answer, self._glanced = self._glance(standing, question), question
            self._solver_leads = has_answer is not None
            if self._solver_leads:
                return has_answer
        has_answer = self._branch(standing, question, at_length)
        self._solver_leads = has_answer is None and at_length and not can_glance
        return has_answer

    def _glance(self, standing: Standing, question: Question) -> bool | None:
        self._formulation.known = standing.best
        found = self._formulation.glance(question, fewest=standing.level in question.bands)
        return False if found is False else self.improver.take(standing, found) or None

    def _branch(self, standing: Standing, question: Question, at_length: bool) -> bool | None:
        for guess in self._guesses(question, standing.best, at_length):
            if guess is None:
                return None
            if self.improver.mend(standing, question, guess):
                return True
        return False

    def refutes(self, question: Question, best: Ints, at_length: bool) -> bool:
        if self._market.quotes(question, self._proof).excess > 0:
            return True
        search = self._master.search(
            question, best, self._proof, _LONG * _NODES if at_length else 1
        )
        return not any(found is None or found.split is None for found in search)

    def _guesses(
        self, question: Question, best: Ints, at_length: bool
    ) -> Iterator[Holdings | None]:
        """Branch and bound. If this ends with no None, the question has no answer."""
        gains, effort = self._gains, _LONG if at_length else 1
        if not (self._knows_all_rules and (gains.in_totals or gains.network.size is not None)):
            yield None
        elif not gains.in_totals:
            for used in Seating(gains, question).search(
                self._driver, self._clock.check, effort * _SEATING_WORK
            ):
                yield None if used is None else self._market.holdings(question, used)
        else:
            # With few values, ties blunt the branching and the MILP of profiles is tight. With
            # many, that MILP is of no use.
            nodes = np.inf if at_length and gains.network.size is None else effort * _NODES
            for found in self._master.search(
                question, best, self._proof, 0 if at_length and gains.are_few else nodes
            ):
                yield found and found.likeliest
                if found and found.split is None:
                    yield None

    def _narrow(self, standing: Standing, share: float) -> bool:
        tighten = partial(self._tighten, standing, roughly=0.05)
        is_fairer = self.improver.narrow(standing, share, tighten)
        return is_fairer or standing.is_tight

    def _make_whole(self, standing: Standing, question: Question, found: Fractions) -> bool:
        """Find a whole answer near a fractional one."""
        if self.improver.mend(standing, question, found.likeliest):
            return True
        if self._gains.in_totals and not standing.is_counting and self._narrow(standing, 0.01):
            return True
        if self._knows_all_rules:
            may_branch = self._gains.in_totals and not self._solver_leads
            return may_branch and bool(self._branch(standing, question, False))
        among = np.isinf(self._gains.of_pair)
        among[found.taken] = among[standing.best] = True
        self._formulation.known = standing.best
        return self.improver.take(standing, self._formulation.answer(question, among))

    def _tighten(self, standing: Standing, tariff: Tariff, roughly: float = 0.0) -> bool:
        """Rule out what these prices refute, to a share of the gap. Returns whether any is new."""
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
        while standing.bound - low > roughly * (standing.bound - standing.level):
            floor = gains.after(low) if is_step else gains.between(low, standing.bound)
            quotes = market.quotes(standing.raised(floor), tariff)
            if quotes.excess > 0:
                standing.rule_out_floor(floor)
            else:  # the same bundles would do up to their own worst outcome
                free = standing.settled.in_pool[market.owner] & (quotes.holdings.band == NONE)
                low = max(floor, market.outcomes(quotes.holdings.pair)[free].min(initial=np.inf))
            is_step = not is_step and quotes.excess <= 0
        return True
