"""Say why a problem has no valid assignment: who is in conflict, and what to relax."""

import numpy as np

from fass_pyomo.common.arrays import Bools, Ints, totals
from fass_pyomo.common.phrases import counted, listed, number, quoted
from fass_pyomo.errors import InfeasibleError
from fass_pyomo.network.feasibility import any_choice, fullest_flow, starved_group
from fass_pyomo.network.flow import components
from fass_pyomo.network.network import Network
from fass_pyomo.outcomes import is_plain
from fass_pyomo.parts import UNLIMITED
from fass_pyomo.problem import Exclusion, Problem

SHOWN = 5
"""How many separate conflicts or rules a message spells out."""
SERVE_SOME = "To serve as many as possible, use --allow-unserved."
MORE_SEATS = "Every service has one seat. Give more with --capacity or --table services=FILE."


def check_pins(problem: Problem) -> None:
    """Raise InfeasibleError if a pin cannot hold even on its own."""
    pins = problem.pins
    if len(pins) == 0:
        return
    found = problem.candidates.find(pins.request, pins.service)
    unusable = problem.pairs.find(pins.request, pins.service) < 0
    repeated = np.bincount(pins.request)[pins.request] > problem.demands[pins.request]
    wrong = np.flatnonzero(unusable | repeated)
    lines = []
    for pin in wrong[:SHOWN]:
        name, service = problem.requests.names[pins.request[pin]], pins.service[[pin]]
        if repeated[pin]:
            every = problem.service_labels(pins.service[pins.request == pins.request[pin]])
            kept = f"{demand:,}" if (demand := problem.demands[pins.request[pin]]) > 1 else "one"
            lines.append(f"{quoted(name)} is pinned to {listed(every)}. Keep {kept} of these pins.")
            continue
        obstacle = (
            f"{describe_exclusion(problem, found[pin])} rules that out. Relax one of the two."
            if found[pin] >= 0
            else f"that pair has no {problem.measure} or no access. Allow it, or drop the pin."
        )
        label = listed(problem.service_labels(service))
        lines.append(f"{quoted(name)} is pinned to {label}, but {obstacle}")
    if lines:
        raise infeasible(problem, lines, len(wrong), pins.request[wrong], pins.service[wrong])


def diagnose(problem: Problem, allow_unserved: bool = False) -> InfeasibleError:
    """Return the error for a problem that is known to have no valid assignment.

    By Hoffman's theorem, some group is either crowded (too few seats for its requests) or starved
    (too few requests for its minimum loads).
    """
    network = Network.of(problem, allow_unserved)
    return (
        impossible_minimum(problem)
        or _starved(problem, network)
        or _crowded(problem, network, allow_unserved)
    )


def describe_exclusion(problem: Problem, candidate: int) -> str:
    """Name the rules and limits that exclude one of `problem.candidates`."""
    candidates, requests, request = (
        problem.candidates,
        problem.requests,
        problem.candidates.request[candidate],
    )
    name = quoted(requests.names[request])
    service = listed(problem.service_labels(candidates.service[[candidate]]))
    parts = []
    for reason in Exclusion(int(problem.exclusions[candidate])):
        if reason == Exclusion.PIN:
            pinned = problem.service_labels(problem.pins.service[problem.pins.request == request])
            parts.append(f"the pin of {name} to {listed(pinned)}")
        elif reason == Exclusion.FORBID:
            parts.append(f"the rule that forbids {service} to {name}")
        else:
            column = str(reason.name).lower()
            limit, qos = (
                number(getattr(requests, column)[request]),
                number(candidates.measure[candidate]),
            )
            parts.append(f"the {column} of {name} ({limit}, where {service} gives {qos})")
    return " together with ".join(parts)


def impossible_minimum(problem: Problem) -> InfeasibleError | None:
    services, providers = problem.services, problem.providers
    over = np.flatnonzero(services.min_load > services.capacity)
    lines = [
        f"Service {listed(problem.service_labels(over[[k]]))} has a min_load of "
        f"{services.min_load[service]:,} and a capacity of {services.capacity[service]:,}. "
        "Lower the min_load or raise the capacity."
        for k, service in enumerate(over[:SHOWN])
    ]
    if lines:
        return infeasible(problem, lines, len(over), services=over)
    needed = totals(services.provider, services.min_load, len(providers))
    tight = np.flatnonzero((needed > providers.capacity) & (providers.capacity < UNLIMITED))
    demanding = np.flatnonzero(np.isin(services.provider, tight) & (services.min_load > 0))
    lines = [
        f"Provider {quoted(providers.names[provider])} has a capacity of "
        f"{providers.capacity[provider]:,}, but the min_load of "
        f"{listed(problem.service_labels(demanding[services.provider[demanding] == provider]))} "
        f"comes to {needed[provider]:,}. Lower a min_load or raise the provider's capacity."
        for provider in tight[:SHOWN]
    ]
    return infeasible(problem, lines, len(tight), None, demanding, tight) if lines else None


