"""Work out how far each node is from a deficit: first in reduced cost, and then in moves.

This is Dijkstra's search, backward, in which the moves that cost nothing go breadth first.
"""

from typing import NamedTuple

from fass_pyomo.engine.containers import NONE, Queue, Stack, enqueue, push
from fass_pyomo.engine.heap import TOP, Heap, clear, lower, pop
from fass_pyomo.engine.jit import inlined, prefetch, unsigned
from fass_pyomo.engine.moves import children_of, is_open, next_child, room, shift, toll
from fass_pyomo.engine.state import DEAD, FALL, RISE, State
from fass_pyomo.engine.storage import Record, Storage

FAR = 2**31 - 2
"""The label of a node that has none."""
_UNIT = 2**22
"""A key of `further` is a cost times this, plus a label below it. A float holds that exactly."""


class Flood(NamedTuple):
    active: Queue
    """The labelled nodes with an excess."""
    labelled: Stack
    further: Heap
    """The nodes that reach a labelled one, but not for nothing."""

    @classmethod
    def empty(cls, nodes: int, store: Storage) -> "Flood":
        return cls(Queue.empty(nodes, store), Stack.empty(nodes, store), Heap.empty(nodes, store))


@inlined
def label_all(state: State, flood: Flood) -> bool:
    """Give every excess a way to a deficit that costs nothing. Returns False if one has no way."""
    labelled, further = flood.labelled, flood.further
    missing = _label_deficits(state, flood)
    position = distance = 0
    while missing > 0:
        if position == labelled.size[0]:
            if further.size[0] == 0:
                return False
            distance = int(further.key[TOP]) // _UNIT
            while further.size[0] > 0 and further.key[TOP] < (distance + 1) * _UNIT:
                label = int(further.key[TOP]) - distance * _UNIT
                _label(state, flood, pop(further), label, distance)
            continue
        _fetch_ahead(state, labelled, position)
        node = labelled.item[unsigned(position)]
        position += 1
        if state.node[unsigned(node)].excess > 0:
            missing -= state.node[unsigned(node)].excess
            enqueue(flood.active, node)
        _scan(state, flood, node, distance)
    clear(further)
    for position in range(labelled.size[0] if distance > 0 else 0):
        shift(state, labelled.item[position], distance)
    return True


@inlined
def _label_deficits(state: State, flood: Flood) -> int:
    """Forget the old labels. Returns the deficits' total."""
    short, total = state.short, 0
    for position in range(flood.labelled.size[0]):
        state.node[unsigned(flood.labelled.item[position])].label = FAR
    flood.labelled.size[0] = flood.active.ends[0] = flood.active.ends[1] = 0
    for position in range(short.size[0]):
        node = short.item[position]
        own = state.node[unsigned(node)]
        if own.excess < 0 and own.label == FAR:
            short.item[flood.labelled.size[0]] = node
            _label(state, flood, node, 0, 0)
            total -= own.excess
    short.size[0] = flood.labelled.size[0]
    return total


@inlined
def _label(state: State, flood: Flood, node: int, label: int, distance: int) -> None:
    """Until the search ends, a labelled node's potential is short of its true one by as much as
    the last distance."""
    own = state.node[unsigned(node)]
    if own.label == FAR:
        own.label = label
        own.potential -= distance
        push(flood.labelled, node)


@inlined
def _offer(state: State, flood: Flood, own: Record, node: int, extra: int, distance: int) -> None:
    """`node` has no label, and a move to `own` whose brackets come to `extra`."""
    total = state.node[unsigned(node)].potential + extra - own.potential
    if total == distance:
        _label(state, flood, node, own.label + 1, distance)
    else:
        lower(flood.further, node, float(total * _UNIT + min(own.label + 1, _UNIT - 1)))


@inlined
def _scan(state: State, flood: Flood, node: int, distance: int) -> None:
    own, now = state.node[unsigned(node)], state.scalars[0]
    now.work += 1 + own.end - own.begin
    if own.parent != NONE and room(own, FALL) > 0 and state.node[own.parent].label == FAR:
        _offer(state, flood, own, own.parent, 0, distance)
    if node >= state.services:
        ring = children_of(state, node, RISE)
        for _ in range(ring.size):
            child = next_child(state, ring, RISE)
            if child != NONE and state.node[unsigned(child)].label == FAR:
                _offer(state, flood, own, child, 0, distance)
    kept = own.begin
    for position in range(own.begin, own.end):
        if position + 24 < own.end:
            prefetch(state.request, state.entries[unsigned(position + 24)].request)
        entry = state.entries[unsigned(position)]
        if not is_open(state, own, entry):
            continue
        mover = state.request[unsigned(entry.request)]
        if state.node[unsigned(mover.service)].label == FAR:
            if state.standing[unsigned(entry.pair)] == DEAD:
                continue
            extra = toll(now, entry.key) - toll(now, mover.key)
            _offer(state, flood, own, mover.service, extra, distance)
        state.entries[unsigned(kept)] = entry
        kept += 1
    own.cursor, own.end = own.begin, kept


@inlined
def _fetch_ahead(state: State, labelled: Stack, position: int) -> None:
    """Each link of the chain from a node to its sources is asked for in good time."""
    if not state.scalars[0].is_large or position + 12 >= labelled.size[0]:
        return
    prefetch(state.node, labelled.item[unsigned(position + 12)])
    node = state.node[unsigned(labelled.item[unsigned(position + 9)])]
    prefetch(state.entries, node.begin)
    prefetch(state.entries, node.end - 1)
    node = state.node[unsigned(labelled.item[unsigned(position + 6)])]
    for place in range(node.begin, min(node.end, node.begin + 24)):
        prefetch(state.request, state.entries[unsigned(place)].request)
    node = state.node[unsigned(labelled.item[unsigned(position + 3)])]
    for place in range(node.begin, min(node.end, node.begin + 24)):
        prefetch(
            state.node, state.request[unsigned(state.entries[unsigned(place)].request)].service
        )
