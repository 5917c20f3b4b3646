"""Push the excess of a flood towards lower labels."""

from fass_pyomo.engine.containers import NONE, Queue, dequeue, enqueue, has_items, peek, push
from fass_pyomo.engine.fetching import fetch_movers, fetch_options
from fass_pyomo.engine.floods.labels import FAR, Flood, label_all
from fass_pyomo.engine.jit import inlined, kernel, prefetch, unsigned
from fass_pyomo.engine.moves import (
    add_load,
    children_of,
    move,
    next_child,
    next_mover,
    prune,
    room,
    toll,
)
from fass_pyomo.engine.state import DONE, FALL, INFEASIBLE, PAUSED, RISE, State
from fass_pyomo.engine.storage import Record


@kernel
def flood(state: State, own: Flood, pause: int) -> int:
    """Go on until no excess is left, or until this much work is done in all."""
    now, active = state.scalars[0], own.active
    if own.labelled.size[0] == 0 and now.price > 0:  # only at the start are there no labels
        _make_negative_moves(state)
        pause = max(pause, now.work + 1)
    while now.work < pause:
        # Waiting until some excess has arrived is what makes sure of an end.
        if has_items(active) and (now.work < now.relabel_at or not now.has_arrived):
            _fetch_ahead(state, active)
            _discharge(state, active, dequeue(active), 2 * own.labelled.size[0])
            continue
        started = now.work
        if not label_all(state, own):
            return INFEASIBLE
        if own.labelled.size[0] == 0:
            now.cursor = state.pending.size[0]
            return DONE
        now.relabel_at, now.has_arrived = 2 * now.work - started, False
    return PAUSED


@inlined
def _make_negative_moves(state: State) -> None:
    now = state.scalars[0]
    state.short.size[0] = 0
    for number in range(now.cursor, state.pending.size[0]):
        request = state.pending.item[number]
        own, best = state.request[unsigned(request)], NONE
        here = state.node[unsigned(own.service)]
        for position in range(own.begin, own.end if own.key <= now.level else own.begin):
            option = state.options[unsigned(position)]
            reduced = here.potential - toll(now, own.key) + toll(now, option.key)
            if reduced < state.node[unsigned(option.service)].potential and (
                best == NONE or option.key < state.options[best].key
            ):
                best = position
        if best != NONE:
            option = state.options[best]
            push(state.short, own.service)
            here.excess -= 1
            state.node[unsigned(option.service)].excess += 1
            move(state, request, option.service, option.pair, option.key, 0)


@inlined
def _fetch_ahead(state: State, active: Queue) -> None:
    """Each link of the chain from a node to its requests' options is asked for in good time."""
    if not state.scalars[0].is_large or peek(active, 10) == NONE:
        return
    prefetch(state.node, peek(active, 10))
    prefetch(state.seats, state.node[unsigned(peek(active, 8))].first)
    for stage in range(3):
        node = state.node[unsigned(peek(active, 6 - 2 * stage))]
        for seat in range(node.first, node.first + min(node.size, 3)):
            request = state.seats[unsigned(seat)]
            if stage == 0:
                prefetch(state.request, request)
                continue
            own = state.request[unsigned(request)]
            if stage == 1:
                fetch_options(state, own)
                continue
            for position in range(own.begin, min(own.end, own.begin + 8)):
                prefetch(state.node, state.options[unsigned(position)].service)


@inlined
def _discharge(state: State, active: Queue, node: int, farthest: int) -> None:
    """Push a node's excess on. If some stays, its label rises to where more can go."""
    own, now = state.node[unsigned(node)], state.scalars[0]
    nearest = FAR
    now.work += 1
    if own.parent != NONE and room(own, RISE) > 0:
        nearest = _push_load(state, active, node, own.parent, RISE)
    if node >= state.services:
        ring = children_of(state, node, FALL)
        for _ in range(ring.size):
            if own.excess == 0:
                return
            child = next_child(state, ring, FALL)
            if child != NONE:
                nearest = min(nearest, _push_load(state, active, node, child, FALL))
    else:
        size = own.size
        for scanned in range(size):
            if own.excess == 0:
                return
            if size > 3 and scanned % 16 == 0:
                fetch_movers(state, own, 16)
            request = next_mover(state, own, size - scanned - 1)
            if request != NONE:
                label = _push_request(state, active, own, request, size - scanned - 1)
                nearest = min(nearest, label)
    if own.excess > 0:
        own.label = nearest + 1 if nearest < farthest else FAR
        if own.label < FAR:
            enqueue(active, node)


@inlined
def _push_load(state: State, active: Queue, node: int, target: int, way: int) -> int:
    """Returns the target's label if that way is still open, and else FAR."""
    own, there = state.node[unsigned(node)], state.node[unsigned(target)]
    if own.potential != there.potential:
        return FAR
    if there.label >= own.label:
        return there.label
    child = node if way == RISE else target
    amount = min(own.excess, room(state.node[unsigned(child)], way))
    add_load(state, child, amount if way == RISE else -amount)
    _hand_over(state, active, own, target, amount)
    return FAR


@inlined
def _push_request(state: State, active: Queue, own: Record, request: int, unscanned: int) -> int:
    """Returns the least label that the request can move to if it stays, and else FAR."""
    mover, now = state.request[unsigned(request)], state.scalars[0]
    prune(mover, state.options, state.node, state.standing, now.level)
    lead, nearest, best = own.potential - toll(now, mover.key), FAR, mover.begin
    for position in range(mover.begin, mover.end):
        option = state.options[unsigned(position)]
        there = state.node[unsigned(option.service)]
        if option.service != mover.service and lead + toll(now, option.key) == there.potential:
            is_cheaper = option.key < state.options[unsigned(best)].key
            if there.label < nearest or (there.label == nearest and is_cheaper):
                nearest, best = there.label, position
    if nearest >= own.label:
        return nearest
    option = state.options[unsigned(best)]
    _hand_over(state, active, own, option.service, 1)
    move(state, request, option.service, option.pair, option.key, unscanned)
    return FAR


@inlined
def _hand_over(state: State, active: Queue, own: Record, target: int, amount: int) -> None:
    there = state.node[unsigned(target)]
    if there.excess < 0:
        state.scalars[0].has_arrived = True
    if there.excess <= 0 < there.excess + amount:
        enqueue(active, target)
    own.excess -= amount
    there.excess += amount