def _starved(problem: Problem, network: Network) -> InfeasibleError | None:
    group = starved_group(network, network.min_load) if network.min_load.any() else None
    if group is None:
        return None
    members, services = group.requests, np.flatnonzero(group.services)
    needed = int(network.min_load[services].sum())
    who = f"only {counted(len(members), 'request')}" if len(members) else "no request"
    names = f" ({listed(problem.requests.names[members])})" if len(members) else ""
    line = (
        f"The min_load of {listed(problem.service_labels(services))} calls for "
        f"{counted(needed, 'request')}, but {who} can go there{names}. Lower the min_load by "
        f"{needed - len(members):,} in all, or allow more requests there."
        + rules_to_relax(problem, group.spare, group.services)
    )
    return infeasible(problem, [line], 1, members, services)


def _crowded(problem: Problem, network: Network, allow_unserved: bool) -> InfeasibleError:
    arcs, flow, excess = fullest_flow(network)
    requests, services = network.requests, network.services
    crowded = arcs.reached(flow, excess > 0)
    inside = crowded[arcs.tail] & crowded[arcs.head]
    group = np.where(crowded, components(arcs.nodes, arcs.tail[inside], arcs.head[inside]), -1)
    has_room = arcs.reached(flow, excess < 0, backward=True)[requests : requests + services]
    groups = np.unique(group[:requests][crowded[:requests]])
    lines = []
    for label in groups[:SHOWN]:
        members, own, providers = np.split(group[:-1] == label, [requests, requests + services])
        short = int(excess[group == label].sum())
        lines.append(
            _crowded_line(problem, members, np.flatnonzero(own), np.flatnonzero(providers), short)
            + rules_to_relax(problem, members, has_room)
        )
    # Where requests may already go unserved, or pins alone are in conflict, that is no way out.
    helps = not allow_unserved and (
        len(problem.pins) == 0 or any_choice(Network.of(problem, True)) is not None
    )
    advice = SERVE_SOME if helps else ""
    if services < requests and (problem.services.capacity == 1).all():
        advice += f" {MORE_SEATS}"
    marked = np.split(crowded[:-1], [requests, requests + services])
    members, own, providers = map(np.flatnonzero, marked)
    return infeasible(problem, lines, len(groups), members, own, providers, advice.strip())


def _crowded_line(
    problem: Problem, members: Bools, services: Ints, providers: Ints, short: int
) -> str:
    names = problem.requests.names[members]
    if len(services) == 0:
        return f"Request {listed(names)} has no allowed service. Allow it one."
    line = (
        f"{counted(len(names), 'request')} ({listed(names)}) can reach only "
        f"{counted(len(names) - short, 'seat')}, at {listed(problem.service_labels(services))}. "
        f"{counted(short, 'more seat')} {'is' if short == 1 else 'are'} needed."
    )
    if len(pinned := problem.pins.request[members[problem.pins.request]]):
        line += f" A pin holds {listed(problem.requests.names[pinned])} there."
    if len(providers):
        line += f" The capacity of provider {listed(problem.providers.names[providers])} binds."
        holding = np.isin(problem.services.provider, providers) & (problem.services.min_load > 0)
        holding[services] = False
        if holding.any():
            labels = problem.service_labels(np.flatnonzero(holding))
            line += f" Part of it is held by the min_load of {listed(labels)}."
    return line + " Raise a capacity there, or allow these requests another service."


def rules_to_relax(problem: Problem, requests: Bools, services: Bools) -> str:
    """Name the rules that keep these requests from these services."""
    candidates = problem.candidates
    excluded = np.flatnonzero(problem.exclusions)
    useful = excluded[
        requests[candidates.request[excluded]] & services[candidates.service[excluded]]
    ]
    if candidates.size is not None:
        useful = useful[
            candidates.size[useful] <= problem.services.capacity[candidates.service[useful]]
        ]
    # One example for each request and kind of rule.
    kinds = (
        candidates.request[useful].astype(np.int64) * 2 ** len(Exclusion)
        + problem.exclusions[useful]
    )
    useful = useful[np.unique(kinds, return_index=True)[1]]
    rules = [describe_exclusion(problem, candidate) for candidate in useful[:SHOWN]]
    if len(useful) > SHOWN:
        rules.append(f"one of {len(useful) - SHOWN:,} more")
    verb = "would" if is_plain(problem) else "might"
    return f" It {verb} also help to relax {', or '.join(rules)}." if rules else ""


def infeasible(
    problem: Problem,
    lines: list[str],
    conflicts: int,
    requests: Ints | None = None,
    services: Ints | None = None,
    providers: Ints | None = None,
    advice: str = "",
) -> InfeasibleError:
    """Return the error that has these lines, which spell out the first of so many conflicts."""
    more = f"There are {conflicts - SHOWN:,} more conflicts." if conflicts > SHOWN else ""
    parts = ["No valid assignment exists.", *dict.fromkeys(lines), more, advice]
    return InfeasibleError(
        "\n".join(filter(None, parts)),
        () if requests is None else problem.requests.names[np.unique(requests)],
        () if services is None else problem.service_labels(np.unique(services)),
        () if providers is None else problem.providers.names[providers],
    )
