"""A binary min-heap of nodes, in which a node's key can fall."""

from typing import NamedTuple

import numpy as np

from fass_pyomo.common.arrays import Floats, Ints
from fass_pyomo.engine.jit import inlined, unsigned
from fass_pyomo.engine.storage import Storage

ABSENT = 0
TOP = 1


class Heap(NamedTuple):
    key: Floats
    node: Ints
    slot: Ints
    """Where each node stands in the heap, from TOP on, or ABSENT."""
    size: Ints
    """One number, in an array so that it can fall."""

    @classmethod
    def empty(cls, nodes: int, store: Storage) -> "Heap":
        key, node = store.empty(nodes + 1, np.float64), store.empty(nodes + 1, np.int32)
        return cls(key, node, store.zeros(nodes, np.int32), store.zeros(1, np.int64))


@inlined
def _place(heap: Heap, slot: int, node: int, key: float) -> None:
    heap.key[unsigned(slot)], heap.node[unsigned(slot)] = key, node
    heap.slot[unsigned(node)] = slot


@inlined
def _sink(heap: Heap, key: float) -> int:
    """Move the gap at the top down to where `key` belongs, and return that place."""
    slot, size = TOP, heap.size[0]
    while 2 * slot <= size:
        child = 2 * slot
        if child < size:
            child += int(heap.key[unsigned(child + 1)] < heap.key[unsigned(child)])
        if heap.key[unsigned(child)] >= key:
            break
        _place(heap, slot, heap.node[unsigned(child)], heap.key[unsigned(child)])
        slot = child
    return slot


@inlined
def lower(heap: Heap, node: int, key: float) -> None:
    """Add a node, or lower its key to this one."""
    slot = int(heap.slot[unsigned(node)])
    if slot == ABSENT:
        heap.size[0] += 1
        slot = heap.size[0]
    elif heap.key[unsigned(slot)] <= key:
        return
    while slot > TOP and heap.key[unsigned(slot >> 1)] > key:
        _place(heap, slot, heap.node[unsigned(slot >> 1)], heap.key[unsigned(slot >> 1)])
        slot >>= 1
    _place(heap, slot, node, key)


@inlined
def pop(heap: Heap) -> int:
    """Remove and return the node with the least key."""
    top, last = heap.node[TOP], unsigned(heap.size[0])
    heap.size[0] -= 1
    node, key = heap.node[last], heap.key[last]
    _place(heap, _sink(heap, key), node, key)
    heap.slot[unsigned(top)] = ABSENT
    return top


@inlined
def clear(heap: Heap) -> None:
    for slot in range(TOP, TOP + heap.size[0]):
        heap.slot[unsigned(heap.node[unsigned(slot)])] = ABSENT
    heap.size[0] = 0
