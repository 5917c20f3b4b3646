"""A graph's state, and the kernels' way to it: compiled or in the interpreter."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fass_pyomo.common.arrays import Floats, Ints
from fass_pyomo.engine.jit import interpreted
from fass_pyomo.engine.start import lay_out, link
from fass_pyomo.engine.state import ENTRY, new_state
from fass_pyomo.engine.storage import Arrays, Lists, Storage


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

    @property
    def is_plainly_infeasible(self) -> bool:
        """The kernels take it for granted that this is not so."""
        return bool(
            self.lower[: self.services].sum(dtype=np.int64) > len(self.start) - 1
            or (self.lower > self.upper).any()
            or (self.start[1:] == self.start[:-1]).any()
        )


class Workspace:
    def __init__(self, graph: Graph, compiled: bool) -> None:
        self.compiled = compiled
        self.store: Storage = Arrays if compiled else Lists
        store, requests, nodes = self.store, len(graph.start) - 1, len(graph.parent) + 1
        self.state = new_state(requests, graph.services, nodes, len(graph.cost), store)
        wholes = (graph.start, graph.parent, graph.lower, graph.upper)
        start, *bounds = (store.given(part, np.int64) for part in wholes)
        pairs = store.given(graph.service, np.int32), store.given(graph.cost, np.float64)
        self.run(lay_out, start, *pairs, *bounds, store.zeros(nodes, np.int32))

    def form(self, kernel: Any) -> Any:
        return kernel if self.compiled else interpreted(kernel)

    def run(self, kernel: Any, *arguments: Any) -> Any:
        return self.form(kernel)(self.state, *arguments)

    def column(self, part: str, field: str) -> NDArray[Any]:
        """Return one field of all the records in a part of the state."""
        return self.store.field(getattr(self.state, part), field)

    def scalar(self, name: str) -> Any:
        return self.column("scalars", name)[0].item()

    def link(self) -> None:
        """List the pairs by service, unless that is done. Many solves never need it."""
        if not self.scalar("is_linked"):
            entries = self.store.empty(len(self.state.options), ENTRY)
            self.state = self.state._replace(entries=entries)
            self.run(link, self.store.zeros(self.state.services, np.int32))
