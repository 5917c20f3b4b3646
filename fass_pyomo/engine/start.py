"""Set up the state: the lists of pairs, and everyone on a first choice."""

import numpy as np

from fass_pyomo.common.arrays import Floats, Ints
from fass_pyomo.engine.containers import NONE, join, push
from fass_pyomo.engine.floods.labels import FAR
from fass_pyomo.engine.jit import kernel, prefetch, unsigned
from fass_pyomo.engine.moves import children_of, room, sit
from fass_pyomo.engine.state import FALL, FREE, RISE, State


@kernel
def lay_out(
    state: State,
    start: Ints,
    service: Ints,
    cost: Floats,
    parent: Ints,
    least: Ints,
    most: Ints,
    count: Ints,
) -> None:
    """Fill in the options, the requests and the nodes."""
    for pair in range(len(service)):
        option = state.options[pair]
        option.key, option.service, option.pair = cost[pair], service[pair], pair
        count[unsigned(service[pair])] += 1
    for request in range(len(state.request)):
        own = state.request[request]
        own.key, own.seen, own.begin, own.end = FREE, 0, start[request], start[request + 1]
        own.service = len(parent)  # taking them from here is what leaves the sink short
    seats = 0
    for number in range(len(state.node)):
        node = state.node[number]
        node.first, seats = seats, seats + count[number]
        node.ahead = node.behind = node.parent = NONE
        node.label = FAR
        if number < len(parent):
            node.parent, node.lower, node.upper = parent[number], least[number], most[number]
    state.scalars[0].level = np.inf
    state.scalars[0].is_large = len(service) > 100_000


@kernel
def link(state: State, cursor: Ints) -> None:
    """Fill in `entries`. The scattered counts go to `cursor`, which stays in the cache."""
    level = state.scalars[0].level
    for own in state.request:
        for position in range(own.begin, own.end if own.key <= level else own.begin):
            option = state.options[unsigned(position)]
            cursor[unsigned(option.service)] += option.key <= level
    end = 0
    for service in range(state.services):
        node = state.node[service]
        node.begin = node.cursor = end
        node.end = node.begin + cursor[service]
        cursor[service], end = end, node.end
    for request in range(len(state.request)):
        own = state.request[request]
        for position in range(own.begin, own.end if own.key <= level else own.begin):
            option = state.options[unsigned(position)]
            if option.key <= level:
                entry = state.entries[unsigned(cursor[unsigned(option.service)])]
                entry.key, entry.request, entry.pair = option.key, request, option.pair
                cursor[unsigned(option.service)] += 1
    state.scalars[0].is_linked = True


@kernel
def seat(state: State, place: Ints, patience: int) -> None:
    """Put each request that is not retired on the option at its `place`.

    That may leave nodes too full or too empty. After so much work, a flood is to mend them.
    """
    now, sink = state.scalars[0], len(state.node) - 1
    for node in state.node:
        node.size = node.turn = 0
    for request in range(len(state.request)):
        own = state.request[request]
        if request + 16 < len(state.request) and place[request + 16] != NONE:
            prefetch(state.node, state.options[place[request + 16]].service)
        if place[request] != NONE:
            option = state.options[place[request]]
            state.node[unsigned(own.service)].excess -= 1
            state.node[unsigned(option.service)].excess += 1
            own.key, own.choice = option.key, option.pair
            sit(state, request, option.service)
    for ring in state.rings:
        ring.size = 0
    state.short.size[0] = 0
    for number in range(sink):
        node = state.node[number]
        change = min(max(node.load + node.excess, node.lower), node.upper) - node.load
        node.load += change
        node.excess -= change
        state.node[node.parent].excess += change
        if node.excess < 0:
            push(state.short, number)
        for way in (RISE, FALL):
            state.children[2 * number + way].next = NONE
            if room(node, way) > 0:
                join(children_of(state, node.parent, way), state.children, 2 * number + way)
    if state.node[sink].excess < 0:
        push(state.short, sink)
    now.price, now.cursor, now.flood_at = 0, 0, now.work + patience
