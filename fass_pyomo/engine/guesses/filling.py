"""Fill the best services that have enough seats, from the worst of them up.

Each gets the requests that mind it least. Where all requests rank the services alike, that is
already leximin, or close. Whoever is left takes the best free seat, or else the best service.
"""

import numpy as np

from fass_pyomo.common.arrays import Floats, Ints
from fass_pyomo.engine.containers import NONE
from fass_pyomo.engine.heap import TOP, clear, lower, pop
from fass_pyomo.engine.jit import inlined, kernel, unsigned
from fass_pyomo.engine.state import State
from fass_pyomo.engine.storage import Record
from fass_pyomo.engine.workspace import Workspace


def by_filling(space: Workspace, place: Ints, best_first: Ints | None, ceiling: float) -> None:
    space.link()
    if best_first is None:
        badness = space.store.empty(space.state.services, np.float64)
        space.run(rate, ceiling, badness)
        best_first = np.argsort(badness, kind="stable")
    space.run(fill, place, space.store.given(best_first, np.int64), space.state.pending.item)


@kernel
def rate(state: State, ceiling: float, badness: Floats) -> None:
    """Rate each service by the mean cost of its pairs.

    If the pairs are all those of a matrix up to `ceiling`, their total distance below that is the
    better guide. Otherwise `ceiling` is NaN.
    """
    for service in range(state.services):
        own, total = state.node[service], 0.0
        for position in range(own.begin, own.end):
            total += state.entries[unsigned(position)].key
        size = own.end - own.begin
        mean = total / size if size else np.inf
        badness[service] = mean if ceiling != ceiling else total - size * ceiling


@kernel
def fill(state: State, place: Ints, best_first: Ints, offered: Ints) -> None:
    for request in range(len(state.request)):
        place[request] = NONE
    needed = seats = 0
    while needed < len(best_first) and seats < len(state.request):
        seats += state.node[best_first[needed]].upper
        needed += 1
    spare = max(0, seats - len(state.request))
    for position in range(needed - 1, -1, -1):
        service = best_first[position]
        _fill_service(state, place, service, _free_seats(state, service) - spare, offered)
        spare = 0
    for request in range(len(state.request)):
        if place[request] == NONE:
            _take(state, place, request, _best_free_pair(state, state.request[request]))
    for node in state.node:
        node.load = 0


@inlined
def _free_seats(state: State, node: int) -> int:
    seats = len(state.request)
    while state.node[node].parent != NONE:
        seats = min(seats, state.node[node].upper - state.node[node].load)
        node = state.node[node].parent
    return seats


@inlined
def _take(state: State, place: Ints, request: int, pair: int) -> None:
    place[request] = pair
    node = state.options[pair].service
    if _free_seats(state, node) > 0:
        while node != NONE:
            state.node[node].load += 1
            node = state.node[node].parent


@inlined
def _best_free_pair(state: State, own: Record) -> int:
    best, free = own.begin, NONE
    for pair in range(own.begin, own.end):
        option = state.options[unsigned(pair)]
        best = pair if option.key < state.options[best].key else best
        is_better = free == NONE or option.key < state.options[free].key
        if is_better and _free_seats(state, option.service) > 0:
            free = pair
    return best if free == NONE else free


@inlined
def _fill_service(state: State, place: Ints, service: int, seats: int, offered: Ints) -> None:
    """Give seats of a service to the unseated requests for which it costs least."""
    own, chosen = state.node[service], state.queue
    to_beat = np.nan
    for position in range(own.begin, own.end if seats > 0 else own.begin):
        entry = state.entries[unsigned(position)]
        if entry.key >= to_beat or place[unsigned(entry.request)] != NONE:
            continue
        if chosen.size[0] == seats:
            pop(chosen)
        lower(chosen, entry.request, -entry.key)
        offered[entry.request] = entry.pair
        to_beat = -chosen.key[TOP] if chosen.size[0] == seats else np.nan
    for slot in range(TOP, TOP + chosen.size[0]):
        _take(state, place, chosen.node[slot], offered[chosen.node[slot]])
    clear(chosen)
