"""Stacks, queues and rings, each with a fixed room."""

from typing import NamedTuple

import numpy as np

from fass_pyomo.common.arrays import Ints
from fass_pyomo.engine.jit import inlined, unsigned
from fass_pyomo.engine.storage import Record, Records, Storage

NONE = -1


class Stack(NamedTuple):
    item: Ints
    size: Ints
    """One number, in an array so that it can change."""

    @classmethod
    def empty(cls, room: int, store: Storage) -> "Stack":
        return cls(store.empty(room, np.int32), store.zeros(1, np.int64))


@inlined
def push(stack: Stack, item: int) -> None:
    stack.item[unsigned(stack.size[0])] = item
    stack.size[0] += 1


class Queue(NamedTuple):
    item: Ints
    ends: Ints
    """Where the first item stands, and where the next will. They are equal if it is empty."""

    @classmethod
    def empty(cls, room: int, store: Storage) -> "Queue":
        return cls(store.empty(room + 1, np.int32), store.zeros(2, np.int64))


@inlined
def has_items(queue: Queue) -> bool:
    return queue.ends[0] != queue.ends[1]


@inlined
def enqueue(queue: Queue, item: int) -> None:
    end = queue.ends[1]
    queue.item[end] = item
    queue.ends[1] = end + 1 if end + 1 < len(queue.item) else 0


@inlined
def peek(queue: Queue, place: int) -> int:
    """Return the item with so many before it, or NONE."""
    first, end, room = queue.ends[0], queue.ends[1], len(queue.item)
    if place >= (end - first if end >= first else end + room - first):
        return NONE
    return queue.item[first + place if first + place < room else first + place - room]


@inlined
def dequeue(queue: Queue) -> int:
    first = queue.ends[0]
    queue.ends[0] = first + 1 if first + 1 < len(queue.item) else 0
    return queue.item[first]


# A ring is a record with `first` and `size`, and its members are records with `next` and
# `previous`. A scan turns the ring, so the next scan starts with those that this one left out.


@inlined
def join(ring: Record, members: Records, member: int) -> None:
    """Add a member at the back."""
    own = members[unsigned(member)]
    if ring.size == 0:
        ring.first = own.next = own.previous = member
    else:
        first = members[unsigned(ring.first)]
        own.next, own.previous = ring.first, first.previous
        members[unsigned(first.previous)].next = member
        first.previous = member
    ring.size += 1


@inlined
def leave(ring: Record, members: Records, member: int) -> None:
    own = members[unsigned(member)]
    members[unsigned(own.previous)].next = own.next
    members[unsigned(own.next)].previous = own.previous
    if ring.first == member:
        ring.first = own.next
    ring.size -= 1


@inlined
def turn(ring: Record, members: Records) -> int:
    """Return the first member, which becomes the last."""
    member = ring.first
    ring.first = members[unsigned(member)].next
    return member
