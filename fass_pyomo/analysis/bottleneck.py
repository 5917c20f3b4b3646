"""Who is worst off in an assignment, and what holds them there."""

from typing import NamedTuple

import numpy as np

from fass_pyomo.analysis.moves import costs
from fass_pyomo.common.arrays import Ints
from fass_pyomo.network.flow import Arcs, flow_of
from fass_pyomo.network.network import Network
from fass_pyomo.result import UNSERVED, Result


class Bottleneck(NamedTuple):
    worst_off: Ints
    """The unserved requests or, if there are none, those with the worst value."""
    rivals: Ints
    """Those who hold the seats that the worst off would need, directly or down a chain."""
    services: Ints
    """The full services among which this group has all its better options."""
    providers: Ints
    """The providers whose limit keeps the group from a free seat."""


def bottleneck(result: Result) -> Bottleneck:
    """Follow every chain of moves from the worst off in which each mover stays better than they."""
    network = Network.of(result.problem)
    cost = costs(result.problem, result.choice)
    served = result.choice[result.choice != UNSERVED]
    arcs, flow = Arcs.of(network), flow_of(network, served)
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
    load, provider_load = network.loads(served)
    return Bottleneck(
        np.flatnonzero(worst_off),
        np.flatnonzero(requests & ~worst_off),
        np.flatnonzero(services & (load >= network.capacity)),
        np.flatnonzero(providers & (provider_load >= network.provider_capacity)),
    )
