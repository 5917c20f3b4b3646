"""Find by counting why a problem with demands, sizes or closing services has no valid assignment.

Sizes, closing, and minimum loads beside demands can also fail in ways that no count shows.
"""

from dataclasses import replace

import numpy as np

from fass_pyomo.common.arrays import Ints, totals
from fass_pyomo.common.phrases import counted, listed, quoted
from fass_pyomo.errors import InfeasibleError
from fass_pyomo.network.diagnosis import (
    MORE_SEATS,
    SERVE_SOME,
    SHOWN,
    impossible_minimum,
    infeasible,
    rules_to_relax,
)
from fass_pyomo.network.feasibility import best_pairs
from fass_pyomo.network.flow import Arcs
from fass_pyomo.network.network import Network
from fass_pyomo.network.obstacles import obstacles, usable_pairs
from fass_pyomo.outcomes import has_closing, has_sizes
from fass_pyomo.parts import UNLIMITED
from fass_pyomo.problem import Problem

_MOST_FLOW = 2**30
"""SciPy's maximum flow counts in 32 bits."""


def shortage(problem: Problem, allow_unserved: bool) -> InfeasibleError | None:
    """Return the error if some count proves that there is no valid assignment."""
    network = Network.of(problem)
    if not network.may_close and (error := impossible_minimum(problem)):
        return error
    counts = _Counts(problem, network, allow_unserved)
    return counts.pins() or counts.options() or counts.seats() or counts.minimums()


def no_assignment(problem: Problem, allow_unserved: bool) -> InfeasibleError:
    """Return the error for a problem that is known to have no valid assignment."""
    if error := shortage(problem, allow_unserved):
        return error
    has_minimums, limited = problem.services.min_load.any(), problem.providers.capacity < UNLIMITED
    if has_sizes(problem):
        cause = "the sizes cannot be shared out within the capacities"
        if limited.any():
            cause += f", with that of provider {listed(problem.providers.names[limited])}"
        cause += ", and the minimum loads" * bool(has_minimums)
    elif has_closing(problem):
        cause = "no choice of the services that run meets all their minimum loads"
    else:
        cause = "the minimum loads cannot be met together with the demands"
    line = (
        f"Counting finds no group that is short of seats, but {cause}. "
        f"Raise a capacity, {'lower a min_load, ' * bool(has_minimums)}or allow "
        "more pairs."
    )
    return infeasible(problem, [line], 1, advice=_advice(problem, allow_unserved))


def _advice(problem: Problem, allow_unserved: bool) -> str:
    """Serving nobody is valid unless pins or minimum loads call for someone."""
    free = len(problem.pins) == 0 and (problem.may_close or not problem.services.min_load.any())
    advice = [SERVE_SOME] if free and not allow_unserved else []
    return " ".join(advice + [MORE_SEATS] * bool((problem.services.capacity == 1).all()))


