"""Drive the kernels from Python, in steps short enough for progress, a time limit and Ctrl-C."""

from __future__ import annotations

import numpy as np

from fass_pyomo.common.arrays import Floats, Ints
from fass_pyomo.engine.floods.labels import Flood
from fass_pyomo.engine.floods.pushing import flood
from fass_pyomo.engine.guesses.auction import by_auction
from fass_pyomo.engine.guesses.filling import by_filling
from fass_pyomo.engine.guesses.peeling import by_peeling
from fass_pyomo.engine.levels import advance
from fass_pyomo.engine.searches.sides import Side
from fass_pyomo.engine.start import seat
from fass_pyomo.engine.state import (
    DEAD,
    DONE,
    FREE,
    FREED,
    INFEASIBLE,
    NEEDS_ENTRIES,
    NEEDS_FLOOD,
    NEEDS_GUESS,
)
from fass_pyomo.engine.workspace import Graph, Workspace

MOST_PAIRS = 2**31 - 2**28
"""Pairs and nodes together are numbered in 32 bits."""

_STEP = 2_000_000
"""Pairs scanned between two returns to Python: at most a few tenths of a second."""
_PEEL_FROM = 5_000
"""With fewer requests, searches are too short for peeling to pay."""
_MOST_STUCK = 0.02
"""Peeling that leaves a larger share without a seat is not worth mending."""
_MENDING = 10
"""Searches find better paths than a flood, so they may read each pair so often to mend a guess."""


class Engine:
    """One solve.

    Parameters
    ----------
    choice
        An assignment to start from. It need not be valid.
    best_first
        The services in order, if the requests are known to rank them alike.
    ceiling
        The threshold, if the pairs are the entries of a matrix up to one.
    compiled
        False runs the same code in the interpreter.
    """

    def __init__(
        self,
        graph: Graph,
        *,
        choice: Ints | None = None,
        best_first: Ints | None = None,
        ceiling: float = np.nan,
        compiled: bool = True,
    ) -> None:
        self._graph = graph
        self._space = space = Workspace(graph, compiled)
        requests, nodes = len(graph.start) - 1, len(graph.parent) + 1
        self._sides = Side.empty(nodes, space.store), Side.empty(nodes, space.store)
        self._flood: Flood | None = None
        self._place = space.store.empty(requests, np.int32)
        sample = graph.cost[:: len(graph.cost) // 251 + 1]
        is_tied = len(np.unique(sample)) < len(sample) // 8
        self._may_peel = requests >= _PEEL_FROM and best_first is None and not is_tied
        self.is_infeasible = graph.is_plainly_infeasible
        if self.is_infeasible:
            return
        # A flood soon mends a guess among ties, and one in which many may go unserved.
        is_loose = is_tied or bool(np.isposinf(sample).any())
        if choice is not None:
            self._place = space.store.given(choice, np.int32)
        elif best_first is not None or not self._guess(is_loose):
            by_filling(space, self._place, best_first, float(ceiling))
        patience = len(graph.cost) // 16 if is_loose else _MENDING * len(graph.cost)
        space.run(seat, self._place, patience)

    @property
    def choice(self) -> Ints:
        """Each request's pair: a valid assignment while `is_valid`."""
        return np.array(self._space.column("request", "choice"), dtype=np.int32)

    @property
    def is_valid(self) -> bool:
        return self._space.scalar("price") > 0 and self._flood is None

    @property
    def level(self) -> float:
        """The costs above this one are the leximin ones."""
        return self._space.scalar("level")

    @property
    def levels(self) -> int:
        """How many levels have been settled, of those that left any choice."""
        return self._space.scalar("levels")

    @property
    def work(self) -> int:
        """About how many pairs have been scanned."""
        return self._space.scalar("work")

    def step(self, work: int = MOST_PAIRS) -> bool:
        """Scan about so many pairs, or work for a moment. Returns False once all is done."""
        if self.is_infeasible:
            return False
        space = self._space
        pause = self.work + min(work, _STEP if space.compiled else _STEP // 32 + 1)
        if self._flood is None:
            outcome = space.run(advance, self._sides, pause, self._may_peel)
        elif (outcome := space.run(flood, self._flood, pause)) == DONE:
            self._flood = None
            return True
        if outcome in (NEEDS_ENTRIES, NEEDS_FLOOD):
            space.link()
        if outcome == NEEDS_FLOOD:
            self._flood = Flood.empty(len(space.state.node), space.store)
        if outcome == NEEDS_GUESS and self._peel(space.state.queue.size[0] or len(self._place)):
            space.run(seat, self._place, _MENDING * len(self._graph.cost))
        self.is_infeasible = outcome == INFEASIBLE
        return outcome not in (DONE, INFEASIBLE)

    def face(self) -> tuple[Graph, Ints]:
        """Once all is done, return the graph of the leximin assignments, and which pairs it has."""
        graph, column = self._graph, self._space.column
        standing = np.asarray(self._space.state.standing)
        is_open = (standing == FREED) | ((standing != DEAD) & (graph.cost == FREE))
        seen = np.where(column("request", "key") == FREE, column("request", "seen"), -1)
        is_open &= column("node", "cut")[graph.service] <= np.repeat(seen, np.diff(graph.start))
        is_open[self.choice] = True
        pairs = np.flatnonzero(is_open)
        face = graph._replace(
            start=np.searchsorted(pairs, graph.start),
            service=graph.service[pairs],
            cost=graph.cost[pairs],
            lower=column("node", "lower")[:-1],
            upper=column("node", "upper")[:-1],
        )
        return face, pairs

    def tie_breaker(self, second: Floats | Ints) -> tuple[Engine, Ints]:
        """Return an engine that is leximin in these costs within the `face`, and its pairs."""
        face, pairs = self.face()
        face = face._replace(cost=second[pairs].astype(float))
        start = pairs.searchsorted(self.choice)
        return Engine(face, choice=start, compiled=self._space.compiled), pairs

    def _guess(self, is_loose: bool) -> bool:
        """Returns whether a guess is good enough."""
        requests = len(self._place)
        stuck = by_auction(self._space, self._place)
        if stuck <= requests / 2000 and not self._graph.lower.any():  # no guess could do better
            self._may_peel = False
        if stuck <= requests / 8 or (is_loose and stuck < requests):
            return True
        return self._may_peel and self._peel(requests)

    def _peel(self, unsettled: int) -> bool:
        """A second try would go wrong where the first did, so there is none."""
        self._may_peel = False
        return by_peeling(self._space, self._place) < unsettled * _MOST_STUCK
