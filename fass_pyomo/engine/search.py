"""Search the graph of moves from both ends for a path, the best new pairs first.

Only moves with a reduced cost of 0 or less count. Any path is correct, and looking on for a better
one costs more than it saves, so the search ends where the sides first meet. The side that has done
less work goes next. A search that fails therefore costs about as much as the smaller side of the
cut that it finds, and that side is then split off for good.
"""

import numpy as np

from fass_pyomo.engine.heap import clear, lower, pop
from fass_pyomo.engine.jit import inlined, unsigned
from fass_pyomo.engine.state import (
    FREE,
    NONE,
    RETIRED,
    UNSEATED,
    Side,
    State,
    assign,
    leaving,
    potential,
    push,
    toll,
)

FOUND, NO_MOVE, FORWARD_CLOSED, BACKWARD_CLOSED = range(4)


@inlined
def search(state: State, request: int) -> int:
    """Look for a path that seats a request, or a cycle through one of its negative moves."""
    forward, backward, now = state.forward, state.backward, state.scalars[0]
    for side in (forward, backward):
        for position in range(side.reached.size[0]):
            side.worst[side.reached.item[position]] = np.nan
        side.reached.size[0] = 0
        clear(side.heap)
    now.best = np.nan
    own = state.request[request]
    seated = own.service != UNSEATED
    target = own.service if seated else len(state.node) - 1
    # Adding 1 to the reduced costs admits the negative moves alone.
    ahead = _scan_options(state, request, NONE, FREE, leaving(state, own) + 1 if seated else 0)
    if forward.reached.size[0] == 0:
        now.work += ahead
        return NO_MOVE
    _reach(state, backward, forward, target, FREE, NONE, NONE, NONE)
    behind = 0
    while np.isnan(now.best) and forward.heap.size[0] > 0 and backward.heap.size[0] > 0:
        next_ahead, next_behind = forward.heap.node[0], backward.heap.node[0]
        hub_ahead = _entries(state, next_ahead) if next_ahead >= state.services else 0
        if ahead + hub_ahead <= behind + _entries(state, next_behind):
            ahead += _expand_forward(state, pop(forward.heap))
        else:
            behind += _expand_backward(state, pop(backward.heap))
    now.work += ahead + behind
    if not np.isnan(now.best):
        return FOUND
    return FORWARD_CLOSED if forward.heap.size[0] == 0 else BACKWARD_CLOSED


@inlined
def _entries(state: State, node: int) -> int:
    return state.node[node].end - state.node[node].begin


@inlined
def _improves(side: Side, node: int, worst: float) -> bool:
    return not side.worst[node] <= worst  # true as well for NaN, a node not yet reached


@inlined
def _reach(
    state: State,
    side: Side,
    other: Side,
    node: int,
    worst: float,
    origin: int,
    request: int,
    pair: int,
) -> None:
    """Record a better path to a node, and note whether the two sides meet there."""
    if np.isnan(side.worst[node]):
        push(side.reached, node)
    side.worst[node] = worst
    step, now = side.step[node], state.scalars[0]
    step.origin, step.request, step.pair = origin, request, pair
    lower(side.heap, node, worst)
    if not np.isnan(other.worst[node]) and not now.best <= max(worst, other.worst[node]):
        now.best, now.meeting = max(worst, other.worst[node]), node


@inlined
def _scan_options(state: State, request: int, origin: int, so_far: float, shared: int) -> int:
    """Follow the moves of one request. `shared` is their common part of the reduced cost."""
    own, level = state.request[request], state.scalars[0].level
    begin, end = own.begin, own.end
    kept = unsigned(begin)
    for position in range(begin, end):
        pair = unsigned(state.options[unsigned(position)])
        key, node = state.key[pair], unsigned(state.service[pair])
        state.options[kept] = pair
        kept += unsigned(key <= level)
        worst = max(so_far, key)
        if key <= level and _improves(state.forward, node, worst):
            reduced = shared + toll(state, key) - potential(state, node)
            if reduced <= 0:
                _reach(state, state.forward, state.backward, node, worst, origin, request, pair)
    own.end = kept
    return 1 + end - begin


@inlined
def _expand_forward(state: State, node: int) -> int:
    """Follow the moves of all the requests on a service. Returns the work done."""
    work = _follow_loads(state, state.forward, state.backward, node, 1)
    request = state.node[node].first
    while request != NONE and np.isnan(state.scalars[0].best):
        own = state.request[request]
        work += _scan_options(state, request, node, state.forward.worst[node], leaving(state, own))
        request = own.next
    return work


@inlined
def _expand_backward(state: State, node: int) -> int:
    """Follow the moves into a service back to where they start. Returns the work done."""
    work = _follow_loads(state, state.backward, state.forward, node, -1)
    if node >= state.services:
        return work
    own, level, so_far = state.node[node], state.scalars[0].level, state.backward.worst[node]
    begin, end = own.begin, own.end
    kept = unsigned(begin)
    for position in range(begin, end):
        entry = state.entries[unsigned(position)]
        cost, pair, request = entry.cost, entry.pair, entry.owner
        if cost > level:
            if not (own.has_free and state.key[pair] == FREE):
                continue
            cost = FREE
        mover = state.request[unsigned(request)]
        source, worst = mover.service, max(so_far, cost)
        if source == RETIRED:
            continue
        if source != UNSEATED and _improves(state.backward, unsigned(source), worst):
            if np.isnan(state.key[pair]):
                continue
            if leaving(state, mover) + toll(state, cost) - own.potential <= 0:
                _reach(state, state.backward, state.forward, source, worst, node, request, pair)
        entry = state.entries[kept]
        entry.cost, entry.pair, entry.owner = cost, pair, request
        kept += unsigned(1)
    own.end = kept
    return work + end - begin


@inlined
def _follow_loads(state: State, side: Side, other: Side, node: int, direction: int) -> int:
    """Go to a node's parent and children, where the load between them can change that way."""
    own, worst = state.node[node], side.worst[node]
    begin, end = (own.begin, own.end) if node >= state.services else (own.end, own.end)
    kept = np.int64(begin)
    # One position before the children stands for the parent.
    for position in range(begin - (own.parent != NONE), end):
        upward = position < begin
        there = own.parent if upward else state.entries[position].owner
        child = own if upward else state.node[there]
        if not upward and child.lower < child.upper:
            state.entries[kept].owner = there
            kept += 1
        rises = upward == (direction > 0)
        has_room = child.load < child.upper if rises else child.load > child.lower
        reduced = direction * (own.potential - potential(state, there))
        if has_room and reduced <= 0 and _improves(side, there, worst):
            _reach(state, side, other, there, worst, node, NONE, NONE)
    own.end = kept
    return 1 + end - begin


@inlined
def augment(state: State) -> None:
    """Make the moves of the path that `search` found."""
    forward, backward = state.forward, state.backward
    for direction in (1, -1):
        side, node = forward if direction > 0 else backward, state.scalars[0].meeting
        while node != NONE:
            step = side.step[node]
            if step.request != NONE:
                assign(state, step.request, step.pair)
                if state.key[step.pair] > FREE:
                    lower(state.queue, step.request, -state.key[step.pair])
            elif step.origin != NONE and state.node[step.origin].parent == node:
                state.node[step.origin].load += direction
            elif step.origin != NONE:
                state.node[node].load -= direction
            node = step.origin
