"""Settle the levels from the worst down."""

from fass_pyomo.engine.heap import lower, pop
from fass_pyomo.engine.jit import inlined, kernel
from fass_pyomo.engine.search import FORWARD_CLOSED, FOUND, NO_MOVE, augment, search
from fass_pyomo.engine.state import (
    DEAD,
    FREE,
    NONE,
    RETIRED,
    Record,
    State,
    leaving,
    push,
    toll,
    unlink,
)

DONE, PAUSED, INFEASIBLE = range(3)


@kernel
def advance(state: State, budget: int) -> int:
    """Seat the pending requests and then settle levels, for about `budget` pairs' worth of work."""
    now, pending = state.scalars[0], state.pending
    pause = now.work + budget
    while now.work < pause:
        seating = now.price == 0 and pending.size[0] > 0
        if seating:
            pending.size[0] -= 1
            request = pending.item[pending.size[0]]
        else:
            now.price = 1
            if not _has_level(state):
                return DONE
            request = pop(state.queue)
            if not _needs_search(state, request):
                continue
        outcome = search(state, request)
        if outcome == FOUND:
            augment(state)
        elif seating:
            return INFEASIBLE
        elif outcome != NO_MOVE:
            _shift_potentials(state, outcome == FORWARD_CLOSED)
    return PAUSED


@inlined
def _has_level(state: State) -> bool:
    """Go on to the next level if the one in hand is done. Returns False after the last."""
    queue, now = state.queue, state.scalars[0]
    if queue.size[0] == 0 or -queue.key[0] < now.level:
        _close_level(state)
        if queue.size[0] == 0:
            return False
        now.level = -queue.key[0]
    return True


@inlined
def _needs_search(state: State, request: int) -> bool:
    """File a request that has left the queue. Returns whether it may have a negative move."""
    own, level = state.request[request], state.scalars[0].level
    state.scalars[0].work += 1
    if FREE < own.cost < level:  # it has moved since it was queued
        lower(state.queue, request, -own.cost)
    if own.service == RETIRED:
        return False
    if own.cost == level:
        _make_pending(state, request)
    return own.cost == level or state.touched.size[0] > 0


@inlined
def _make_pending(state: State, request: int) -> None:
    if not state.is_pending[request]:
        state.is_pending[request] = True
        push(state.pending, request)


@inlined
def _shift_potentials(state: State, forward: bool) -> None:
    """Every way across the cut costs at least 1, so one side can shift by 1 (invariant 4)."""
    reached = state.forward.reached if forward else state.backward.reached
    for position in range(reached.size[0]):
        own = state.node[reached.item[position]]
        own.potential += -1 if forward else 1
        if not own.is_touched:
            own.is_touched = True
            push(state.touched, reached.item[position])


@inlined
def _close_level(state: State) -> None:
    """Keep exactly the assignments that use the level as little as this one does.

    Moves with a positive reduced cost are ruled out, and the level's other pairs become free.
    Only moves of a request at the level, or from or to a touched node, need a look. Any other
    move is to a better level and stays, or to this level and is closed by the next.
    """
    now, pending, touched = state.scalars[0], state.pending, state.touched
    for position in range(touched.size[0]):
        request = state.node[touched.item[position]].first
        while request != NONE:
            _make_pending(state, request)
            request = state.request[request].next
    can_trade = False
    for position in range(touched.size[0]):
        can_trade |= _settle_node(state, touched.item[position])
    for position in range(pending.size[0]):
        can_trade |= _settle_options(state, state.request[pending.item[position]])
    for position in range(pending.size[0]):
        _release(state, pending.item[position], can_trade)
    for position in range(touched.size[0]):
        own = state.node[touched.item[position]]
        own.potential, own.is_touched = 0, False
    now.levels += pending.size[0] > 0
    now.proven = max(now.proven, len(state.request) - state.queue.size[0])
    pending.size[0] = touched.size[0] = 0


@inlined
def _settle_move(state: State, pair: int, shared: int) -> bool:
    """Rule out or keep an open, unused pair. Returns whether that freed one at the level."""
    key, target = state.key[pair], state.node[state.service[pair]]
    if shared + toll(state, key) - target.potential != 0:
        state.key[pair] = DEAD
    elif key == state.scalars[0].level:
        state.key[pair], target.has_free = FREE, True
        return True
    return False


@inlined
def _settle_options(state: State, own: Record) -> bool:
    level, shared = state.scalars[0].level, leaving(state, own)
    freed, kept = False, own.begin
    state.scalars[0].work += own.end - own.begin
    for position in range(own.begin, own.end):
        pair = state.options[position]
        if state.key[pair] <= level and pair != own.choice:
            freed |= _settle_move(state, pair, shared)
        state.options[kept] = pair
        kept += state.key[pair] <= level
    own.end = kept
    return freed


@inlined
def _settle_node(state: State, node: int) -> bool:
    """Settle the loads at a touched node, and the moves into it of requests not pending."""
    own, level, freed = state.node[node], state.scalars[0].level, False
    if own.parent != NONE and own.potential != state.node[own.parent].potential:
        own.lower = own.upper = own.load
    state.scalars[0].work += own.end - own.begin
    for position in range(own.begin, own.end):
        entry = state.entries[position]
        if node >= state.services:
            child = state.node[entry.owner]
            if child.potential != own.potential:
                child.lower = child.upper = child.load
        elif (entry.cost <= level or own.has_free) and not state.is_pending[entry.owner]:
            mover = state.request[entry.owner]
            if mover.service != RETIRED and state.key[entry.pair] <= level:
                freed |= _settle_move(state, entry.pair, leaving(state, mover))
    return freed


@inlined
def _release(state: State, request: int, can_trade: bool) -> None:
    """Settle a pending request's own pair, and retire the request if it cannot move any more.

    If the level has no unused pair left, then no used one can be given up either. Knowing that
    splits the graph, which is what keeps the later searches small.
    """
    own = state.request[request]
    state.is_pending[request] = False
    at_level = own.cost == state.scalars[0].level
    if own.end - own.begin == 1 or (at_level and not can_trade):
        unlink(state, request)
        own.service = RETIRED
    elif at_level:
        own.cost = state.key[own.choice] = FREE
        state.node[own.service].has_free = True
