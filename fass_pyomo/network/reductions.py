"""Rewrites of a network that keep its leximin values."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fass_pyomo.common.arrays import Ints
from fass_pyomo.network.flow import Arcs, flow_of
from fass_pyomo.network.network import LOTS, Network
from fass_pyomo.parts import pair_keys
from fass_pyomo.problem import Problem


def best_seats(network: Network) -> Ints:
    """Return the pairs that a fairest or cheapest assignment can use.

    With N requests, one of a request's N best seats is always free, so it never needs a worse
    one. That fails if a minimum load or a provider's limit can force it away, or it needs several.
    """
    if network.min_load.any() or network.limited.any() or network.demand is not None:
        return np.arange(network.pairs)
    order = np.lexsort((network.cost, network.request))
    seats = np.cumsum(np.minimum(network.capacity, network.requests)[network.service[order]])
    before = np.append(0, seats)[network.start[:-1]]
    enough = order[seats - before[network.request] >= network.requests]
    limit = np.full(network.requests, np.inf)
    np.minimum.at(limit, network.request[enough], network.cost[enough])
    return np.flatnonzero(network.cost <= limit[network.request])


def usable_by_some(network: Network, choice: Ints) -> Ints:
    """Return the pairs that some assignment uses, given one. The network must be a flow."""
    flow = flow_of(network, choice)
    return np.flatnonzero((Arcs.of(network).on_cycles(flow) | (flow > 0))[: network.pairs])


def shuffled(network: Network, problem: Problem, seed: int) -> Network:
    """Put the requests and services in a random order, and draw a lot for each pair.

    The order keeps ties from favouring a row, but a method may still never reach one side of a tie.
    The lots give each a chance. Both depend on the names and the seed alone.
    """
    rng = np.random.default_rng(seed)
    ordered = by_names(network, problem, rng.permutation)
    lots = rng.integers(LOTS, size=network.pairs, dtype=np.int32)
    return replace(ordered, lots=lots)


def by_names(
    network: Network, problem: Problem, rearrange: Callable[[Ints], Ints] = np.asarray
) -> Network:
    """Number everything in the order of its names, so that the order of the rows plays no part."""
    requests = rearrange(problem.requests.names.argsort())
    provider_rank = np.argsort(problem.providers.names.argsort())
    name_rank = problem.services.names.factorize(sort=True)[0]
    by_name = np.lexsort((name_rank, provider_rank[problem.services.provider]))
    # The service that stands for "unserved", and its provider, stay last.
    services = np.append(rearrange(by_name), np.arange(len(by_name), network.services))
    request = np.argsort(requests).astype(np.int32)[network.request]
    service = np.argsort(services).astype(np.int32)[network.service]
    provider_rank = np.append(
        provider_rank, np.arange(len(provider_rank), len(network.provider_capacity))
    )
    renumbered = replace(
        network,
        request=request,
        service=service,
        capacity=network.capacity[services],
        min_load=network.min_load[services],
        provider=provider_rank[network.provider[services]],
        provider_capacity=network.provider_capacity[np.argsort(provider_rank)],
        request_origin=network.request_origin[requests],
        service_origin=network.service_origin[services],
        demand=None if network.demand is None else network.demand[requests],
        per_provider=None
        if network.per_provider is None
        else network.per_provider[np.argsort(provider_rank)],
    )
    return renumbered.take(np.argsort(pair_keys(request, service)))
