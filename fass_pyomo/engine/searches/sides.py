"""The two halves of a search: what each has reached, and which node it scans next."""

from typing import NamedTuple

import numpy as np

from fass_pyomo.common.arrays import Floats
from fass_pyomo.engine.containers import NONE, Queue, dequeue, has_items
from fass_pyomo.engine.fetching import fetch_movers, fetch_sources
from fass_pyomo.engine.heap import TOP, Heap, clear, lower, pop
from fass_pyomo.engine.jit import inlined, prefetch, unsigned
from fass_pyomo.engine.state import FREE, State
from fass_pyomo.engine.storage import Records, Storage, record

FORWARD, BACKWARD = range(2)
CHUNK = 64
"""About how many pairs of one node are scanned at a time."""
_TURNS = 8
"""One scan in so many goes on with a node that was scanned in part."""

VISIT = record(
    worst=np.float64,  # the worst new pair on the best path known to here
    key=np.float64,  # that of the last move
    node=np.int32,
    origin=np.int32,  # the visit from which the search came, or NONE
    request=np.int32,  # who moves, or NONE for a change of load
    pair=np.int32,
    left=np.int32,  # how much of the node is still to be scanned; NONE before the first scan
)
TALLY = record(
    visits=np.int64,
    opened=np.int64,  # how many of them have been scanned, if only in part
    oldest=np.int64,  # all before this one have
    turns=np.int64,
)


class Side(NamedTuple):
    """One half of a two-ended search."""

    visits: Records
    tally: Records
    to_beat: Floats
    """For each node, the `worst` of its visit. It is NaN before, and FREE once it is scanned."""
    fresh: Heap
    """While the search is best first: the visits whose nodes have not been scanned at all."""
    waiting: Queue
    """Those that have been scanned in part."""

    @classmethod
    def empty(cls, nodes: int, store: Storage) -> "Side":
        visits, tally = store.empty(nodes, VISIT), store.zeros(1, TALLY)
        to_beat = store.given(np.full(nodes, np.nan), np.float64)
        return cls(visits, tally, to_beat, Heap.empty(nodes, store), Queue.empty(nodes, store))


Sides = tuple[Side, Side]


@inlined
def forget(state: State, sides: Sides) -> None:
    for side in sides:
        for visit in range(side.tally[0].visits):
            node = unsigned(side.visits[unsigned(visit)].node)
            side.to_beat[node], state.node[node].ahead, state.node[node].behind = np.nan, NONE, NONE
        tally = side.tally[0]
        tally.visits = tally.opened = tally.oldest = tally.turns = 0
        side.waiting.ends[0] = side.waiting.ends[1] = 0
        clear(side.fresh)
    state.scalars[0].meeting = NONE


@inlined
def goes_on(side: Side) -> bool:
    return side.tally[0].opened < side.tally[0].visits or has_items(side.waiting)


@inlined
def next_cost(state: State, side: Side, way: int) -> int:
    """Guess at the work of a side's next scan."""
    if has_items(side.waiting) or side.tally[0].opened >= state.scalars[0].by_merit:
        return CHUNK
    node = side.visits[unsigned(side.fresh.node[TOP])].node
    own = state.node[unsigned(node)]
    size = 4 * own.size if way == FORWARD else own.end - own.begin
    return min(size if node < state.services else len(state.node), CHUNK)


@inlined
def next_visit(state: State, side: Side, way: int) -> int:
    """Mostly a fresh node, and now and then one that waits."""
    tally, now = side.tally[0], state.scalars[0]
    tally.turns += 1
    if has_items(side.waiting) and (tally.opened == tally.visits or tally.turns % _TURNS == 0):
        return dequeue(side.waiting)
    if tally.opened < now.by_merit:
        number = pop(side.fresh)
    else:
        while side.visits[unsigned(tally.oldest)].left != NONE:
            tally.oldest += 1
        number = tally.oldest
        if now.is_large and number + 2 < tally.visits:
            _fetch_ahead(state, side, way, number)
    tally.opened += 1
    side.to_beat[unsigned(side.visits[unsigned(number)].node)] = FREE
    return number


@inlined
def _fetch_ahead(state: State, side: Side, way: int, number: int) -> None:
    near = state.node[unsigned(side.visits[unsigned(number + 1)].node)]
    far = state.node[unsigned(side.visits[unsigned(number + 2)].node)]
    if way == BACKWARD:
        fetch_sources(state, near.cursor, min(near.end, near.cursor + CHUNK // 4))
        prefetch(state.entries, far.cursor + 4)
    else:
        fetch_movers(state, near, 4)
        for seat in range(far.first + far.turn, far.first + min(far.size, far.turn + 4)):
            prefetch(state.request, state.seats[unsigned(seat)])


@inlined
def improves(side: Side, node: int, worst: float) -> bool:
    """A node keeps its path once it has been scanned, since others may hang on that."""
    return not side.to_beat[unsigned(node)] <= worst


@inlined
def reach(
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
        number = side.tally[0].visits
        side.tally[0].visits += 1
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
    if side.tally[0].opened < now.by_merit:
        lower(side.fresh, number, worst)
    if opposite != NONE:
        worst = max(worst, other.visits[unsigned(opposite)].worst)
        if now.meeting == NONE or worst < now.best:
            now.best, now.meeting = worst, node
