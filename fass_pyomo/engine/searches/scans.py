"""Scan a chunk of one node: its requests' moves, the moves into it, or changes of load."""

from fass_pyomo.engine.containers import NONE, enqueue
from fass_pyomo.engine.fetching import fetch_movers, fetch_sources
from fass_pyomo.engine.jit import inlined, unsigned
from fass_pyomo.engine.moves import (
    children_of,
    is_open,
    next_child,
    next_mover,
    room,
    toll,
)
from fass_pyomo.engine.searches.sides import (
    BACKWARD,
    CHUNK,
    FORWARD,
    Side,
    Sides,
    improves,
    reach,
)
from fass_pyomo.engine.state import DEAD, FALL, FREE, RISE, State
from fass_pyomo.engine.storage import Record


@inlined
def scan_forward(state: State, sides: Sides, number: int) -> None:
    """Follow the moves of the requests on a service."""
    forward, backward = sides
    visit, now = forward.visits[unsigned(number)], state.scalars[0]
    own, pause = state.node[unsigned(visit.node)], now.work + CHUNK
    if visit.left == NONE:
        follow_parent(state, forward, backward, FORWARD, number)
    if visit.node >= state.services:
        _follow_children(state, forward, backward, FORWARD, number)
    else:
        visit.left = own.size if visit.left == NONE else visit.left
        fetch_movers(state, own, min(visit.left, CHUNK // 4))
        while visit.left > 0 and now.work < pause and now.meeting == NONE:
            visit.left -= 1
            request = next_mover(state, own, visit.left)
            if request != NONE:
                follow_options(state, sides, request, number, own.potential)
    if visit.left > 0:
        enqueue(forward.waiting, number)


@inlined
def follow_options(state: State, sides: Sides, request: int, origin: int, lead: int) -> None:
    """Follow the moves of a request, whose service has the potential `lead`."""
    forward, backward = sides
    own, now = state.request[unsigned(request)], state.scalars[0]
    so_far = FREE if origin == NONE else forward.visits[unsigned(origin)].worst
    lead, level, kept = lead - toll(now, own.key), now.level, unsigned(own.begin)
    for position in range(own.begin, own.end):
        option = state.options[unsigned(position)]
        key, service, pair = option.key, option.service, option.pair
        if (key <= level) & improves(forward, service, max(so_far, key)):
            there = state.node[unsigned(service)]
            if there.cut > own.seen:
                state.standing[unsigned(pair)] = DEAD
                continue
            if lead + toll(now, key) <= there.potential:
                reach(state, forward, backward, FORWARD, service, origin, request, pair, key)
        state.options[kept] = option
        kept += unsigned(key <= level)
    own.end = kept


@inlined
def scan_backward(state: State, sides: Sides, number: int) -> None:
    """Follow the moves into a service back to where they start."""
    forward, backward = sides
    visit, now = backward.visits[unsigned(number)], state.scalars[0]
    own = state.node[unsigned(visit.node)]
    if visit.left == NONE:
        follow_parent(state, backward, forward, BACKWARD, number)
    if visit.node >= state.services:
        _follow_children(state, backward, forward, BACKWARD, number)
    else:
        left = own.end - own.begin if visit.left == NONE else visit.left
        chunk, position, end = min(left, CHUNK), own.cursor, own.end
        visit.left = left - chunk
        now.work += chunk
        position = position if position < end else own.begin
        fetch_sources(state, position, min(position + chunk, end))
        for unscanned in range(left, left - chunk, -1):
            position = position if position < end else own.begin
            if _follow_entry(state, sides, number, own, state.entries[unsigned(position)]):
                position += 1
            else:
                state.entries[unsigned(position)] = state.entries[unsigned(end - 1)]
                position += unscanned < end - position  # what now stands here was scanned before
                end -= 1
        own.cursor, own.end = position, end
    if visit.left > 0:
        enqueue(backward.waiting, number)


@inlined
def _follow_entry(state: State, sides: Sides, origin: int, own: Record, entry: Record) -> bool:
    """Returns False if the pair is closed."""
    if not is_open(state, own, entry):
        return False
    forward, backward = sides
    mover, now, key = state.request[unsigned(entry.request)], state.scalars[0], entry.key
    if improves(backward, mover.service, max(key, backward.visits[unsigned(origin)].worst)):
        there = state.node[unsigned(mover.service)]
        if state.standing[unsigned(entry.pair)] == DEAD:
            return False
        if there.potential - toll(now, mover.key) + toll(now, key) <= own.potential:
            request, pair = entry.request, entry.pair
            reach(state, backward, forward, BACKWARD, mover.service, origin, request, pair, key)
    return True


@inlined
def follow_parent(state: State, side: Side, other: Side, way: int, number: int) -> None:
    own = state.node[unsigned(side.visits[unsigned(number)].node)]
    state.scalars[0].work += 1
    if own.parent != NONE and room(own, RISE if way == FORWARD else FALL) > 0:
        _follow_load(state, side, other, way, number, own.parent)


@inlined
def _follow_children(state: State, side: Side, other: Side, way: int, number: int) -> None:
    visit, change = side.visits[unsigned(number)], FALL if way == FORWARD else RISE
    ring = children_of(state, visit.node, change)
    left = ring.size if visit.left == NONE else visit.left
    visit.left = max(0, left - CHUNK // 8)
    state.scalars[0].work += 1
    for _ in range(left - visit.left):
        child = next_child(state, ring, change)
        if child != NONE:
            _follow_load(state, side, other, way, number, child)


@inlined
def _follow_load(state: State, side: Side, other: Side, way: int, origin: int, node: int) -> None:
    visit, there = side.visits[unsigned(origin)], state.node[unsigned(node)]
    drop = state.node[unsigned(visit.node)].potential - there.potential
    if (drop if way == FORWARD else -drop) <= 0 and improves(side, node, visit.worst):
        reach(state, side, other, way, node, origin, NONE, NONE, FREE)
