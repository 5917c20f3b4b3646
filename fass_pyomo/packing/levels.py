"""Settle the outcomes, one level after another.

A level is settled once a question shows that no assignment has fewer outcomes there. Totals that
must be at the level are then named and get floors of their own. For the others only their number is
fixed, since to choose among them could cost someone else.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from fass_pyomo.common.arrays import Ints
from fass_pyomo.common.clock import Clock
from fass_pyomo.packing.formulation import Formulation
from fass_pyomo.packing.profiles import profiles
from fass_pyomo.packing.question import Question
from fass_pyomo.packing.standing import Standing

if TYPE_CHECKING:
    from fass_pyomo.packing.shortcuts import Shortcuts

_PAIRS_A_SECOND = 10_000
"""A model of more pairs than this for each second left would not be solved in time."""
_MOST_NAMED = 8
"""Of more requests at a level, only those are named that could do no better alone."""


class Levels:
    def __init__(
        self,
        standing: Standing,
        formulation: Formulation,
        shortcuts: Shortcuts | None,
        clock: Clock,
    ) -> None:
        self._standing, self._formulation, self._shortcuts = standing, formulation, shortcuts
        self._clock = clock
        self._asked = 0
        """How many questions on this level the relaxation has left open."""

    def step(self) -> bool:
        """Find a fairer assignment, rule something out, or settle a level and return True."""
        standing, shortcuts = self._standing, self._shortcuts
        self._clock.check()
        if standing.is_tight:
            standing.settle(self._named())
            self._asked = 0
            return True
        if self._asked or shortcuts is None or not shortcuts.advance(standing):
            self._ask()
            self._asked += 1
        return False

    def _ask(self) -> None:
        """Every other question is for a long step, lest the level creep up one value at a time."""
        standing, gains = self._standing, self._standing.gains
        if self._asked % 2 == (self._shortcuts is not None) and not standing.is_counting:
            floor = gains.between(standing.level, standing.bound) if self._asked else standing.bound
            if floor > gains.after(standing.level):
                if self._is_refuted(standing.raised(floor)):
                    standing.rule_out_floor(floor)
                return
        room = standing.count - 1
        if self._is_refuted(standing.thinned(room), fewest=True):
            standing.rule_out_room(room)

    def _is_refuted(self, question: Question, fewest: bool = False) -> bool:
        """If not, some progress is made. `fewest` has a solver minimise the last band's count."""
        standing, shortcuts, formulation = self._standing, self._shortcuts, self._formulation
        if shortcuts is not None:
            for at_length in (False, True):
                if (has_answer := shortcuts.decide(standing, question, at_length)) is not None:
                    return not has_answer
                if (
                    self._bids_instead(question, shortcuts)
                    if at_length
                    else shortcuts.rally(standing)
                ):
                    return False
        formulation.known = standing.best
        if (used := formulation.answer(question, fewest=fewest)) is None:
            return True
        standing.take(used)
        if shortcuts is not None:
            shortcuts.improver.take(standing, used)
        return False

    def _bids_instead(self, question: Question, shortcuts: Shortcuts) -> bool:
        """Spend the time that is left on bidding, if the MILP could not be done in it."""
        pairs, standing = self._formulation.allowed(question).sum(), self._standing
        while pairs > _PAIRS_A_SECOND * self._clock.remaining:
            self._clock.check()
            if shortcuts.rally(standing) or shortcuts.improver.lift_the_rest(standing):
                return True
        return False

    def _named(self) -> Ints:
        """Return requests that are at the level in every fairest assignment."""
        standing, level = self._standing, self._standing.level
        request, outcomes = standing.gains.outcomes(standing.best)
        if not standing.gains.in_totals or level == -np.inf:
            return request[:0]
        holders = request[outcomes == level]
        is_stuck = standing.ceilings.of_request[holders] <= level
        may_ask = self._shortcuts is not None and (~is_stuck).sum() <= _MOST_NAMED
        named = [
            own
            for own, stuck in zip(holders.tolist(), is_stuck, strict=True)
            if (stuck or may_ask)
            and not self._may_be_lower(own)
            and (stuck or self._cannot_rise(own, self._asked > 0 and len(holders) == 1))
        ]
        return np.array(named, dtype=int)

    def _may_be_lower(self, request: int) -> bool:
        """Whether a request might be one of those in a band."""
        gains, bands = self._standing.gains, self._standing.settled.bands
        if len(bands) == 0:
            return False
        network = gains.network
        own = np.sort(gains.of_pair[network.start[request] : network.start[request + 1]])[::-1]
        if own[-1] == bands[0] == -np.inf:
            return True
        floor = gains.loosened(bands[np.isfinite(bands)]).min(initial=np.inf)
        found = profiles(own[np.isfinite(own)], int(network.demands[request]), floor, 20_000)
        return found is None or bool(np.isin(gains.rounded(found[1]), bands).any())

    def _cannot_rise(self, request: int, at_length: bool) -> bool:
        standing = self._standing
        floors, in_pool, bands, room = standing.raised(standing.level)
        floors[request] = standing.gains.after(standing.level)
        question = Question(floors, in_pool & (np.arange(len(floors)) != request), bands, room)
        assert self._shortcuts is not None
        return self._shortcuts.refutes(question, standing.best, at_length)
