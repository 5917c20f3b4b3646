"""Make a valid assignment fairer by chains of moves.

A request takes a better service, whose holder moves on to another, and so on until every load is
within its bounds. Everyone on the chain loses nothing, or stays above where the first one was.
"""

from typing import NamedTuple

import numpy as np

from fass_pyomo.common.arrays import Floats, Ints
from fass_pyomo.engine.jit import inlined, internal, kernel
from fass_pyomo.engine.market.state import NONE, Holdings, Offers, Scratch

_MOST_STEPS = 40_000
"""Of the search for one chain."""


class Links(NamedTuple):
    owner: Ints
    """Each slot's request."""
    total: Floats
    """Each request's."""
    first_holder: Ints
    next_holder: Ints
    """The slots at each service, as linked lists."""
    mover: Ints
    move: Ints
    """For each service that the search has reached: the slot that would come, and by which pair."""
    queue: Ints

    @classmethod
    def of(cls, o: Offers, h: Holdings) -> "Links":
        owner = np.repeat(np.arange(len(o.pins)), np.diff(o.first_slot))
        held = np.flatnonzero(h.pair != NONE)
        total = np.bincount(owner[held], o.gain[h.pair[held]], len(o.pins)).astype(float)
        first, mover, move, queue = np.full((4, len(o.provider) + 1), NONE, dtype=np.int64)
        held = held[np.argsort(o.service[h.pair[held]], kind="stable")]
        service, following = o.service[h.pair[held]], np.full_like(h.pair, NONE)
        following[held[:-1]] = np.where(service[1:] == service[:-1], held[1:], NONE)
        starts = np.diff(service, prepend=NONE) > 0
        first[service[starts]] = held[starts]
        return cls(owner, total, first, following, mover, move, queue)


@kernel
def lift(o: Offers, h: Holdings, c: Links, s: Scratch, slots: Ints, margin: float) -> int:
    """Give each of these slots a better pair, where a chain allows it. Returns how many got one.

    A gain counts only if it is more than `margin`.
    """
    lifted = 0
    for slot in slots:
        request = c.owner[slot]
        if h.pair[slot] >= o.start[request] + o.pins[request]:
            lifted += _chain(o, h, c, s, slot, margin)
    return lifted


@inlined
def _chain(o: Offers, h: Holdings, c: Links, s: Scratch, root: int, margin: float) -> int:
    """Search breadth first over the services."""
    own = o.gain[h.pair[root]]
    bar = (c.total[c.owner[root]] if o.in_totals else own) + margin
    stop, head = s.work[0] + _MOST_STEPS, 0
    tail, is_done = _reach_from(o, h, c, s, root, root, own + margin, 0)
    while head < tail and not is_done and s.work[0] < stop:
        service, head = c.queue[head], head + 1
        slot = c.first_holder[service]
        while slot != NONE and not is_done:
            pair, request = h.pair[slot], c.owner[slot]
            load = h.load[service] + o.size[c.move[service]] - o.size[pair]
            is_free = pair >= o.start[request] + o.pins[request]
            if (
                is_free
                and _allows(o, service, load)
                and not _is_on(o, h, c, root, service, request)
            ):
                least = bar - (c.total[request] - o.gain[pair]) if o.in_totals else bar
                tail, is_done = _reach_from(o, h, c, s, root, slot, least, tail)
            slot = c.next_holder[slot]
            s.work[0] += 4
    for k in range(tail):
        c.mover[c.queue[k]] = NONE
    return 1 if is_done else 0


@internal
def _reach_from(
    o: Offers, h: Holdings, c: Links, s: Scratch, root: int, slot: int, least: float, tail: int
) -> tuple[int, bool]:
    """Queue the services to which a slot can move. Also returns whether one ended the chain."""
    request, held = c.owner[slot], h.pair[slot]
    origin = o.service[h.pair[root]]
    can_leave = _allows(o, origin, h.load[origin] - o.size[h.pair[root]])
    for pair in range(o.start[request] + o.pins[request], o.start[request + 1]):
        if o.gain[pair] <= least and (slot == root or o.gain[pair] < o.gain[held]):
            break
        s.work[0] += 1
        service = o.service[pair]
        if c.mover[service] != NONE or not _may_take(o, h, request, slot, service):
            continue
        c.mover[service], c.move[service] = slot, pair
        has_room = can_leave and _allows(o, service, h.load[service] + o.size[pair])
        if (has_room or service == origin) and _carry_out(o, h, c, root, service):
            c.mover[service] = NONE
            return tail, True
        if service == origin:
            c.mover[service] = NONE
        else:
            c.queue[tail], tail = service, tail + 1
    return tail, False


@inlined
def _allows(o: Offers, resource: int, load: int) -> bool:
    return o.lower[resource] <= load <= o.upper[resource] or (o.may_close and load == 0)


@inlined
def _is_within(o: Offers, h: Holdings, service: int) -> bool:
    provider = o.provider[service]
    return _allows(o, service, h.load[service]) and h.load[provider] <= o.upper[provider]


@inlined
def _may_take(o: Offers, h: Holdings, request: int, slot: int, service: int) -> bool:
    alike = 0
    for other in range(o.first_slot[request], o.first_slot[request + 1]):
        held = o.service[h.pair[other]]
        if held == service:
            return False
        alike += other != slot and o.group[held] == o.group[service]
    return alike < o.per_group


@inlined
def _is_on(o: Offers, h: Holdings, c: Links, root: int, service: int, request: int) -> bool:
    """Whether a request already moves in the chain that leads to a service."""
    while c.owner[c.mover[service]] != request:
        if c.mover[service] == root:
            return False
        service = o.service[h.pair[c.mover[service]]]
    return True


@inlined
def _carry_out(o: Offers, h: Holdings, c: Links, root: int, end: int) -> bool:
    """Make the moves of the chain that ends at a service, if all loads allow it."""
    _shift_loads(o, h, c, root, end, 1)
    service, slot, is_valid = end, NONE, _is_within(o, h, end)
    while slot != root:
        slot = c.mover[service]
        service = o.service[h.pair[slot]]
        is_valid &= _is_within(o, h, service)
    if not is_valid:
        _shift_loads(o, h, c, root, end, -1)
        return False
    service, slot = end, NONE
    while slot != root:
        slot = c.mover[service]
        left = o.service[h.pair[slot]]
        _relink(c, slot, left, service)
        c.total[c.owner[slot]] += o.gain[c.move[service]] - o.gain[h.pair[slot]]
        h.pair[slot], service = c.move[service], left
    return True


@internal
def _shift_loads(o: Offers, h: Holdings, c: Links, root: int, service: int, sign: int) -> None:
    slot = NONE
    while slot != root:
        slot = c.mover[service]
        for pair, way in ((c.move[service], sign), (h.pair[slot], -sign)):
            h.load[o.service[pair]] += way * o.size[pair]
            h.load[o.provider[o.service[pair]]] += way * o.size[pair]
        service = o.service[h.pair[slot]]


@inlined
def _relink(c: Links, slot: int, left: int, service: int) -> None:
    before = c.first_holder[left]
    if before == slot:
        c.first_holder[left] = c.next_holder[slot]
    else:
        while c.next_holder[before] != slot:
            before = c.next_holder[before]
        c.next_holder[before] = c.next_holder[slot]
    c.next_holder[slot], c.first_holder[service] = c.first_holder[service], slot
