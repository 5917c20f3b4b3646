"""Say what makes an assignment invalid, side constraints apart."""

import numpy as np

from fass_pyomo.common.arrays import Bools, Ints
from fass_pyomo.common.phrases import counted, listed, quoted
from fass_pyomo.network.diagnosis import describe_exclusion
from fass_pyomo.network.network import Network
from fass_pyomo.outcomes import UNSERVED, has_several
from fass_pyomo.parts import pair_keys
from fass_pyomo.problem import Problem
from fass_pyomo.reading.assembly.name_lookup import UNKNOWN
from fass_pyomo.reading.assignment import Matched

_SHOWN = 10


def validity_faults(
    problem: Problem, rows: Matched, allow_unserved: bool
) -> tuple[Ints, list[str]]:
    """Return the allowed pairs that the rows name, and all that is wrong."""
    known = (rows.request != UNKNOWN) & (rows.service != UNKNOWN)
    pair = np.where(known, problem.pairs.find(rows.request, rows.service), UNSERVED)
    used, network = np.unique(pair[pair != UNSERVED]), Network.of(problem)
    reasons = _name_faults(problem, rows, allow_unserved) + _barred(
        problem, rows, known & (pair == UNSERVED)
    )
    if has_several(problem):
        reasons += _bundle_faults(problem, network, rows, used)
    else:  # of several rows for one request, the last counts towards the loads
        choice = np.full(len(problem.requests), UNSERVED)
        choice[rows.request[pair != UNSERVED]] = pair[pair != UNSERVED]
        used = choice[choice != UNSERVED]
    return used, reasons + _load_faults(problem, network, used)


def _name_faults(problem: Problem, rows: Matched, allow_unserved: bool) -> list[str]:
    requests, services = rows.names["request"], rows.names["service"]
    ambiguous = np.isin(np.arange(len(requests)), rows.ambiguous)
    idle = np.ones(len(problem.requests), dtype=bool)
    idle[rows.request[rows.served & (rows.request != UNKNOWN)]] = False
    pinned = np.isin(np.arange(len(idle)), problem.pins.request)
    no_service = rows.served & (rows.service == UNKNOWN) & ~ambiguous
    twice = requests.duplicated() & (not has_several(problem))
    complaints = [
        (requests[rows.request == UNKNOWN], "The problem has no request {}."),
        (services[no_service], "The problem has no service {}, or not at that provider."),
        (services[ambiguous], "Several providers have a service {}. Add a 'provider' column."),
        (requests[twice], "More than one service is given to {}."),
        (problem.requests.names[idle & pinned], "No service is given to {}, in spite of a pin."),
    ]
    if not allow_unserved:
        text = "No service is given to {}. If that is intended, use --allow-unserved."
        complaints.append((problem.requests.names[idle & ~pinned], text))
    return [text.format(listed(names.unique())) for names, text in complaints if len(names)]


def _barred(problem: Problem, rows: Matched, barred: Bools) -> list[str]:
    requests, services, reasons = rows.names["request"], rows.names["service"], []
    found = problem.candidates.find(rows.request[barred], rows.service[barred])
    for row, candidate in zip(np.flatnonzero(barred)[:_SHOWN], found, strict=False):
        why = f"it has no {problem.measure} or no access"
        if candidate >= 0:
            why = f"that breaks {describe_exclusion(problem, candidate)}"
        reasons.append(f"{quoted(requests[row])} may not use {quoted(services[row])}: {why}.")
    return reasons + _and_more(barred)


def _bundle_faults(problem: Problem, network: Network, rows: Matched, used: Ints) -> list[str]:
    names, pairs, groups = problem.requests.names, problem.pairs, network.groups
    named = rows.served & (rows.request != UNKNOWN)
    # A service may stand in two rows, once with its provider and once without.
    keys = np.where(
        rows.service == UNKNOWN, -1 - np.arange(len(named)), pair_keys(rows.request, rows.service)
    )
    distinct = np.unique(keys[named], return_index=True)[1]
    given = np.bincount(rows.request[named][distinct], minlength=len(names))
    wrong = (given > 0) & (given != problem.demands)
    reasons = [
        f"{quoted(names[k])} is given {counted(given[k], 'different service')}, and needs "
        f"{problem.demands[k]:,}."
        for k in np.flatnonzero(wrong)[:_SHOWN]
    ] + _and_more(wrong)
    loads = network.group_loads(used)
    for group in np.flatnonzero(loads > groups.most)[:_SHOWN]:
        provider = network.provider[pairs.service[groups.pairs[groups.group == group][0]]]
        reasons.append(
            f"{quoted(names[groups.request[group]])} has {loads[group]:,} services of provider "
            f"{quoted(problem.providers.names[provider])}, and --per-provider is "
            f"{problem.per_provider}."
        )
    pins = problem.pins
    missed = (given[pins.request] > 0) & ~np.isin(pairs.find(pins.request, pins.service), used)
    reasons += _and_more(loads > groups.most) + [
        f"{quoted(names[pins.request[k]])} lacks "
        f"{listed(problem.service_labels(pins.service[[k]]))}, in spite of a pin."
        for k in np.flatnonzero(missed)[:_SHOWN]
    ]
    return reasons + _and_more(missed)


def _load_faults(problem: Problem, network: Network, used: Ints) -> list[str]:
    services, providers = problem.services, problem.providers
    load, provider_load = network.loads(used)
    short = (load < services.min_load) & ((load > 0) | (not problem.may_close))
    over = "over its capacity"
    reasons = []
    for kind, loads, bounds, wrong, relation in (
        ("Service", load, services.capacity, load > services.capacity, over),
        ("Service", load, services.min_load, short, "under its min_load"),
        ("Provider", provider_load, providers.capacity, provider_load > providers.capacity, over),
    ):
        shown = np.flatnonzero(wrong)[:_SHOWN]
        names = problem.service_labels(shown) if kind == "Service" else providers.names[shown]
        reasons += [
            f"{kind} {quoted(name)} has a load of {loads[k]:,}, {relation} of {bounds[k]:,}."
            for name, k in zip(names, shown, strict=True)
        ]
        reasons += _and_more(wrong)
    return reasons


def _and_more(wrong: Bools) -> list[str]:
    more = int(wrong.sum()) - _SHOWN
    return [f"There are {more:,} more like that."] if more > 0 else []
