"""A binary min-heap of nodes, in which a node's key can fall."""

from typing import NamedTuple

import numpy as np

from fass_pyomo.common.arrays import Floats, Ints
from fass_pyomo.engine.jit import inlined

ABSENT = -1


class Heap(NamedTuple):
    key: Floats
    node: Ints
    slot: Ints
    """Where each node stands in the heap, or ABSENT."""
    size: Ints
    """One number, in an array so that it can fall."""

    @classmethod
    def empty(cls, nodes: int) -> "Heap":
        slot = np.full(nodes, ABSENT, dtype=np.int32)
        return cls(np.empty(nodes), np.empty(nodes, np.int32), slot, np.zeros(1, np.int64))


@inlined
def _place(heap: Heap, slot: int, node: int, key: float) -> None:
    heap.key[slot], heap.node[slot], heap.slot[node] = key, node, slot


@inlined
def _sink(heap: Heap, slot: int, key: float) -> int:
    """Move the gap at `slot` down to where `key` belongs, and return that place."""
    size = heap.size[0]
    while 2 * slot + 1 < size:
        child = 2 * slot + 1
        if child + 1 < size:
            child += int(heap.key[child + 1] < heap.key[child])
        if heap.key[child] >= key:
            break
        _place(heap, slot, heap.node[child], heap.key[child])
        slot = child
    return slot


@inlined
def lower(heap: Heap, node: int, key: float) -> None:
    """Add a node, or lower its key to this one."""
    slot = int(heap.slot[node])
    if slot == ABSENT:
        slot = heap.size[0]
        heap.size[0] += 1
    elif heap.key[slot] <= key:
        return
    while slot > 0:
        parent = (slot - 1) >> 1
        if heap.key[parent] <= key:
            break
        _place(heap, slot, heap.node[parent], heap.key[parent])
        slot = parent
    _place(heap, slot, node, key)


@inlined
def pop(heap: Heap) -> int:
    """Remove and return the node with the least key."""
    top = heap.node[0]
    heap.size[0] -= 1
    last = heap.size[0]
    node, key = heap.node[last], heap.key[last]
    _place(heap, _sink(heap, 0, key), node, key)
    heap.slot[top] = ABSENT
    return top


@inlined
def clear(heap: Heap) -> None:
    for slot in range(heap.size[0]):
        heap.slot[heap.node[slot]] = ABSENT
    heap.size[0] = 0
