"""Where one more seat helps most, found by adding it and solving again."""

from dataclasses import replace
from functools import cmp_to_key
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fass_pyomo.analysis.asking import Question
from fass_pyomo.analysis.outcome_costs import compared, costs, first_change
from fass_pyomo.analysis.standing import Standing
from fass_pyomo.common.arrays import Floats, Ints, totals
from fass_pyomo.common.phrases import listed, quoted
from fass_pyomo.outcomes import by_pair, is_plain
from fass_pyomo.result import Result, served_count
from fass_pyomo.tally import Wording

_COLUMNS = ["provider", "service", "raises", "lifts_from", "lifts_to", "worst", "served", "fewer"]
ADVISED = 5
FEWEST_MOVES_UP_TO = 2_000
"""Pairs. Beyond, the fewest moves can take long in a problem that is no flow."""


class _Seat(NamedTuple):
    row: list[Any]
    costs: Floats
    choice: Ints
    change: tuple[int, int | None, bool]
    """The provider, the service if any, and whether the provider's limit is raised."""


def helpful_seats(
    question: Question, result: Result, standing: Standing, tries: int | None
) -> tuple[pd.DataFrame, int, int]:
    """Return the seats that help, the best first, how many were tried, and how many could help.

    Only a limit that is reached can matter, unless side constraints, totals, sizes or closing tie
    the pairs together. Those in the bottleneck are tried first, then those that the worst-off
    requests would rather have.
    """
    network, cost, better = standing.network, standing.cost, standing.better
    is_full, at_limit = standing.is_full, standing.at_limit
    problem, plain = result.problem, is_plain(result.problem)
    if question.is_constrained or not plain:
        most = (
            network.requests if plain else totals(network.provider, standing.offered, len(at_limit))
        )
        is_full, at_limit = np.ones_like(is_full), network.provider_capacity < most
    wanted = np.full(network.services, -np.inf)
    np.maximum.at(wanted, network.service[better], cost[network.request[better]])
    of_provider = np.full(len(at_limit), -np.inf)
    np.maximum.at(of_provider, network.provider, wanted)
    group = standing.bottleneck
    is_full &= standing.offered > network.capacity
    # A place is a service, or the number of services plus a provider.
    places = np.flatnonzero(np.append(is_full, at_limit))
    in_group = np.isin(places, np.append(group.services, network.services + group.providers))
    places = places[np.lexsort((-np.append(wanted, of_provider)[places], ~in_group))]
    series = question.for_series(len(places))
    quick = series.options.get("solver") == "graph"
    if tries is None:
        work = 5_000_000 if quick else 100_000 if plain else 10_000
        tries = int(np.clip(work // (network.pairs + 1), 5, 200))
    # The engine is quickest from the answer that it has, and so finds the fewest moves at once.
    found, before, near = [], costs(problem, result.choice), result if quick else None
    for place in places[:tries].tolist():
        service = place if place < network.services else None
        provider = place - network.services if service is None else network.provider[service]
        seat = _try_seat(series, (provider, service, service is None), before, near)
        if service is not None and at_limit[provider]:
            both = _try_seat(series, (provider, service, True), before, near)
            seat = both if both and (not seat or _fairer_first(both, seat) < 0) else seat
        found.append(seat)
    # Of two changes that help alike, the smaller comes first.
    helpful = sorted(filter(None, found), key=lambda seat: seat.row[2] == "both")
    helpful.sort(key=cmp_to_key(_fairer_first))
    table = pd.DataFrame([seat.row for seat in helpful], columns=_COLUMNS)
    who, wording = [""] * len(table), Wording.of(result.problem)
    for k in separate_seats(table, ADVISED):
        after = helpful[k].choice
        if not quick and (plain or network.pairs <= FEWEST_MOVES_UP_TO):
            after = _widened(series, *helpful[k].change).solve_near(result).choice
        who[k] = _who_gains(wording, *compared(problem, result.choice, after))
    return table.assign(who=pd.Series(who, dtype=object)), len(found), len(places)


def separate_seats(seats: pd.DataFrame, most: int) -> list[int]:
    """Return the first rows, with only the best of those that raise one provider's limit."""
    raises_limit = (seats.raises != "service").to_numpy()
    again = seats.provider.where(raises_limit).duplicated().to_numpy() & raises_limit
    return np.flatnonzero(~again)[:most].tolist()


def _widened(question: Question, provider: int, service: int | None, raise_limit: bool) -> Question:
    """Add a seat to a service, to a provider's limit or to both."""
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
    for name in ("exclusions", "pairs", "values", "payments"):  # no seat changes these
        vars(wider)[name] = getattr(problem, name)
    return replace(question, problem=wider)


def _try_seat(
    question: Question, seat: tuple[int, int | None, bool], before: Floats, near: Result | None
) -> _Seat | None:
    """Returns None if the seat is no help."""
    problem, (provider, service, raise_limit) = question.problem, seat
    wider = _widened(question, *seat)
    result = wider.solve(previous=None) if near is None else wider.solve_near(near)
    after = costs(result.problem, result.choice)
    change = first_change(before, after)
    if change is None:
        return None
    sign = -1 if problem.maximize else 1
    row = [
        problem.providers.names[provider],
        None if service is None else problem.services.names[service],
        "provider" if service is None else "both" if raise_limit else "service",
        *(sign * cost if np.isfinite(cost) else np.nan for cost in change),
        result.metrics["worst"],
        served_count(result),
        int((before == change[0]).sum() - (after == change[0]).sum()),
    ]
    return _Seat(row, after, result.choice, seat)


def _who_gains(wording: Wording, before: Floats, after: Floats) -> str:
    """Name the worst off of those who gain, and count the others whose value changes."""
    problem, gainers = wording.problem, np.flatnonzero(after < before)
    first, *others = gainers[np.lexsort((after[gainers], -before[gainers]))]
    gets = wording.phrase(after[first] * (-1 if problem.maximize else 1))
    if by_pair(problem) and np.isfinite(before[first]):
        gets += f" in place of {wording.phrase(before[first] * (-1 if problem.maximize else 1))}"
    parts = [f"{quoted(problem.requests.names[first])} then gets {gets}"]
    for requests, *verbs in (
        (others, "also gains", "also gain"),
        (np.flatnonzero((after > before) & np.isfinite(after)), "loses", "lose"),
        (np.flatnonzero((after > before) & np.isinf(after)), "goes unserved", "go unserved"),
    ):
        if len(requests):
            parts.append(
                f"{listed(problem.requests.names[requests], 3)} {verbs[len(requests) > 1]}"
            )
    return "; ".join(parts)


def _fairer_first(one: _Seat, other: _Seat) -> int:
    change = first_change(one.costs, other.costs)
    return 0 if change is None else -1 if change[0] < change[1] else 1
