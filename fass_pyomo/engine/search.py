"""Search the graph of moves from both ends for a path, the best new pairs first.

Only moves with a reduced cost of 0 or less count. Any path is correct, and looking on for a better
one costs more than it saves, so the search ends where the sides first meet. The side that has done
less work goes next. A search that fails therefore costs about as much as the smaller side of the
cut that it finds, and that side is then split off for good.

A large node is scanned a chunk at a time, in turn with the others, so a hub costs no more than the
part of it that is needed.
"""

import numpy as np

from fass_pyomo.engine.containers import NONE, dequeue, enqueue, has_items
from fass_pyomo.engine.heap import TOP, clear, lower, pop
from fass_pyomo.engine.jit import inlined, prefetch, unsigned
from fass_pyomo.engine.moves import (
    add_load,
    children_of,
    fetch_movers,
    fetch_sources,
    is_open,
    move,
    next_child,
    next_mover,
    room,
    toll,
)
from fass_pyomo.engine.state import DEAD, FALL, FREE, RISE, Side, State
from fass_pyomo.engine.storage import Record

FOUND, NO_MOVE, FORWARD_CLOSED, BACKWARD_CLOSED = range(4)
Sides = tuple[Side, Side]
FORWARD, BACKWARD = range(2)
_CHUNK = 64
"""About how many pairs of one node are scanned at a time."""


@inlined
def search(state: State, sides: Sides, request: int, crowded: int) -> int:
    """Look for a cycle through one of a request's negative moves.

    With no request, look for a path that takes one from a crowded node to a free seat.
    """
    forward, backward = sides
    now = state.scalars[0]
    _forget(state, sides)
    if request == NONE:
        _reach(state, forward, backward, FORWARD, crowded, NONE, NONE, NONE, FREE)
        _aim_at_deficits(state, sides)
    else:
        target = state.request[unsigned(request)].service
        # Adding 1 to the reduced costs admits the negative moves alone.
        lead = state.node[unsigned(target)].potential + 1
        _follow_options(state, sides, request, NONE, lead)
        if forward.size[0] == 0:
            return NO_MOVE
        _reach(state, backward, forward, BACKWARD, target, NONE, NONE, NONE, FREE)
    for visit in range(2):  # most cycles end at a free seat, and so pass through the sink
        if visit < backward.size[0]:
            _follow_parent(state, backward, forward, BACKWARD, visit)
    started, ahead, behind = now.work, 0, 0
    while now.meeting == NONE and _goes_on(forward) and _goes_on(backward):
        before = now.work
        if not now.is_linked or (
            ahead + _next_cost(state, forward, FORWARD)
            <= behind + _next_cost(state, backward, BACKWARD)
        ):
            _scan_forward(state, sides, _next_visit(forward))
            ahead += now.work - before
        else:
            _scan_backward(state, sides, _next_visit(backward))
            behind += now.work - before
    now.one_sided_work += max(0, now.work - started - 4 * _CHUNK)
    if now.meeting != NONE:
        return FOUND
    return BACKWARD_CLOSED if _goes_on(forward) else FORWARD_CLOSED


@inlined
def _forget(state: State, sides: Sides) -> None:
    for side in sides:
        for visit in range(side.size[0]):
            node = unsigned(side.visits[unsigned(visit)].node)
            side.to_beat[node], state.node[node].ahead, state.node[node].behind = np.nan, NONE, NONE
        side.size[0] = side.waiting.ends[0] = side.waiting.ends[1] = 0
        clear(side.fresh)
    state.scalars[0].meeting = NONE


@inlined
def _aim_at_deficits(state: State, sides: Sides) -> None:
    short, position = state.short, state.short.size[0]
    while position > 0 and sides[BACKWARD].size[0] < _CHUNK // 2:
        position -= 1
        node = short.item[position]
        if state.node[node].excess < 0:
            _reach(state, sides[BACKWARD], sides[FORWARD], BACKWARD, node, NONE, NONE, NONE, FREE)
        else:
            short.size[0] -= 1
            short.item[position] = short.item[short.size[0]]