class _Counts:
    def __init__(self, problem: Problem, whole: Network, allow_unserved: bool) -> None:
        self._problem, self._whole, self._usable = problem, whole, usable_pairs(whole)
        self._network = whole.take(np.flatnonzero(self._usable))
        self._due = np.full(whole.requests, not allow_unserved)
        """Marks the requests that must be served."""
        self._due[problem.pins.request] = True
        self._allow_unserved, self._advice = allow_unserved, _advice(problem, allow_unserved)

    def pins(self) -> InfeasibleError | None:
        """Find pins that break a limit by themselves."""
        problem, network = self._problem, self._whole
        pins = np.sort(problem.pairs.find(problem.pins.request, problem.pins.service))
        service, (load, provider_load) = network.service[pins], network.loads(pins)
        provider = network.provider[service]
        groups, in_group = network.groups, network.group_loads(pins)
        if (over := (load > network.capacity)[service]).any():
            over = service == (first := service[over][0])
            fault = (
                f"take {counted(load[first], 'seat')}, and the capacity is "
                f"{network.capacity[first]:,}"
            )
        elif (over := (provider_load > network.provider_capacity)[provider]).any():
            over = provider == (first := provider[over][0])
            fault = (
                f"take {counted(provider_load[first], 'seat')}, and provider "
                f"{quoted(problem.providers.names[first])} has {network.provider_capacity[first]:,}"
            )
        elif (crowded := in_group > groups.most).any():
            over = np.isin(pins, groups.pairs[groups.group == crowded.argmax()])
            fault = f"are with one provider, and --per-provider is {problem.per_provider}"
        elif (over := ~self._usable[pins]).any():
            fault = "are to where the min_load can never be reached"
        else:
            return None
        requests, services = np.unique(network.request[pins[over]]), np.unique(service[over])
        line = (
            f"The pins of {listed(problem.requests.names[requests])} to "
            f"{listed(problem.service_labels(services))} {fault}. Drop a pin, or relax that limit."
        )
        return infeasible(problem, [line], 1, requests, services)

    def options(self) -> InfeasibleError | None:
        """Find requests that could not be served even if they were alone."""
        problem, network = self._problem, self._network
        alone = np.bincount(network.request[best_pairs(network)], minlength=network.requests)
        short = np.flatnonzero(self._due & (alone < network.demands))
        lines = [self._too_few_options(request, alone[request]) for request in short[:SHOWN]]
        return infeasible(problem, lines, len(short), short, advice=self._advice) if lines else None

    def _too_few_options(self, request: int, most: int) -> str:
        problem, whole = self._problem, self._whole
        own = np.arange(whole.start[request], whole.start[request + 1])
        usable, unusable = (whole.service[own[self._usable[own] == kind]] for kind in (True, False))
        line = (
            f"Request {quoted(problem.requests.names[request])} needs "
            f"{counted(problem.demands[request], 'service')}, and can have "
            + (
                f"only {most:,}, from {listed(problem.service_labels(usable))}."
                if most
                else "none."
            )
        )
        if most < len(usable):
            line += f" --per-provider {problem.per_provider} keeps it from more of those."
        return (
            line
            + obstacles(problem, whole, own)
            + (" Allow it more services." if len(unusable) == 0 else "")
            + rules_to_relax(
                problem, np.arange(whole.requests) == request, np.ones(whole.services, bool)
            )
        )

    def seats(self) -> InfeasibleError | None:
        """Find a crowded group, in seats and then in how many of the smallest requests fit."""
        network = self._network
        least = _least(network.request, network.sizes, network.requests)
        error = self._crowded(least, network.capacity, network.provider_capacity, "seat")
        if error or network.size is None:
            return error
        smallest = _least(network.service, network.sizes, network.services)
        places = network.capacity // smallest
        return self._crowded(least * 0 + 1, places, network.provider_capacity, "place")

    def _crowded(
        self, size: Ints, capacity: Ints, limit: Ints, unit: str
    ) -> InfeasibleError | None:
        problem, network = self._problem, self._network
        supply = np.where(self._due, size * network.demands, 0)
        if supply.sum(dtype=float) > _MOST_FLOW:
            return None
        arcs = self._arcs(size, capacity, limit)
        excess = np.zeros(arcs.nodes, dtype=np.int64)
        excess[: network.requests], excess[-1] = supply, -supply.sum()
        flow, excess = arcs.rebalance(arcs.lower, excess + arcs.inflow(arcs.lower))
        if not (excess > 0).any():
            return None
        ends = np.cumsum([network.requests, network.services, len(limit)])
        members, full, providers, _ = np.split(arcs.reached(flow, excess > 0), ends)
        members &= self._due
        needed, short = int(supply[members].sum()), int(excess[excess > 0].sum())
        names = problem.requests.names[members]
        differ = unit == "seat" and (network.sizes != size[network.request]).any()
        line = (
            f"{'Even if each pair had the least size of its request, ' * bool(differ)}"
            f"{counted(len(names), 'request')} ({listed(names)}) "
            f"{'would need' if differ else 'needs' if len(names) == 1 else 'need'} "
            f"{counted(needed, unit)}, "
            f"and {'could' if differ else 'can'} get only {needed - short:,}"
            + (", since no more of such sizes fit." if unit == "place" else ".")
            + f" They run out at {listed(problem.service_labels(np.flatnonzero(full)))}."
        )
        if providers.any():
            line += f" The capacity of provider {listed(problem.providers.names[providers])} binds."
        if len(pinned := np.unique(problem.pins.request[full[problem.pins.service]])):
            line += f" A pin holds {listed(problem.requests.names[pinned])} there."
        line += obstacles(problem, self._whole, np.flatnonzero(members[self._whole.request]))
        if len(network.groups.most) and not self._without_per_provider().seats():
            line += f" There would be enough without --per-provider {problem.per_provider}."
        line += " Raise a capacity there, or allow these requests another service."
        line += rules_to_relax(problem, members, ~full)
        return infeasible(
            problem,
            [line],
            1,
            np.flatnonzero(members),
            np.flatnonzero(full),
            np.flatnonzero(providers),
            self._advice,
        )

    def _without_per_provider(self) -> "_Counts":
        problem = replace(self._problem, per_provider=None)
        return _Counts(problem, Network.of(problem), self._allow_unserved)

    def minimums(self) -> InfeasibleError | None:
        """Find services whose minimum loads outnumber all that the requests can bring."""
        problem, network = self._problem, self._network
        largest = -_least(network.request, -network.sizes, network.requests)
        supply = largest.clip(0) * network.demands
        if network.may_close or not 0 < network.min_load.sum(dtype=float) <= _MOST_FLOW:
            return None
        if supply.sum(dtype=float) > _MOST_FLOW:
            return None
        arcs = self._arcs(
            largest.clip(0), network.min_load, network.provider_capacity * 0 + UNLIMITED
        )
        pins = np.flatnonzero(arcs.lower[: network.pairs])
        # A pin takes up one of its request's services, even where no minimum calls for that.
        brought = totals(network.service[pins], network.sizes[pins], network.services)
        own = slice(network.pairs, network.pairs + network.services)
        arcs.upper[own] = (network.min_load - brought).clip(0)
        arcs.upper[:] -= np.where(np.arange(len(arcs.upper)) < own.start, arcs.lower, 0)
        grouped = totals(arcs.tail[pins], arcs.lower[pins], arcs.nodes)
        last = slice(own.stop + len(network.limited), None)
        arcs.upper[last] -= grouped[arcs.head[last]]
        supply -= totals(network.request[pins], arcs.lower[pins], network.requests)
        arcs.lower[:] = 0
        excess = np.zeros(arcs.nodes, dtype=np.int64)
        excess[: network.requests], excess[-1] = supply, -supply.sum()
        flow, _ = arcs.rebalance(arcs.lower, excess)
        if not (lacking := arcs.upper[own] - flow[own]).any():
            return None
        starts = np.zeros(arcs.nodes, dtype=bool)
        starts[network.requests + np.flatnonzero(lacking)] = True
        arcs.upper[own] = flow[own] = 0
        starved = arcs.reached(flow, starts, backward=True)[network.requests :][: network.services]
        services = np.flatnonzero(starved)
        needed, members = (
            int(network.min_load[services].sum()),
            np.unique(network.request[starved[network.service]]),
        )
        line = (
            f"The min_load of {listed(problem.service_labels(services))} calls for "
            f"{counted(needed, 'seat')} to be taken, and the requests that can go there take at "
            f"most {needed - lacking.sum():,}."
            + obstacles(problem, self._whole, np.flatnonzero(starved[self._whole.service]))
            + " Lower the min_load, allow more requests there, or let a service have nobody with "
            "--may-close."
        )
        return infeasible(problem, [line], 1, members, services)

    def _arcs(self, size: Ints, capacity: Ints, limit: Ints) -> Arcs:
        """Return the flow in which each pair carries its request's `size`, in any fractions."""
        network = self._network
        limit, capacity = limit.clip(max=_MOST_FLOW), capacity.clip(max=_MOST_FLOW)
        network = replace(network, size=network.sizes, capacity=capacity, provider_capacity=limit)
        arcs, pairs = Arcs.of(network), slice(network.pairs)
        own = slice(network.pairs, network.pairs + network.services)
        size = size.clip(max=_MOST_FLOW)
        arcs.upper[pairs] = size[network.request]
        arcs.lower[pairs] *= size[network.request]
        arcs.lower[own], arcs.upper[own] = 0, capacity
        arcs.upper[own.stop + len(limit) :] *= size[network.groups.request]
        np.minimum(arcs.upper, _MOST_FLOW, out=arcs.upper)
        return arcs


def _least(group: Ints, amount: Ints, groups: int) -> Ints:
    least = np.full(groups, UNLIMITED)
    np.minimum.at(least, group, amount)
    return least
