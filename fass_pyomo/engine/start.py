"""Set up the state: the lists of pairs, and a greedy first assignment."""

import numpy as np

from fass_pyomo.common.arrays import Floats, Ints
from fass_pyomo.engine.heap import clear, lower, pop
from fass_pyomo.engine.jit import inlined, kernel, unsigned
from fass_pyomo.engine.state import FREE, NONE, UNSEATED, State, assign, push


@kernel
def link(state: State, start: Ints, parent: Ints, least: Ints, most: Ints) -> None:
    """Fill in the requests, the nodes and `entries`."""
    # The scattered counts go to a small array, which stays in the cache where the nodes do not.
    cursor, children = state.touched.item, len(parent)
    cursor[:] = 0
    for service in state.service:
        cursor[unsigned(service)] += 1
    for child in range(children):
        cursor[parent[child]] += 1
    position = 0
    for number in range(children + 1):
        own = state.node[number]
        own.begin, own.end, own.first = position, position + cursor[number], NONE
        own.parent = NONE
        cursor[number], position = position, own.end
    for child in range(children):
        own = state.node[child]
        own.parent, own.lower, own.upper = parent[child], least[child], most[child]
        state.entries[cursor[own.parent]].owner = child
        cursor[own.parent] += 1
    for request in range(len(state.request)):
        mover = state.request[request]
        mover.begin, mover.end, mover.service = start[request], start[request + 1], UNSEATED
        for pair in range(unsigned(mover.begin), unsigned(mover.end)):
            service = unsigned(state.service[pair])
            entry = state.entries[unsigned(cursor[service])]
            entry.cost, entry.pair, entry.owner = state.key[pair], pair, request
            cursor[service] += 1
    state.scalars[0].level = np.inf


@kernel
def rate(state: State, ceiling: float, badness: Floats) -> None:
    """Rate each service by the mean cost of its pairs.

    If the pairs are all those of a matrix up to `ceiling`, their total distance below that is the
    better guide. Otherwise `ceiling` is NaN.
    """
    for service in range(state.services):
        own, total = state.node[service], 0.0
        for position in range(own.begin, own.end):
            total += state.entries[unsigned(position)].cost
        size = own.end - own.begin
        mean = total / size if size else np.inf
        badness[service] = mean if np.isnan(ceiling) else total - size * ceiling


@kernel
def seat(state: State, choice: Ints, best_first: Ints) -> None:
    """Use `choice` if it is not empty. Otherwise seat the requests greedily.

    The best services with enough seats are filled first, from the worst of them up, each with
    the requests that mind it least. Where all requests rank the services alike, that is already
    leximin, or close. Whoever is left takes the best free seat, or becomes pending.
    """
    needed, seats = 0, len(choice)
    while needed < len(best_first) and seats < len(state.request):
        seats += state.node[best_first[needed]].upper
        needed += 1
    spare = max(0, seats - len(state.request))
    for position in range(needed - 1, -1, -1):
        _fill(state, best_first[position], _room(state, best_first[position]) - spare)
        spare = 0
    for request in range(len(state.request)):
        own = state.request[request]
        if own.service == UNSEATED:
            pair = choice[request] if len(choice) else _best_free_pair(state, request)
            if pair == NONE:
                push(state.pending, request)
                continue
            _take(state, request, pair)
        if own.cost > FREE:
            lower(state.queue, request, -own.cost)


@inlined
def _room(state: State, node: int) -> int:
    room = len(state.request)
    while state.node[node].parent != NONE:
        room = min(room, state.node[node].upper - state.node[node].load)
        node = state.node[node].parent
    return room


@inlined
def _take(state: State, request: int, pair: int) -> None:
    assign(state, request, pair)
    node = state.service[pair]
    while node != NONE:
        state.node[node].load += 1
        node = state.node[node].parent


@inlined
def _best_free_pair(state: State, request: int) -> int:
    best, own = NONE, state.request[request]
    for pair in range(own.begin, own.end):
        better = best == NONE or state.key[pair] < state.key[best]
        if better and _room(state, state.service[pair]) > 0:
            best = pair
    return best


@inlined
def _fill(state: State, service: int, seats: int) -> None:
    """Give seats of a service to the unseated requests for which it costs least."""
    own, chosen = state.node[service], state.queue
    to_beat = np.nan
    for position in range(own.begin, own.end if seats > 0 else own.begin):
        entry = state.entries[unsigned(position)]
        if entry.cost >= to_beat or state.request[entry.owner].service != UNSEATED:
            continue
        if chosen.size[0] == seats:
            pop(chosen)
        lower(chosen, entry.owner, -entry.cost)
        state.request[entry.owner].choice = entry.pair
        to_beat = -chosen.key[0] if chosen.size[0] == seats else np.nan
    for slot in range(chosen.size[0]):
        _take(state, chosen.node[slot], state.request[chosen.node[slot]].choice)
    clear(chosen)
