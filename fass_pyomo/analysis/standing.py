"""How everyone stands in an assignment: the loads, who is worst off, and what holds them there."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from fass_pyomo.analysis.moves import costs
from fass_pyomo.common.arrays import Bools, Ints
from fass_pyomo.network.flow import Arcs, flow_of
from fass_pyomo.network.network import Network
from fass_pyomo.outcomes import UNSERVED
from fass_pyomo.problem import Problem
from fass_pyomo.result import Result


class Bottleneck(NamedTuple):
    worst_off: Ints
    """The unserved requests or, if there are none, those with the worst value."""
    rivals: Ints
    """Those who hold the seats that the worst off would need, directly or down a chain."""
    services: Ints
    """The full services among which this group has all its better options."""
    providers: Ints
    """The providers whose limit keeps the group from a free seat, or from one that is added."""


class Standing:
    """An assignment on its problem's network, worked out once for all who ask about it."""

    def __init__(self, problem: Problem, choice: Ints) -> None:
        self.network = Network.of(problem)
        self.cost = costs(problem, choice)
        """Each request's, with lower being better; infinity if it is unserved."""
        self.used = choice[choice != UNSERVED]
        """The pairs in use."""
        self.load, self.provider_load = self.network.loads(self.used)

    @classmethod
    def of(cls, result: Result) -> "Standing":
        return cls(result.problem, result.choice)

    @cached_property
    def better(self) -> Bools:
        """Marks the pairs that their request would rather have."""
        return self.network.cost < self.cost[self.network.request]

    @property
    def is_full(self) -> Bools:
        """Marks the services with no free seat."""
        return self.load >= self.network.capacity

    @property
    def at_limit(self) -> Bools:
        """Marks the providers with no room."""
        return self.provider_load >= self.network.provider_capacity

    @cached_property
    def bottleneck(self) -> Bottleneck:
        """Follow each chain of moves from the worst off in which every mover stays above them."""
        network, cost = self.network, self.cost
        arcs, flow = Arcs.of(network), flow_of(network, self.used)
        arcs.upper[: network.pairs][network.cost >= cost.max()] = 0
        # A chain ends at a free seat, so nothing goes on from the sink.
        to_sink = arcs.head == arcs.nodes - 1
        arcs.lower[to_sink] = flow[to_sink]
        starts = np.zeros(arcs.nodes, dtype=bool)
        starts[-1] = True
        # Whoever has a chain to a free seat is held by a minimum load or a side constraint instead.
        could_leave = arcs.reached(flow, starts, backward=True)[: network.requests]
        worst_off = cost == cost.max()
        starts[-1], starts[: network.requests] = False, worst_off & ~could_leave
        ends = [network.requests, network.requests + network.services]
        requests, services, providers = np.split(arcs.reached(flow, starts)[:-1], ends)
        services &= self.is_full
        # A full service hides its provider's limit, which one more seat there would run into. Only
        # those who already are with that provider need no more room in it.
        homes = np.full(network.requests, UNSERVED)
        homes[network.request[self.used]] = network.provider[network.service[self.used]]
        seeking = np.isin(np.arange(network.requests), network.request[self.better])
        own = np.unique(homes[starts[: network.requests] & seeking])
        providers[np.setdiff1d(network.provider[services], own if len(own) == 1 else [])] = True
        return Bottleneck(
            np.flatnonzero(worst_off),
            np.flatnonzero(requests & ~worst_off),
            np.flatnonzero(services),
            np.flatnonzero(providers & self.at_limit),
        )