@inlined
def _next_cost(state: State, side: Side, way: int) -> int:
    """Guess at the work of a side's next scan."""
    if has_items(side.waiting):
        return _CHUNK
    node = side.visits[unsigned(side.fresh.node[TOP])].node
    own = state.node[unsigned(node)]
    size = 4 * own.size if way == FORWARD else own.end - own.begin
    return min(size if node < state.services else len(state.node), _CHUNK)


@inlined
def _goes_on(side: Side) -> bool:
    return side.fresh.size[0] > 0 or has_items(side.waiting)


@inlined
def _next_visit(side: Side) -> int:
    """Fresh nodes and those that wait take turns."""
    side.size[1] ^= 1
    if has_items(side.waiting) and (side.fresh.size[0] == 0 or side.size[1] == 1):
        return dequeue(side.waiting)
    number = pop(side.fresh)
    side.to_beat[unsigned(side.visits[unsigned(number)].node)] = FREE
    return number


@inlined
def _improves(side: Side, node: int, worst: float) -> bool:
    """A node keeps its path once it has been scanned, since others may hang on that."""
    return not side.to_beat[unsigned(node)] <= worst


@inlined
def _reach(
    state: State,
    side: Side,
    other: Side,
    way: int,
    node: int,
    origin: int,
    request: int,
    pair: int,
    key: float,
) -> None:
    """Record a better path to a node, and note whether the two sides meet there."""
    own, now = state.node[unsigned(node)], state.scalars[0]
    number, opposite = (own.ahead, own.behind) if way == FORWARD else (own.behind, own.ahead)
    if number == NONE:
        number = side.size[0]
        side.size[0] += 1
        if way == FORWARD:
            own.ahead = number
            prefetch(state.seats, own.first + own.turn)
        else:
            own.behind = number
            prefetch(state.entries, own.cursor)
    worst = key if origin == NONE else max(key, side.visits[unsigned(origin)].worst)
    visit = side.visits[unsigned(number)]
    visit.worst, visit.key, visit.node, visit.left = worst, key, node, NONE
    visit.origin, visit.request, visit.pair = origin, request, pair
    side.to_beat[unsigned(node)] = worst
    lower(side.fresh, number, worst)
    if opposite != NONE:
        worst = max(worst, other.visits[unsigned(opposite)].worst)
        if now.meeting == NONE or worst < now.best:
            now.best, now.meeting = worst, node


@inlined
def _follow_options(state: State, sides: Sides, request: int, origin: int, lead: int) -> None:
    """Follow the moves of a request, whose service has the potential `lead`."""
    forward, backward = sides
    own, now = state.request[unsigned(request)], state.scalars[0]
    so_far = FREE if origin == NONE else forward.visits[unsigned(origin)].worst
    lead, level, kept = lead - toll(now, own.key), now.level, unsigned(own.begin)
    for position in range(own.begin, own.end):
        option = state.options[unsigned(position)]
        key, service, pair = option.key, option.service, option.pair
        if (key <= level) & _improves(forward, service, max(so_far, key)):
            there = state.node[unsigned(service)]
            if there.cut > own.seen:
                state.standing[unsigned(pair)] = DEAD
                continue
            if lead + toll(now, key) <= there.potential:
                _reach(state, forward, backward, FORWARD, service, origin, request, pair, key)
        state.options[kept] = option
        kept += unsigned(key <= level)
    own.end = kept


