"""Drive the kernel from Python, in steps short enough for progress, a time limit and Ctrl-C."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from fass_pyomo.common.arrays import Floats, Ints
from fass_pyomo.engine.jit import interpreted
from fass_pyomo.engine.levels import INFEASIBLE, PAUSED, advance
from fass_pyomo.engine.start import link, rate, seat
from fass_pyomo.engine.state import FREE, RETIRED, UNSEATED, new_state

MOST_PAIRS = 2**31 - 2**28
"""Pairs and nodes together are numbered in 32 bits."""

_STEP = 2_000_000
"""Pairs scanned between two returns to Python: at most a few tenths of a second."""


class Graph(NamedTuple):
    """A problem as the engine takes it.

    Request r owns the pairs from `start[r]` up to `start[r + 1]`. The nodes are the services and
    then the providers. `parent`, `lower` and `upper` have an entry for each, and a `parent` of
    `len(parent)` is the sink. A pair that costs minus infinity does not count towards fairness.
    """

    start: Ints
    service: Ints
    cost: Floats
    services: int
    parent: Ints
    lower: Ints
    upper: Ints

    @classmethod
    def plain(cls, start: Ints, service: Ints, cost: Floats, capacity: Ints) -> Graph:
        """Return the graph of a problem with no providers and no minimum loads."""
        count = len(capacity)
        return cls(start, service, cost, count, np.full(count, count), capacity * 0, capacity)


class Engine:
    """One solve. It overwrites `graph.cost`.

    Parameters
    ----------
    choice
        A valid assignment to start from, which a graph with lower bounds needs.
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
        self._graph, self._compiled = graph, compiled
        self._form: Any = (lambda function: function) if compiled else interpreted
        # One set of types, so one compilation. Numba also tells read-only arrays from others.
        service = np.require(graph.service, np.int32, ["C", "W"])
        requests, nodes = len(graph.start) - 1, len(graph.parent) + 1
        self._state = new_state(requests, graph.services, nodes, service, graph.cost, compiled)
        bounds = (graph.start, graph.parent, graph.lower, graph.upper)
        self._form(link)(self._state, *(part.astype(np.int64) for part in bounds))
        if best_first is None:
            badness = np.empty(graph.services)
            self._form(rate)(self._state, ceiling, badness)
            best_first = badness.argsort(kind="stable")
        given = np.empty(0, np.int64) if choice is None else choice.astype(np.int64)
        self._form(seat)(self._state, given, best_first.astype(np.int64))
        self.is_infeasible = False

    @property
    def choice(self) -> Ints:
        """Each request's pair: a valid assignment once `is_seated`."""
        return np.array(self._state.request["choice"])

    @property
    def choice_so_far(self) -> Ints:
        """The pairs of the requests that are seated."""
        return self.choice[self._state.request["service"] != UNSEATED]

    @property
    def is_seated(self) -> bool:
        waiting = self._state.scalars["price"][0] == 0 and self._state.pending.size[0] > 0
        return not (waiting or self.is_infeasible)

    @property
    def proven(self) -> int:
        """How many requests, counted from the worst off, have their leximin cost."""
        return int(self._state.scalars["proven"][0])

    @property
    def levels(self) -> int:
        """How many levels have been settled."""
        return int(self._state.scalars["levels"][0])

    def step(self, work: int = MOST_PAIRS) -> bool:
        """Scan about so many pairs, or work for a moment. Returns False once all is done."""
        outcome = self._form(advance)(self._state, min(work, _STEP))
        self.is_infeasible = outcome == INFEASIBLE
        return outcome == PAUSED

    def tie_breaker(self, second: Floats | Ints) -> Engine:
        """Return an engine that keeps all that is settled, and is leximin in these costs."""
        graph, state, choice = self._graph, self._state, self.choice
        is_open = (state.key == FREE) & np.repeat(
            state.request["service"] != RETIRED, np.diff(graph.start)
        )
        is_open[choice] = True
        # A cost above every level in use rules a pair out, since the start is already valid.
        cost = np.where(is_open, second, second.max(initial=0) + 1.0)
        lower, upper = state.node["lower"][:-1], state.node["upper"][:-1]
        face = graph._replace(cost=cost, lower=lower, upper=upper)
        return Engine(face, choice=choice, compiled=self._compiled)
