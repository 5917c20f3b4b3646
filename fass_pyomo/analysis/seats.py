"""Where one more seat helps most, found by adding it and solving again."""

from dataclasses import replace
from functools import cmp_to_key
from typing import Any

import numpy as np
import pandas as pd

from fass_pyomo.analysis.asking import Question
from fass_pyomo.analysis.moves import costs, first_change
from fass_pyomo.analysis.standing import Standing
from fass_pyomo.common.arrays import Floats

_COLUMNS = ["provider", "service", "raises", "lifts_from", "lifts_to", "worst", "served"]


def helpful_seats(
    question: Question, standing: Standing, tries: int | None
) -> tuple[pd.DataFrame, int, int]:
    """Return the seats that help, the best first, how many were tried, and how many could help.

    Only a limit that is reached can matter, unless side constraints tie the pairs together. Those
    in the bottleneck are tried first, then those that the worst-off requests would rather have.
    """
    network, cost, better = standing.network, standing.cost, standing.better
    is_full, at_limit = standing.is_full, standing.at_limit
    if question.is_constrained:
        is_full, at_limit = np.ones_like(is_full), network.provider_capacity < network.requests
    wanted = np.full(network.services, -np.inf)
    np.maximum.at(wanted, network.service[better], cost[network.request[better]])
    of_provider = np.full(len(at_limit), -np.inf)
    np.maximum.at(of_provider, network.provider, wanted)
    group = standing.bottleneck
    is_full &= np.bincount(network.service, minlength=network.services) > network.capacity
    # A place is a service, or the number of services plus a provider.
    places = np.flatnonzero(np.append(is_full, at_limit))
    in_group = np.isin(places, np.append(group.services, network.services + group.providers))
    places = places[np.lexsort((-np.append(wanted, of_provider)[places], ~in_group))]
    series = question.for_series(len(places))
    if tries is None:
        quick = series.options.get("solver") == "graph"
        tries = int(np.clip((5_000_000 if quick else 100_000) // (network.pairs + 1), 5, 200))
    found = []
    for place in places[:tries].tolist():
        service = place if place < network.services else None
        provider = place - network.services if service is None else network.provider[service]
        seat = _try_seat(series, provider, service, service is None, cost)
        if service is not None and at_limit[provider]:
            both = _try_seat(series, provider, service, True, cost)
            seat = both if both and (not seat or _fairer_first(both, seat) < 0) else seat
        found.append(seat)
    helpful = sorted(filter(None, found), key=cmp_to_key(_fairer_first))
    return pd.DataFrame([row for row, _ in helpful], columns=_COLUMNS), len(found), len(places)


def _try_seat(
    question: Question, provider: int, service: int | None, raise_limit: bool, before: Floats
) -> tuple[list[Any], Floats] | None:
    """Add a seat to a service, to a provider's limit or to both. Returns None if it is no help."""
    problem = question.problem
    services, providers = problem.services, problem.providers
    capacity, limit = services.capacity.copy(), providers.capacity.copy()
    if service is not None:
        capacity[service] += 1
    limit[provider] += raise_limit
    wider = replace(
        problem,
        services=replace(services, capacity=capacity),
        providers=replace(providers, capacity=limit),
    )
    result = replace(question, problem=wider).solve(previous=None)
    after = costs(wider, result.choice)
    change = first_change(before, after)
    if change is None:
        return None
    sign = -1 if problem.maximize else 1
    row = [
        providers.names[provider],
        None if service is None else services.names[service],
        "provider" if service is None else "both" if raise_limit else "service",
        *(sign * cost if np.isfinite(cost) else np.nan for cost in change),
        result.metrics["worst"],
        len(result.values),
    ]
    return row, after


def _fairer_first(one: tuple[Any, Floats], other: tuple[Any, Floats]) -> int:
    change = first_change(one[1], other[1])
    return 0 if change is None else -1 if change[0] < change[1] else 1