@inlined
def _scan_forward(state: State, sides: Sides, number: int) -> None:
    """Follow the moves of the requests on a service."""
    forward, backward = sides
    visit, now = forward.visits[unsigned(number)], state.scalars[0]
    own, pause = state.node[unsigned(visit.node)], now.work + _CHUNK
    if visit.left == NONE:
        _follow_parent(state, forward, backward, FORWARD, number)
    if visit.node >= state.services:
        _follow_children(state, forward, backward, FORWARD, number)
    else:
        visit.left = own.size if visit.left == NONE else visit.left
        fetch_movers(state, own, min(visit.left, _CHUNK // 4))
        while visit.left > 0 and now.work < pause and now.meeting == NONE:
            visit.left -= 1
            request = next_mover(state, own, visit.left)
            if request != NONE:
                _follow_options(state, sides, request, number, own.potential)
    if visit.left > 0:
        enqueue(forward.waiting, number)


@inlined
def _scan_backward(state: State, sides: Sides, number: int) -> None:
    """Follow the moves into a service back to where they start."""
    forward, backward = sides
    visit, now = backward.visits[unsigned(number)], state.scalars[0]
    own = state.node[unsigned(visit.node)]
    if visit.left == NONE:
        _follow_parent(state, backward, forward, BACKWARD, number)
    if visit.node >= state.services:
        _follow_children(state, backward, forward, BACKWARD, number)
    else:
        left = own.end - own.begin if visit.left == NONE else visit.left
        chunk, position, end = min(left, _CHUNK), own.cursor, own.end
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
    if _improves(backward, mover.service, max(key, backward.visits[unsigned(origin)].worst)):
        there = state.node[unsigned(mover.service)]
        if state.standing[unsigned(entry.pair)] == DEAD:
            return False
        if there.potential - toll(now, mover.key) + toll(now, key) <= own.potential:
            request, pair = entry.request, entry.pair
            _reach(state, backward, forward, BACKWARD, mover.service, origin, request, pair, key)
    return True


@inlined
def _follow_parent(state: State, side: Side, other: Side, way: int, number: int) -> None:
    own = state.node[unsigned(side.visits[unsigned(number)].node)]
    state.scalars[0].work += 1
    if own.parent != NONE and room(own, RISE if way == FORWARD else FALL) > 0:
        _follow_load(state, side, other, way, number, own.parent)


@inlined
def _follow_children(state: State, side: Side, other: Side, way: int, number: int) -> None:
    visit, change = side.visits[unsigned(number)], FALL if way == FORWARD else RISE
    ring = children_of(state, visit.node, change)
    left = ring.size if visit.left == NONE else visit.left
    visit.left = max(0, left - _CHUNK // 8)
    state.scalars[0].work += 1
    for _ in range(left - visit.left):
        child = next_child(state, ring, change)
        if child != NONE:
            _follow_load(state, side, other, way, number, child)


@inlined
def _follow_load(state: State, side: Side, other: Side, way: int, origin: int, node: int) -> None:
    visit, there = side.visits[unsigned(origin)], state.node[unsigned(node)]
    drop = state.node[unsigned(visit.node)].potential - there.potential
    if (drop if way == FORWARD else -drop) <= 0 and _improves(side, node, visit.worst):
        _reach(state, side, other, way, node, origin, NONE, NONE, FREE)


@inlined
def augment(state: State, sides: Sides) -> int:
    """Make the moves of the path that `search` found. Returns the node at which it ends."""
    meeting, last = state.node[state.scalars[0].meeting], NONE
    for way in (FORWARD, BACKWARD):
        side, number = sides[way], meeting.ahead if way == FORWARD else meeting.behind
        while number != NONE:
            visit = side.visits[unsigned(number)]
            number, last = visit.origin, visit.node
            origin = NONE if number == NONE else side.visits[unsigned(number)].node
            tail, head = (origin, visit.node) if way == FORWARD else (visit.node, origin)
            if visit.request != NONE:
                move(state, visit.request, head, visit.pair, visit.key, 0)
            elif origin != NONE:
                rises = state.node[tail].parent == head
                add_load(state, tail if rises else head, 1 if rises else -1)
    return last
