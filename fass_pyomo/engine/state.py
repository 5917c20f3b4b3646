"""The engine's state, and the invariants that every step keeps.

The nodes are the services, the providers that have a limit, and last the sink. Each node but the
sink passes its load on to its parent.

1. The requests' choices and the nodes' loads are a flow within all bounds. (Before the first
   level, some requests may still be UNSEATED.)
2. `key` tells a pair's standing. A real cost: its level is still to be settled. FREE: its level is
   settled, and using it changes no settled count. DEAD, or a cost above the level in hand: it is
   ruled out. So a pair is open iff `key <= level`.
3. A request's slice of `options` holds all its open pairs, and a service's slice of `entries` all
   the open pairs into it. Either may also hold closed ones, which a scan drops for good. The slice
   of a provider or the sink lists its children instead.
4. A move from u to v has the reduced cost
   [new pair is at the level] - [old pair is at the level] + potential(u) - potential(v).
   That is at least 0, except for a request still queued at the level, where it may be -1. A change
   of load is a move without the brackets. Outside `touched`, every potential is 0.
"""

from typing import Any, NamedTuple

import numpy as np

from fass_pyomo.common.arrays import Floats, Ints
from fass_pyomo.engine.heap import Heap
from fass_pyomo.engine.jit import inlined

FREE = -np.inf
DEAD = np.nan
NONE = -1
UNSEATED, RETIRED = -1, -2
"""In place of a request's service: it has none yet, or it is fixed to its choice for good."""

Records = Any
"""An array of records. One record holds what a step reads together, so it is one cache miss."""
Record = Any


def _record(**fields: type) -> np.dtype:
    return np.dtype(list(fields.items()), align=True)


REQUEST = _record(
    cost=np.float64,  # the key of its choice
    choice=np.int32,
    service=np.int32,
    begin=np.int32,  # its slice of `options`
    end=np.int32,
    next=np.int32,  # the requests of a service that can still move are a linked list
    previous=np.int32,
)
NODE = _record(
    begin=np.int32,  # its slice of `entries`
    end=np.int32,
    first=np.int32,  # the head of that linked list
    potential=np.int32,
    parent=np.int32,
    load=np.int32,
    lower=np.int32,  # the bounds on the load; equal once it is fixed
    upper=np.int32,
    is_touched=np.bool_,
    has_free=np.bool_,  # whether a pair into it has become FREE
)
ENTRY = _record(
    cost=np.float64,  # the pair's key when it was last looked up
    pair=np.int32,
    owner=np.int32,  # the pair's request, or the child node
)
STEP = _record(
    origin=np.int32,  # the node from which the search came
    request=np.int32,  # who moves, or NONE for a change of load
    pair=np.int32,
)
SCALARS = _record(
    level=np.float64,
    price=np.int64,  # the cost of a pair at the level: 1, but 0 until all are seated
    best=np.float64,  # the worst new pair on the best path found so far; NaN before the first
    meeting=np.int64,  # where the two halves of that path meet
    proven=np.int64,  # how many requests the settled levels hold, at least
    levels=np.int64,
    work=np.int64,  # pairs scanned: the measure by which the engine takes breaks
)


class Stack(NamedTuple):
    """A list with a fixed room."""

    item: Ints
    size: Ints

    @classmethod
    def empty(cls, room: int) -> "Stack":
        return cls(np.empty(room, np.int32), np.zeros(1, np.int64))


class Side(NamedTuple):
    """One half of a two-ended search."""

    worst: Floats
    """The worst new pair on the best path known to each node; NaN outside `reached`."""
    step: Records
    heap: Heap
    reached: Stack


class State(NamedTuple):
    services: int
    service: Ints
    key: Floats
    """Each pair's service and key."""
    options: Ints
    entries: Records
    request: Records
    node: Records
    queue: Heap
    """The requests still to be settled, each at its cost or at an earlier, worse one."""
    pending: Stack
    is_pending: Any
    """Requests still to be seated; later, those whose pairs the end of the level must look at."""
    touched: Stack
    forward: Side
    backward: Side
    scalars: Records


def new_state(
    requests: int, services: int, nodes: int, service: Ints, key: Floats, compiled: bool
) -> State:
    def records(count: int, kind: np.dtype, make: Any = np.empty) -> Records:
        array = make(count, kind)
        return array if compiled else array.view(np.recarray)

    def side() -> Side:
        worst = np.full(nodes, np.nan)
        return Side(worst, records(nodes, STEP), Heap.empty(nodes), Stack.empty(nodes))

    return State(
        services,
        service,
        key,
        options=np.arange(len(key), dtype=np.int32),
        entries=records(len(key) + nodes, ENTRY),
        request=records(requests, REQUEST),
        node=records(nodes, NODE, np.zeros),
        queue=Heap.empty(requests),
        pending=Stack.empty(requests),
        is_pending=np.zeros(requests, dtype=np.bool_),
        touched=Stack.empty(nodes),
        forward=side(),
        backward=side(),
        scalars=records(1, SCALARS, np.zeros),
    )


@inlined
def push(stack: Stack, item: int) -> None:
    stack.item[stack.size[0]] = item
    stack.size[0] += 1


@inlined
def unlink(state: State, request: int) -> None:
    """Take a request off the list of its service."""
    own = state.request[request]
    if own.previous != NONE:
        state.request[own.previous].next = own.next
    else:
        state.node[own.service].first = own.next
    if own.next != NONE:
        state.request[own.next].previous = own.previous


@inlined
def assign(state: State, request: int, pair: int) -> None:
    """Make `pair` the request's choice. The loads are the caller's concern."""
    own = state.request[request]
    if own.service != UNSEATED:
        unlink(state, request)
    own.choice, own.service, own.cost = pair, state.service[pair], state.key[pair]
    own.previous, own.next = NONE, state.node[own.service].first
    if own.next != NONE:
        state.request[own.next].previous = request
    state.node[own.service].first = request


@inlined
def toll(state: State, key: float) -> int:
    """What a pair with this key costs in the flow problem of the level."""
    return state.scalars[0].price if key == state.scalars[0].level else 0


@inlined
def potential(state: State, node: int) -> int:
    # Most levels hold one request, and then no node is touched yet. That saves a cache miss.
    return state.node[node].potential if state.touched.size[0] > 0 else 0


@inlined
def leaving(state: State, own: Record) -> int:
    """The part of the reduced cost that all the moves of a seated request share."""
    return potential(state, own.service) - toll(state, own.cost)
