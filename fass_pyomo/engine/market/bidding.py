"""Requests take their cheapest bundles, and the price of what is overfull rises.

At any prices, the cheapest bundles give a Lagrangian bound: if they cost more in all than every
seat is worth, the terms cannot be met. So one search leads to an assignment or to a proof.
"""

from math import inf

from fass_pyomo.common.arrays import Floats, Ints
from fass_pyomo.engine.jit import inlined, internal, kernel
from fass_pyomo.engine.market.bundles import cheapest
from fass_pyomo.engine.market.state import NONE, Holdings, Offers, Prices, Scratch, Terms


@kernel
def quote(
    o: Offers,
    t: Terms,
    p: Prices,
    h: Holdings,
    s: Scratch,
    requests: Ints,
    crowding: float,
    costs: Floats,
) -> None:
    """Give each of these requests its cheapest bundle, and note in `costs` a bound on its cost.

    With `crowding`, a request also pays for each seat by which it would overfill something: that
    share of the seat's price, and a little more.
    """
    for request in requests:
        _count(o, h, request, -1)
        costs[request] = _choose(o, t, p, h, s, request, crowding)
        _count(o, h, request, 1)


@internal
def _count(o: Offers, h: Holdings, request: int, sign: int) -> None:
    for slot in range(o.first_slot[request], o.first_slot[request + 1]):
        pair = h.pair[slot]
        if pair != NONE:
            h.load[o.service[pair]] += sign * o.size[pair]
            h.load[o.provider[o.service[pair]]] += sign * o.size[pair]
        if h.band[slot] != NONE:
            h.used[h.band[slot]] += sign


@inlined
def _choose(
    o: Offers, t: Terms, p: Prices, h: Holdings, s: Scratch, request: int, crowding: float
) -> float:
    first, slot, end = o.start[request], o.first_slot[request], o.first_slot[request + 1]
    bands = len(t.band) if t.in_pool[request] else 0
    unserved = 1 if bands > 0 and t.band[0] == -inf else 0
    floor = t.floor[request]
    count = _fill_costs(
        o, t, p, h, s, request, t.band[unserved] if unserved < bands else floor, crowding
    )
    if not o.in_totals:
        for k in range(count):
            if o.gain[first + k] < floor:
                band = _band_of(t, o.gain[first + k], unserved, bands)
                s.cost[k] += inf if band == NONE else _band_price(t, p, h, band, crowding)
        floor = -inf
    best, least, chosen, bar = inf, inf, NONE, inf
    # A higher band is of use only if it costs less than every lower one.
    for band in range(0 if o.in_totals else bands - unserved, bands + 1):
        band = band if o.in_totals or band == bands else 0
        extra = 0.0 if band == bands else _band_price(t, p, h, band, crowding)
        if extra >= bar:
            continue
        if band < unserved:
            if o.optional[request]:
                best, least, chosen = extra, extra, 0
            continue
        bar = extra
        cost, bound = cheapest(o, s, request, count, floor if band == bands else t.band[band])
        least = min(least, bound + extra)
        if cost + extra <= best and cost < inf:
            best, chosen = cost + extra, band
            total = 0.0
            for k in range(end - slot):
                s.best[k] = first + s.found[k]
                total += o.gain[s.best[k]]
            chosen = bands if total >= floor else chosen
    for k in range(end - slot):
        h.pair[slot + k] = s.best[k] if chosen >= unserved else NONE
        h.band[slot + k] = chosen if k == 0 and chosen < bands else NONE
        if not o.in_totals and chosen >= unserved and o.gain[s.best[k]] < t.floor[request]:
            h.band[slot + k] = _band_of(t, o.gain[s.best[k]], unserved, bands)
    return least


@inlined
def _fill_costs(
    o: Offers,
    t: Terms,
    p: Prices,
    h: Holdings,
    s: Scratch,
    request: int,
    floor: float,
    crowding: float,
) -> int:
    """Price the request's pairs, as far down as any can be part of a bundle. Returns how many."""
    first, pins = o.start[request], o.pins[request]
    count, demand = o.start[request + 1] - first, o.first_slot[request + 1] - o.first_slot[request]
    others = 0.0
    for k in range(min(demand - 1, count) if o.in_totals else 0):
        others += o.gain[first + k]
    for k in range(count):
        service, size = o.service[first + k], o.size[first + k]
        if k >= pins and others + o.gain[first + k] < floor and k >= demand:
            return k
        provider = o.provider[service]
        s.cost[k] = size * (p.seat[service] + p.seat[provider])
        if len(t.toll):
            s.cost[k] += t.toll[first + k]
        if crowding > 0:
            over = min(size, max(0, h.load[service] + size - o.upper[service]))
            if h.load[service] < o.lower[service]:
                short = min(size, o.lower[service] - h.load[service])
                opens = o.may_close and h.load[service] == 0
                over += min(size, o.lower[service] - short) if opens else -short
            beyond = min(size, max(0, h.load[provider] + size - o.upper[provider]))
            s.cost[k] += crowding * over * (abs(p.seat[service]) + 1)
            s.cost[k] += crowding * beyond * (p.seat[provider] + 1)
    return count


@inlined
def _band_of(t: Terms, gain: float, first: int, end: int) -> int:
    """Return the band whose floor is this very gain, or NONE."""
    while first < end:
        middle = (first + end) // 2
        if t.band[middle] == gain:
            return middle
        first, end = (middle + 1, end) if t.band[middle] < gain else (first, middle)
    return NONE


@inlined
def _band_price(t: Terms, p: Prices, h: Holdings, band: int, crowding: float) -> float:
    return p.band[band] + (crowding * (p.band[band] + 1) if h.used[band] >= t.room[band] else 0.0)
