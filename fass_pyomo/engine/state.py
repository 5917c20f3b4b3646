"""The engine's state, and the invariants that every step keeps.

The nodes are the services, the providers that have a limit, and last the sink. Each node but the
sink passes its load on to its parent.

1. Every request sits on a service, and every load is within its bounds. A node's `excess` is what
   reaches it less what it passes on. With no excess anywhere, the choices are a valid assignment.
   There is some only after a guess and during a flood.
2. A pair's key is its cost while its level is still to be settled. After that it is FREE: using
   the pair changes no settled count. A pair is open unless its key is above the level in hand, or
   it is DEAD, or its service was `cut` off since its request was last `seen`. A request whose own
   key is not within the level is retired: it never moves again.
3. A request's slice of `options` holds all its open pairs, and a service's slice of `seats` all its
   requests that are not retired. Once they are linked, its slice of `entries` holds all the open
   pairs into it. A provider and the sink have a ring of the children whose load can rise, and one
   of those whose load can fall. Any of these may hold more, which a scan drops.
4. A move from u to v has the reduced cost
   [new pair is at the level] - [old pair is at the level] + potential(u) - potential(v).
   That is at least 0, except for a pending request still to be looked at, where it may be -1. A
   change of load is a move without the brackets. Outside `touched`, every potential is 0.
5. A request with an open pair that is as good as its own is in the queue, or pending.
"""

from typing import Any, NamedTuple

import numpy as np

from fass_pyomo.common.arrays import Ints
from fass_pyomo.engine.containers import Stack
from fass_pyomo.engine.heap import Heap
from fass_pyomo.engine.storage import Records, Storage, record

FREE = -np.inf
RETIRED = np.nan
UNSETTLED, FREED, DEAD = range(3)
"""What `standing` says of a pair."""
RISE, FALL = range(2)

DONE, PAUSED, INFEASIBLE, NEEDS_ENTRIES, NEEDS_FLOOD, NEEDS_GUESS = range(6)
"""Why a kernel has returned."""

OPTION = record(key=np.float64, service=np.int32, pair=np.int32)
ENTRY = record(key=np.float64, request=np.int32, pair=np.int32)
"""Its key is the pair's cost until a scan finds that it has become FREE."""
REQUEST = record(
    key=np.float64,  # that of its choice
    service=np.int32,
    seen=np.int32,  # the number of the last level at which it was pending
    begin=np.int32,  # its slice of `options`
    end=np.int32,
    seat=np.int32,  # where it stands in `seats`
    choice=np.int32,
)
NODE = record(
    cut=np.int32,  # the number of the last level that left it with a potential
    potential=np.int32,
    ahead=np.int32,  # its visit by the forward search, or NONE
    behind=np.int32,
    label=np.int32,  # in a flood: about how many moves lead from here to a deficit
    excess=np.int32,
    first=np.int32,  # its slice of `seats`, and where the next scan of that starts
    size=np.int32,
    turn=np.int32,
    parent=np.int32,
    load=np.int32,
    lower=np.int32,  # the bounds on the load; equal once it is fixed
    upper=np.int32,
    begin=np.int32,  # its slice of `entries`, and where the next scan of that starts
    end=np.int32,
    cursor=np.int32,
    is_touched=np.bool_,
    has_free=np.bool_,  # whether a pair into it has become FREE
)
RING = record(first=np.int32, size=np.int32)
CHILD = record(next=np.int32, previous=np.int32)
"""A child's place in one of its parent's two rings. `next` is NONE while it is not in it."""
SCALARS = record(
    level=np.float64,
    price=np.int64,  # the cost of a pair at the level: 1, but 0 until the assignment is valid
    levels=np.int64,  # how many are settled. The one in hand has the next number
    cursor=np.int64,  # the next pending request to look at or, after a guess, node
    best=np.float64,  # the worst new pair on the best path found so far
    meeting=np.int64,  # the node where the two halves of that path meet, or NONE
    work=np.int64,  # pairs scanned: the measure by which the engine takes breaks and chooses ways
    level_work=np.int64,  # the work done when the level in hand began
    one_sided_work=np.int64,  # that of long searches which had no `entries` to come back by
    relabel_at=np.int64,  # the work done at which a flood works its labels out anew
    cycle_work=np.int64,  # that of the latest searches that found a cycle
    window=np.int64,  # how many requests have left the queue in that time
    popped=np.int64,  # and how many in all
    cycles=np.int64,
    by_merit=np.int64,  # how many nodes a side of this search takes best first
    flood_at=np.int64,  # the work done at which a flood takes over making the assignment valid
    has_arrived=np.bool_,  # whether any excess has met a deficit since the last labels
    is_linked=np.bool_,
    is_large=np.bool_,  # whether it pays to ask for memory ahead of its use
)


class State(NamedTuple):
    services: int
    options: Records
    entries: Records
    standing: Any
    request: Records
    seats: Ints
    node: Records
    rings: Records
    children: Records
    """Two for each parent, and two for each child: one for RISE and one for FALL."""
    queue: Heap
    """The requests still to be settled, each at its key or at an earlier, worse one."""
    pending: Stack
    """Those whose pairs the end of the level must look at."""
    touched: Stack
    short: Stack
    """The nodes with a deficit, and perhaps more."""
    scalars: Records


def new_state(requests: int, services: int, nodes: int, pairs: int, store: Storage) -> State:
    return State(
        services,
        options=store.empty(pairs, OPTION),
        entries=store.empty(0, ENTRY),
        standing=store.zeros(pairs, np.int8),
        request=store.empty(requests, REQUEST),
        seats=store.empty(pairs, np.int32),
        node=store.zeros(nodes, NODE),
        rings=store.zeros(2 * (nodes - services), RING),
        children=store.empty(2 * nodes, CHILD),
        queue=Heap.empty(requests, store),
        pending=Stack.empty(requests, store),
        touched=Stack.empty(nodes, store),
        short=Stack.empty(max(requests, nodes), store),
        scalars=store.zeros(1, SCALARS),
    )
