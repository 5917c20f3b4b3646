"""The steps that searches and floods share: reading the graph of moves, and making one."""

from fass_pyomo.engine.containers import NONE, join, leave, push, turn
from fass_pyomo.engine.heap import lower
from fass_pyomo.engine.jit import inlined, internal, unsigned
from fass_pyomo.engine.state import DEAD, FALL, FREE, FREED, RETIRED, RISE, State
from fass_pyomo.engine.storage import Record, Records


@inlined
def toll(now: Record, key: float) -> int:
    """What a pair with this key costs in the flow problem of the level."""
    return now.price if key == now.level else 0


@inlined
def shift(state: State, node: int, amount: int) -> None:
    own = state.node[unsigned(node)]
    own.potential += amount
    if not own.is_touched:
        own.is_touched = True
        push(state.touched, node)


@internal
def prune(own: Record, options: Records, nodes: Records, standing: Records, level: float) -> None:
    """Cut a request's options down to the open ones."""
    kept = own.begin
    for position in range(own.begin, own.end):
        option = options[unsigned(position)]
        if option.key <= level:
            if nodes[unsigned(option.service)].cut <= own.seen:
                options[unsigned(kept)] = option
                kept += 1
            else:
                standing[unsigned(option.pair)] = DEAD
    own.end = kept


@inlined
def sit(state: State, request: int, service: int) -> None:
    own, node = state.request[unsigned(request)], state.node[unsigned(service)]
    own.service, own.seat = service, node.first + node.size
    state.seats[unsigned(own.seat)] = request
    node.size += 1


@inlined
def stand_up(state: State, own: Record, unscanned: int) -> None:
    """The service's last request takes the seat. A scan with so many to go will still meet it."""
    node = state.node[unsigned(own.service)]
    if unscanned >= node.size - node.turn > 0:
        node.turn -= 1
    node.size -= 1
    last = state.seats[unsigned(node.first + node.size)]
    state.seats[unsigned(own.seat)] = last
    state.request[unsigned(last)].seat = own.seat


@inlined
def next_mover(state: State, node: Record, unscanned: int) -> int:
    """Return a service's next request, or NONE if that one cannot move.

    A scan goes round from where the last one stopped. `unscanned` is how many it has after this.
    """
    node.turn = node.turn + 1 if node.turn < node.size else 1
    request, now = state.seats[unsigned(node.first + node.turn - 1)], state.scalars[0]
    own = state.request[unsigned(request)]
    now.work += 1
    if own.key <= now.level and own.end - own.begin > 1:
        now.work += own.end - own.begin
        return request
    own.key = RETIRED
    stand_up(state, own, unscanned)
    return NONE


@inlined
def is_open(state: State, node: Record, entry: Record) -> bool:
    """Whether a pair into a service is open, or else DEAD: that look-up is left to the caller."""
    level = state.scalars[0].level
    if entry.key > level:
        if not (node.has_free and state.standing[unsigned(entry.pair)] == FREED):
            return False
        entry.key = FREE
    mover = state.request[unsigned(entry.request)]
    return mover.key <= level and node.cut <= mover.seen


@inlined
def room(child: Record, way: int) -> int:
    return child.upper - child.load if way == RISE else child.load - child.lower


@inlined
def children_of(state: State, parent: int, way: int) -> Record:
    return state.rings[2 * (parent - state.services) + way]


@inlined
def next_child(state: State, ring: Record, way: int) -> int:
    """Turn a parent's ring. Returns the child, or NONE if its load cannot change that way."""
    place = turn(ring, state.children)
    state.scalars[0].work += 1
    if room(state.node[unsigned(place >> 1)], way) > 0:
        return place >> 1
    leave(ring, state.children, place)
    state.children[unsigned(place)].next = NONE
    return NONE


@inlined
def add_load(state: State, node: int, amount: int) -> None:
    """Change a load, and see that the parent knows that it can change back."""
    own, back = state.node[unsigned(node)], FALL if amount > 0 else RISE
    own.load += amount
    if state.children[2 * node + back].next == NONE:
        join(children_of(state, own.parent, back), state.children, 2 * node + back)


@inlined
def make_pending(state: State, request: int) -> None:
    own, now = state.request[unsigned(request)], state.scalars[0]
    if own.seen <= now.levels:
        now.work += own.end - own.begin
        prune(own, state.options, state.node, state.standing, now.level)
        own.seen = now.levels + 1
        push(state.pending, request)


@inlined
def move(state: State, request: int, service: int, pair: int, key: float, unscanned: int) -> None:
    """Make a pair the request's choice. The loads are the caller's concern."""
    own, now = state.request[unsigned(request)], state.scalars[0]
    stand_up(state, own, unscanned)
    sit(state, request, service)
    own.choice, own.key = pair, key
    if now.price > 0 and key == now.level:
        make_pending(state, request)
    elif now.price > 0 and key > FREE:
        lower(state.queue, request, -key)
