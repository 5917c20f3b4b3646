"""End a level: keep exactly the assignments that use it as little as the present one does.

Moves with a positive reduced cost are ruled out, and the level's other pairs become free. Only the
moves of a request at the level, or from or to a node with a potential, need a look. Any other move
is to a better level and stays, or to this level and is closed by the next.
"""

from fass_pyomo.engine.containers import NONE
from fass_pyomo.engine.heap import lower
from fass_pyomo.engine.jit import inlined, unsigned
from fass_pyomo.engine.moves import children_of, is_open, make_pending, next_child, toll
from fass_pyomo.engine.state import DEAD, FALL, FREE, FREED, RETIRED, RISE, State
from fass_pyomo.engine.storage import Record


@inlined
def close_level(state: State) -> None:
    now, pending, touched = state.scalars[0], state.pending, state.touched
    for position in range(touched.size[0]):
        node = touched.item[position]
        if state.node[node].potential != 0:
            _fix_loads(state, node)
            _gather(state, node)
    can_trade = False
    for position in range(pending.size[0]):
        can_trade |= _settle_options(state, state.request[unsigned(pending.item[position])])
    for position in range(pending.size[0]):
        _release(state, pending.item[position], can_trade)
    now.levels += pending.size[0] > 0 or touched.size[0] > 0
    for position in range(touched.size[0]):
        own = state.node[unsigned(touched.item[position])]
        if own.potential != 0:  # this closes the pairs into it of all who were not pending
            own.cut = now.levels
        own.potential, own.is_touched = 0, False
    now.cursor = pending.size[0] = touched.size[0] = 0


@inlined
def _fix_loads(state: State, node: int) -> None:
    own = state.node[node]
    if own.parent != NONE and own.potential != state.node[own.parent].potential:
        own.lower = own.upper = own.load
    for way in (RISE, FALL):
        if node >= state.services:
            ring = children_of(state, node, way)
            for _ in range(ring.size):
                number = next_child(state, ring, way)
                if number != NONE and state.node[number].potential != own.potential:
                    child = state.node[number]
                    child.lower = child.upper = child.load


@inlined
def _gather(state: State, node: int) -> None:
    """Make pending all whose moves from or to a node with a potential may cost nothing."""
    own, now = state.node[node], state.scalars[0]
    now.work += own.size
    for seat in range(own.first, own.first + own.size):
        request = state.seats[unsigned(seat)]
        if state.request[unsigned(request)].key <= now.level:
            make_pending(state, request)
    if own.potential == 1:  # no potential rises before the entries are linked
        for position in range(own.begin, own.end):
            entry = state.entries[unsigned(position)]
            if entry.key == now.level and is_open(state, own, entry):
                make_pending(state, entry.request)


@inlined
def _settle_options(state: State, own: Record) -> bool:
    """Rule out or keep a request's unused pairs. Returns whether that freed one at the level."""
    now, freed, kept = state.scalars[0], False, own.begin
    lead = state.node[unsigned(own.service)].potential - toll(now, own.key)
    for position in range(own.begin, own.end):
        option = state.options[unsigned(position)]
        there = state.node[unsigned(option.service)]
        if lead + toll(now, option.key) != there.potential:
            state.standing[unsigned(option.pair)] = DEAD
            continue
        if option.key == now.level and option.service != own.service:
            _set_free(state, option)
            freed = True
        state.options[unsigned(kept)] = option
        kept += 1
    own.end = kept
    return freed


@inlined
def _set_free(state: State, option: Record) -> None:
    option.key, state.standing[unsigned(option.pair)] = FREE, FREED
    state.node[unsigned(option.service)].has_free = True


@inlined
def _release(state: State, request: int, can_trade: bool) -> None:
    """Settle a pending request's own pair, and retire the request if it cannot move any more.

    If the level has no unused pair left, then no used one can be given up either. Knowing that
    splits the graph, which is what keeps the later searches small.
    """
    own = state.request[unsigned(request)]
    at_level = own.key == state.scalars[0].level
    if own.end - own.begin == 1 or (at_level and not can_trade):
        own.key = RETIRED
    elif at_level:
        own.key = FREE
        for position in range(own.begin, own.end):
            if state.options[unsigned(position)].service == own.service:
                _set_free(state, state.options[unsigned(position)])
    elif can_trade and own.key > FREE:  # a freed pair is as good as any
        lower(state.queue, request, -own.key)
