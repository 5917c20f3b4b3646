"""The cheapest flow under real costs, from a solver that takes whole ones.

The costs are rounded as finely as the solver can bear. Its answer is then nearly the cheapest, so
an arc with a large reduced cost is right for good (Tardos, 1985). The few others are solved again,
with their reduced costs rounded more finely, until only the floats' own error is left.
"""

import numpy as np

from fass_pyomo.backends import lemon
from fass_pyomo.common.arrays import Floats, Ints
from fass_pyomo.common.clock import Clock
from fass_pyomo.network.flow import Arcs, supplies
from fass_pyomo.network.network import Network

_NOISE = 2.0**-48
"""As a share of the largest cost."""


def cheapest_flow(network: Network, arcs: Arcs, cost: Floats, clock: Clock) -> Ints | None:
    """`arcs` are the network's, perhaps with narrower bounds. Returns None if they have no flow."""
    if (found := nearly_cheapest(network, arcs, cost, clock)) is None:
        return None
    flow, hops, index = found[0], _hops(network, arcs), np.flatnonzero(arcs.lower < arcs.upper)
    arcs, reduced = arcs.take(index), found[1][index]
    noise = _NOISE * np.abs(cost[index]).max(initial=0.0)
    while True:
        own = flow[index]
        gains = np.append(-reduced[own < arcs.upper], reduced[own > arcs.lower]).clip(0)
        if gains.max(initial=0.0) <= noise:
            return flow
        # A cheaper cycle has no arc that costs more than all its others can gain.
        count = 2 * len(index) + 1
        while 0 < 1.25 * len(index) < count:
            window = 1.01 * min(hops * gains.max(), gains.sum())
            count, near = len(index), np.flatnonzero(np.abs(reduced) <= window)
            near = near[arcs.take(near).on_cycles(flow[index[near]])]
            index, arcs, reduced = index[near], arcs.take(near).renumbered(), reduced[near]
            hops = min(hops, arcs.nodes)
        if len(index) == 0:
            return flow
        supply = arcs.inflow(arcs.lower - flow[index])
        if (found := _rounded(arcs, supply, reduced, hops, clock)) is None:
            return None
        flow[index], reduced = found


def nearly_cheapest(
    network: Network, arcs: Arcs, cost: Floats, clock: Clock
) -> tuple[Ints, Floats] | None:
    """Return a flow on a network's arcs and reduced costs that all but prove it, or else None."""
    if (arcs.lower > arcs.upper).any():
        return None
    flow, index = arcs.lower.copy(), np.flatnonzero(arcs.lower < arcs.upper)
    supply, reduced = supplies(network, arcs.nodes) + arcs.inflow(flow), np.zeros(len(flow))
    if len(index) == 0:
        return None if supply.any() else (flow, reduced)
    hops = _hops(network, arcs)
    if (found := _rounded(arcs.take(index), supply, cost[index], hops, clock)) is None:
        return None
    flow[index], reduced[index] = found
    return flow, reduced


def _hops(network: Network, arcs: Arcs) -> int:
    """The most arcs on a path: from one service to the next it passes a request or the sink.

    A node that the caller has added may be one more.
    """
    usual = network.requests + network.services + len(network.limited) + len(network.groups.most)
    return min(4 * network.services + 4 + arcs.nodes - 1 - usual, arcs.nodes)


def _rounded(
    arcs: Arcs, supply: Ints, cost: Floats, hops: int, clock: Clock
) -> tuple[Ints, Floats] | None:
    """Solve with rounded costs. `supply` is what the lower bounds leave to be sent."""
    most, by_scaling = lemon.largest_cost(arcs.nodes, len(cost), hops)
    unit = _unit(np.abs(cost), min(most, 2**52))
    whole = np.rint(cost / unit).astype(np.int64)
    # An arc that pays is filled, and may be emptied again at a cost.
    pays, room = whole < 0, arcs.upper - arcs.lower
    ends = np.where(pays, arcs.head, arcs.tail), np.where(pays, arcs.tail, arcs.head)
    flows = lemon.Flows(supply + arcs.inflow(room * pays), *ends, room, np.abs(whole))
    if (found := lemon.cheapest(flows, by_scaling, clock)) is None:
        return None
    flow, steps = found
    reduced = np.where(pays, -steps, steps) * unit + (cost - whole * unit)
    return np.where(pays, arcs.upper - flow, arcs.lower + flow), reduced


def _unit(sizes: Floats, most: int) -> float:
    """Return the step that the costs share if there is one, as with ranks, and else the finest."""
    largest = sizes.max() or 1.0
    gaps = np.diff(np.unique(np.append(sizes[:: len(sizes) // 4093 + 1], [0, largest])))
    steps = np.rint(largest / gaps[gaps > largest / most].min(initial=largest))
    share = sizes / largest * steps
    is_shared = np.abs(share - np.rint(share)).max() <= _NOISE * steps
    return largest / (steps if is_shared else most)
