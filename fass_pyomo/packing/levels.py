"""Settle the outcomes, one level after another.

A level is settled once a question shows that no assignment has fewer outcomes there. Totals that
must be at the level are then named and get floors of their own. For the others only their number is
fixed, since to choose among them could cost someone else.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from fass_pyomo.common.arrays import Ints
from fass_pyomo.packing.formulation import Formulation
from fass_pyomo.packing.profiles import profiles
from fass_pyomo.packing.question import Question
from fass_pyomo.packing.standing import Standing

if TYPE_CHECKING:
    from fass_pyomo.packing.shortcuts import Shortcuts

_MOST_NAMED = 8
"""Of more requests at a level, only those are named that could do no better alone."""


class Levels:
    def __init__(
        self, standing: Standing, formulation: Formulation, shortcuts: Shortcuts | None
    ) -> None:
        self._standing, self._formulation, self._shortcuts = standing, formulation, shortcuts

    def settle_next(self, before_milp: Callable[[], None]) -> None:
        standing, shortcuts = self._standing, self._shortcuts
        milps = 0
        while not standing.is_complete and not standing.is_tight:
            if milps == 0 and shortcuts is not None:
                if shortcuts.advance(standing) or shortcuts.narrow(standing, 0.001):
                    continue
                before_milp()
            self._ask_solver(milps)
            milps += 1
        if not standing.is_complete:
            standing.settle(self._named(by_solver=milps > 0 and shortcuts is not None))

    def _ask_solver(self, asked: int) -> None:
        """Every other question is for a long step, lest the level creep up one value at a time."""
        standing, gains = self._standing, self._standing.gains
        level, formulation = standing.level, self._formulation
        formulation.known = standing.best
        if asked % 2 == (self._shortcuts is not None) and not standing.is_counting:
            floor = gains.between(level, standing.bound) if asked else standing.bound
            if floor > gains.after(level):
                if not self._improves(formulation.answer(standing.raised(floor))):
                    standing.rule_out_floor(floor)
                return
        room = standing.count - 1
        if not self._improves(used := formulation.answer(standing.thinned(room), fewest=True)):
            standing.rule_out_room(room)
        elif formulation.proves_least and used is not None and level in gains.outcomes(used)[1]:
            standing.rule_out_room(int((gains.outcomes(used)[1] == level).sum()) - 1)

    def _improves(self, used: Ints | None) -> bool:
        if used is not None:
            self._standing.take(used)
            if self._shortcuts is not None:
                self._shortcuts.polish(self._standing, used)
        return used is not None

    def _named(self, by_solver: bool) -> Ints:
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
            and (stuck or self._cannot_rise(own, by_solver and len(holders) == 1))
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

    def _cannot_rise(self, request: int, by_solver: bool) -> bool:
        standing = self._standing
        floors, in_pool, bands, room = standing.raised(standing.level)
        floors[request] = standing.gains.after(standing.level)
        question = Question(floors, in_pool & (np.arange(len(floors)) != request), bands, room)
        assert self._shortcuts is not None
        return self._shortcuts.refutes(question, standing.best) or (
            by_solver and self._formulation.answer(question) is None
        )
