"""Make the assignment valid, and then settle the levels from the worst down."""

from fass_pyomo.engine.containers import NONE
from fass_pyomo.engine.fetching import fetch_queued
from fass_pyomo.engine.fixing import close_level
from fass_pyomo.engine.heap import TOP, clear, lower, pop
from fass_pyomo.engine.jit import inlined, kernel, unsigned
from fass_pyomo.engine.moves import make_pending, shift
from fass_pyomo.engine.searches.paths import FORWARD_CLOSED, FOUND, NO_MOVE, augment, search
from fass_pyomo.engine.searches.sides import Sides
from fass_pyomo.engine.state import (
    DONE,
    FREE,
    NEEDS_ENTRIES,
    NEEDS_FLOOD,
    NEEDS_GUESS,
    PAUSED,
    State,
)

_PASSES = 4
"""A flood or a new guess costs about as much as scanning each pair so often."""
_TRIALS = 16
"""So many of a level's searches run before the rest is judged by them."""
_OVERHEAD = 32
"""Making a cycle's moves and queueing its requests, in scanned pairs."""


@kernel
def advance(state: State, sides: Sides, pause: int, may_guess: bool) -> int:
    """Go on until this much work is done in all."""
    now = state.scalars[0]
    while now.work < pause:
        if not now.is_linked and 2 * now.one_sided_work > len(state.options):
            return NEEDS_ENTRIES
        request = crowded = NONE
        if now.price == 0:
            crowded = _crowded_node(state)
            if crowded == NONE:
                _queue_all(state)
                return PAUSED
            if may_guess and now.work > len(state.options) and now.work < now.flood_at:
                return NEEDS_GUESS
            if now.work >= now.flood_at:
                return NEEDS_FLOOD
        elif now.cursor == state.pending.size[0]:
            close_level(state)
            if may_guess and _is_worth_a_guess(state):
                now.level = -state.queue.key[TOP]
                return NEEDS_GUESS
            if not _open_level(state):
                return DONE
            continue
        elif _is_worth_a_flood(state):
            return NEEDS_FLOOD
        else:
            request = state.pending.item[now.cursor]
            now.cursor += 1
            own = state.request[unsigned(request)]
            # One that has left the level by a move that cost nothing may still have a better one.
            if not (own.key == now.level or (own.key < now.level and state.touched.size[0] > 0)):
                continue
        started = now.work
        outcome = search(state, sides, request, crowded)
        if outcome == FOUND:
            last = augment(state, sides)
            if crowded != NONE:
                state.node[crowded].excess -= 1
                state.node[last].excess += 1
            else:
                now.cycles += 1
                now.cycle_work += now.work - started + _OVERHEAD
        elif crowded != NONE:
            return NEEDS_FLOOD
        elif outcome != NO_MOVE:
            # Every way across the cut costs at least 1, so one side can shift by 1 (invariant 4).
            closed = sides[0] if outcome == FORWARD_CLOSED else sides[1]
            for visit in range(closed.tally[0].visits):
                shift(state, closed.visits[visit].node, -1 if outcome == FORWARD_CLOSED else 1)
    return PAUSED


@inlined
def _crowded_node(state: State) -> int:
    now = state.scalars[0]
    while now.cursor < len(state.node) and state.node[now.cursor].excess <= 0:
        now.cursor += 1
    return now.cursor if now.cursor < len(state.node) else NONE


@inlined
def _queue_all(state: State) -> None:
    """Queue those that have an option as good as their own (invariant 5)."""
    now = state.scalars[0]
    now.price, now.cursor = 1, 0
    clear(state.queue)
    for request in range(len(state.request)):
        own, as_good = state.request[request], 0
        for position in range(own.begin, own.end):
            as_good += state.options[unsigned(position)].key <= own.key
        if as_good > 1 and FREE < own.key <= now.level:
            lower(state.queue, request, -own.key)


@inlined
def _open_level(state: State) -> bool:
    """Make the requests at the next level pending. Returns False after the last."""
    queue, now = state.queue, state.scalars[0]
    now.level = -queue.key[TOP] if queue.size[0] > 0 else FREE
    while queue.size[0] > 0 and -queue.key[TOP] == now.level:
        request = pop(queue)
        key = state.request[unsigned(request)].key
        now.work += 1
        now.popped += 1
        now.window += 1
        if key == now.level:
            make_pending(state, request)
        elif FREE < key < now.level:  # it has moved since it was queued
            lower(queue, request, -key)
    now.level_work = now.work
    fetch_queued(state)
    return now.level > FREE


@inlined
def _is_worth_a_guess(state: State) -> bool:
    """Whether cycles like the latest ones would, for the rest, cost more than peeling."""
    now = state.scalars[0]
    if 16 * now.cycle_work <= len(state.options):
        return False
    rest = now.cycle_work / now.window * state.queue.size[0]
    now.cycle_work = now.window = 0
    return rest > _PASSES * len(state.options)


@inlined
def _is_worth_a_flood(state: State) -> bool:
    """Whether searches like the level's first ones would, for the rest, cost more than a flood."""
    now = state.scalars[0]
    if now.cursor < _TRIALS:
        return False
    rest = (now.work - now.level_work) / now.cursor * (state.pending.size[0] - now.cursor)
    return rest > _PASSES * len(state.options)
