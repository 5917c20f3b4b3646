"""Find any valid assignment."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fass_pyomo.common.arrays import Bools, Ints, earlier_equals, row_starts
from fass_pyomo.network.flow import Arcs, flow_of, supplies
from fass_pyomo.network.network import Network
from fass_pyomo.outcomes import UNSERVED
from fass_pyomo.parts import UNLIMITED, pair_keys


def fullest_flow(network: Network, wishes: Ints | None = None) -> tuple[Arcs, Ints, Ints]:
    """Serve as many requests as the bounds allow. Returns the arcs, the flow and the excess.

    The search starts from `wishes`, pairs within each request's demand, which may overfill a
    service. The minimum loads must fit within the capacities of their services and providers.
    """
    arcs = Arcs.of(network)
    wished = flow_of(network, np.empty(0, dtype=int) if wishes is None else wishes)
    flow = np.clip(wished, arcs.lower, arcs.upper)
    return arcs, *arcs.rebalance(flow, supplies(network, arcs.nodes) + arcs.inflow(flow))


class Starved(NamedTuple):
    """Services whose seats outnumber all the requests that can use them."""

    services: Bools
    requests: Ints
    spare: Bools
    """The requests that the other seats can do without."""


def starved_group(network: Network, seats: Ints) -> Starved | None:
    """Try to fill so many seats of each service. Returns None if that can be done."""
    unlimited = np.full_like(network.provider_capacity, UNLIMITED)
    offered = replace(network, capacity=seats, min_load=seats * 0, provider_capacity=unlimited)
    whole, flow, excess = fullest_flow(offered)
    own = slice(network.requests, network.requests + network.services)
    short = np.zeros(whole.nodes, dtype=bool)
    short[own] = flow[network.pairs :][: network.services] < seats
    if not short.any():
        return None
    pairs = np.arange(network.pairs)
    arcs = whole.take(pairs)
    services = arcs.reached(flow[pairs], short, backward=True)[own]
    spare = arcs.reached(flow[pairs], excess > 0)[: network.requests]
    return Starved(services, np.unique(network.request[services[network.service]]), spare)


def any_choice(network: Network, wishes: Ints | None = None) -> Ints | None:
    """Return a valid assignment that is near `wishes`, or None if there is none."""
    if (network.min_load > np.minimum(network.capacity, network.requests)).any():
        return None
    _, flow, excess = fullest_flow(network, wishes)
    return None if excess.any() else np.flatnonzero(flow[: network.pairs])


def serving_most(network: Network, choice: Ints) -> Ints:
    """Change a valid assignment into one that leaves as few requests unserved as possible."""
    idle = choice[np.isinf(network.cost[choice])]
    if len(idle) == 0:
        return choice
    arcs, flow = Arcs.of(network), flow_of(network, choice)
    # Close the way to "unserved", and send those who took it to the sink by real services. Then
    # those that find no seat take it again. A served request is only ever moved, never dropped.
    closed = np.append(np.flatnonzero(np.isinf(network.cost)), network.pairs + network.services - 1)
    arcs.upper[closed] = flow[closed] = 0
    excess = np.zeros(arcs.nodes, dtype=np.int64)
    excess[network.request[idle]], excess[-1] = 1, -len(idle)
    flow, excess = arcs.rebalance(flow, excess)
    flow[idle[excess[network.request[idle]] > 0]] = 1
    return np.flatnonzero(flow[: network.pairs])


def best_pairs(network: Network) -> Ints:
    """Return the pairs that each request would take if it were alone: good wishes to start from."""
    if network.demand is not None:
        order = preference_order(network)
        order = order[network.origin[order] != UNSERVED]
        if len(network.groups.most):
            provider = network.provider[network.service[order]]
            assert network.per_provider is not None
            order = order[
                earlier_equals(pair_keys(network.request[order], provider))
                < network.per_provider[provider]
            ]
        request = network.request[order]
        place = np.arange(len(order)) - row_starts(request, network.requests)[request]
        return np.sort(order[place < network.demand[request]])
    best = np.full(network.requests, np.inf)
    np.minimum.at(best, network.request, network.cost)
    pairs = np.flatnonzero(network.cost == best[network.request])
    return pairs[np.diff(network.request[pairs], prepend=-1) > 0]


def preference_order(network: Network) -> Ints:
    """Order the pairs by request, and each request's with its pins first and then from the best."""
    key = (
        network.cost if network.pinned is None else np.where(network.pinned, -np.inf, network.cost)
    )
    if network.pairs < 100 * network.requests:
        return np.lexsort((key, network.request))
    ends = pairwise(network.start.tolist())  # many short sorts beat one long one
    return np.concatenate([first + key[first:end].argsort(kind="stable") for first, end in ends])
