"""The moves that lead from one assignment to another."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from fass_pyomo.analysis.outcome_costs import compared, costs, first_change
from fass_pyomo.common.arrays import Ints
from fass_pyomo.common.phrases import number, quoted, service_name
from fass_pyomo.outcomes import UNSERVED, has_several, slot_requests
from fass_pyomo.problem import Problem
from fass_pyomo.result import Result


def services_of(problem: Problem, choice: Ints) -> Ints:
    return np.append(problem.pairs.service, UNSERVED)[choice]


def choice_in(problem: Problem, result: Result) -> Ints:
    """Return a result of a variation of `problem` as positions in the problem's own pairs."""
    service = services_of(result.problem, result.choice)
    found = problem.pairs.find(slot_requests(problem), service)
    return np.where(service == UNSERVED, UNSERVED, found)


def movers(problem: Problem, before: Ints, after: Ints) -> Ints:
    """Return the requests whose services differ."""
    return np.unique(slot_requests(problem)[before != after])


def moves_table(problem: Problem, before: Ints, after: Ints, requests: Ints) -> pd.DataFrame:
    """Return a row for each service that these requests exchange. A missing one means unserved.

    `loss` is how much worse the new service is, and negative for a gain. With several services,
    `fares_worse` says whether the request does, all its moves taken together.
    """
    owner, old, new = requests, before[requests], after[requests]
    if has_several(problem):
        owner, old, new = _exchanges(problem, before, after, requests)
    table = pd.DataFrame({"request": problem.requests.names[owner]})
    for prefix, choice in (("from", old), ("to", new)):
        served = np.flatnonzero(choice != UNSERVED)
        rows = problem.table(choice[served]).set_axis(served)
        for column in ("provider", "service", "value"):
            table[f"{prefix}_{column}"] = rows[column]
    gain = table["to_value"] - table["from_value"]
    table["loss"] = -gain if problem.maximize else gain
    if has_several(problem):
        table["fares_worse"] = np.less(*compared(problem, before, after))[owner]
    return table


def _exchanges(
    problem: Problem, before: Ints, after: Ints, requests: Ints
) -> tuple[Ints, Ints, Ints]:
    """Match what each request gives up with what it takes instead, in the order of their values."""
    place = np.full(len(problem.requests), -1)
    place[requests] = np.arange(len(requests))
    owner, values, sides = slot_requests(problem), np.append(problem.values, 0), []
    for own, other in ((before, after), (after, before)):
        differs = np.where(own == UNSERVED, other != UNSERVED, ~np.isin(own, other))
        slots = np.flatnonzero(differs & (place[owner] >= 0))
        sides.append(slots[np.lexsort((values[own[slots]], place[owner[slots]]))])
    return owner[sides[0]], before[sides[0]], after[sides[1]]


def describe_moves(moves: pd.DataFrame, most: int = 40) -> list[str]:
    def place(provider: str, service: str, value: float) -> str:
        if pd.isna(service):
            return "no service"
        return f"{quoted(service_name(provider, service))} ({number(value)})"

    lines = [
        f"{quoted(move.request)} moves from "
        f"{place(move.from_provider, move.from_service, move.from_value)} to "
        f"{place(move.to_provider, move.to_service, move.to_value)}"
        + (f", and loses {move.loss:.6g}" if move.loss > 0 else "")
        for move in moves.head(most).itertuples()
    ]
    return lines + ([f"and {len(moves) - most:,} more moves"] if len(moves) > most else [])


def improving_chain(problem: Problem, before: Ints, after: Ints) -> Ints:
    """Return requests whose moves to `after`, on their own, make `before` fairer and keep it valid.

    The difference of two flows is a sum of cycles, each of which can be applied alone. If the sum
    is fairer, so is one of them. The one that helps the worst off is taken, with its most helped
    request first.
    """
    old, new = costs(problem, before), costs(problem, after)
    best, best_rank = np.empty(0, dtype=int), (-np.inf, 0)
    for chain in cycles(problem, services_of(problem, before), services_of(problem, after)):
        change = first_change(old[chain], new[chain])
        if change is not None and change[1] < change[0] and (change[0], -len(chain)) > best_rank:
            best, best_rank = chain, (change[0], -len(chain))
    return np.roll(best, -int(np.argmax(np.where(new[best] < old[best], old[best], -np.inf))))


def cycles(problem: Problem, before: Ints, after: Ints) -> Iterator[Ints]:
    """Split the change into cycles over services, providers and the sink. Yields their requests."""
    services = len(problem.services)
    sink = services + len(problem.providers)
    source, target = (np.where(s == UNSERVED, sink, s) for s in (before, after))
    leaving: dict[int, list[tuple[int, int | None]]] = defaultdict(list)
    change = np.bincount(target, minlength=sink + 1) - np.bincount(source, minlength=sink + 1)
    parent = np.append(services + problem.services.provider, np.full(sink - services, sink))
    np.add.at(change, parent[:services], change[:services].copy())
    for node in np.flatnonzero(change[:sink]).tolist():
        tail, head = (node, int(parent[node]))[:: 1 if change[node] > 0 else -1]
        leaving[tail] += [(head, None)] * abs(change[node])
    for request in np.flatnonzero(source != target).tolist():
        leaving[int(source[request])].append((int(target[request]), request))
    for node in list(leaving):
        path: list[tuple[int, int | None]] = []
        place: dict[int, int] = {}
        while leaving[node]:
            place[node] = len(path)
            head, mover = leaving[node].pop()
            path.append((node, mover))
            node = head
            if node in place:
                cycle, path = path[place[node] :], path[: place[node]]
                for member, _ in cycle:
                    del place[member]
                yield np.array([mover for _, mover in cycle if mover is not None], dtype=int)
