"""Find one path or cycle, and make its moves."""

from fass_pyomo.engine.containers import NONE
from fass_pyomo.engine.jit import inlined, unsigned
from fass_pyomo.engine.moves import (
    add_load,
    move,
)
from fass_pyomo.engine.searches.scans import (
    follow_options,
    follow_parent,
    scan_backward,
    scan_forward,
)
from fass_pyomo.engine.searches.sides import (
    BACKWARD,
    CHUNK,
    FORWARD,
    Sides,
    forget,
    goes_on,
    next_cost,
    next_visit,
    reach,
)
from fass_pyomo.engine.state import FREE, State

FOUND, NO_MOVE, FORWARD_CLOSED, BACKWARD_CLOSED = range(4)
_BY_MERIT = 16
"""Where more than one request in so many needs a cycle, a side turns to breadth first after as many
nodes."""


@inlined
def search(state: State, sides: Sides, request: int, crowded: int) -> int:
    """Look for a cycle through one of a request's negative moves.

    With no request, look for a path that takes one from a crowded node to a free seat.
    """
    forward, backward = sides
    now = state.scalars[0]
    forget(state, sides)
    is_rare = request == NONE or _BY_MERIT * now.cycles <= now.popped
    now.by_merit = len(state.node) if is_rare else _BY_MERIT
    if request == NONE:
        reach(state, forward, backward, FORWARD, crowded, NONE, NONE, NONE, FREE)
        _aim_at_deficits(state, sides)
    else:
        target = state.request[unsigned(request)].service
        # Adding 1 to the reduced costs admits the negative moves alone.
        lead = state.node[unsigned(target)].potential + 1
        follow_options(state, sides, request, NONE, lead)
        if forward.tally[0].visits == 0:
            return NO_MOVE
        reach(state, backward, forward, BACKWARD, target, NONE, NONE, NONE, FREE)
    for visit in range(2):  # most cycles end at a free seat, and so pass through the sink
        if visit < backward.tally[0].visits:
            follow_parent(state, backward, forward, BACKWARD, visit)
    started, ahead, behind = now.work, 0, 0
    while now.meeting == NONE and goes_on(forward) and goes_on(backward):
        before = now.work
        if not now.is_linked or (
            ahead + next_cost(state, forward, FORWARD)
            <= behind + next_cost(state, backward, BACKWARD)
        ):
            scan_forward(state, sides, next_visit(state, forward, FORWARD))
            ahead += now.work - before
        else:
            scan_backward(state, sides, next_visit(state, backward, BACKWARD))
            behind += now.work - before
    now.one_sided_work += max(0, now.work - started - 4 * CHUNK)
    if now.meeting != NONE:
        return FOUND
    return BACKWARD_CLOSED if goes_on(forward) else FORWARD_CLOSED


@inlined
def _aim_at_deficits(state: State, sides: Sides) -> None:
    short, position = state.short, state.short.size[0]
    while position > 0 and sides[BACKWARD].tally[0].visits < CHUNK // 2:
        position -= 1
        node = short.item[position]
        if state.node[node].excess < 0:
            reach(state, sides[BACKWARD], sides[FORWARD], BACKWARD, node, NONE, NONE, NONE, FREE)
        else:
            short.size[0] -= 1
            short.item[position] = short.item[short.size[0]]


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
