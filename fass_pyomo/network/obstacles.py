"""Pairs that are allowed, and that no valid assignment can use because of their own service."""

import numpy as np

from fass_pyomo.common.arrays import Bools, Ints, totals
from fass_pyomo.common.phrases import counted, listed, quoted
from fass_pyomo.network.network import Network
from fass_pyomo.problem import Problem

_SHOWN = 3


def usable_pairs(network: Network) -> Bools:
    """Mark the pairs that fit their service, unless that can never reach its minimum load."""
    fits = network.sizes <= _room(network)[network.service]
    if not network.may_close:
        return fits
    return fits & (network.min_load <= _most_load(network))[network.service]


def obstacles(problem: Problem, network: Network, pairs: Ints) -> str:
    """Say why any of these pairs is not usable, in sentences that each start with a space."""
    pairs = pairs[~usable_pairs(network)[pairs]]
    pairs = pairs[np.argsort(network.sizes[pairs], kind="stable")]
    pairs = pairs[np.unique(network.service[pairs], return_index=True)[1]]
    said = [_obstacle(problem, network, pair) for pair in pairs[:_SHOWN].tolist()]
    if rest := len(pairs[_SHOWN:]):
        said.append(f"The like holds for {counted(rest, 'more service')}")
    return "".join(f" {sentence}." for sentence in said)


def _obstacle(problem: Problem, network: Network, pair: int) -> str:
    service, size = network.service[pair], network.sizes[pair]
    name, owner = listed(problem.service_labels(network.service[[pair]])), network.provider[service]
    room = _room(network)[service]
    has = f"has {counted(room, 'seat')}"
    if room < network.capacity[service]:
        has = f"gets {counted(room, 'seat')} at most from {quoted(problem.providers.names[owner])}"
    if size > room:
        who = quoted(problem.requests.names[network.request[pair]])
        return f"{name} {has}, and {who} takes {size:,}"
    least = network.min_load[service]
    lack = has if least > room else f"at most {_most_load(network)[service]:,} can come"
    return f"{name} needs a load of {least:,} to run, and {lack}"


def _room(network: Network) -> Ints:
    return np.minimum(network.capacity, network.provider_capacity[network.provider])


def _most_load(network: Network) -> Ints:
    room = _room(network)
    fits = network.sizes <= room[network.service]
    return np.minimum(totals(network.service[fits], network.sizes[fits], network.services), room)
