"""A request's cheapest bundle: as many pairs as it needs, whose gains add up to a floor.

That is a knapsack problem. Dominated pairs go first. Then a multiplier on the floor turns each
pair's cost and gain into one key, whose sums bound a depth-first search.
"""

from math import inf

from fass_pyomo.engine.jit import inlined, internal
from fass_pyomo.engine.market.state import Offers, Scratch

_MOST_STEPS = 20_000


@internal
def cheapest(o: Offers, s: Scratch, request: int, count: int, floor: float) -> tuple[float, float]:
    """Choose among the request's first `count` pairs, whose costs are in `s.cost`.

    Returns the cost of the bundle in `s.found`, or infinity, and a cost that no bundle undercuts.
    The two are equal unless the search was cut short.
    """
    first, pins = o.start[request], o.pins[request]
    demand = o.first_slot[request + 1] - o.first_slot[request]
    need, paid, gained = demand - pins, 0.0, 0.0
    for k in range(pins):
        paid, gained, s.found[k] = paid + s.cost[k], gained + o.gain[first + k], k
    if need == 0:
        return (paid, paid) if gained >= floor else (inf, inf)
    count = _undominated(o, s, first, pins, count, demand)
    if count < need:
        return inf, inf
    cost, gain = 0.0, 0.0
    for k in range(need):
        s.found[pins + k] = s.kept[k]
        cost, gain = cost + s.cost[s.kept[k]], gain + o.gain[first + s.kept[k]]
    if gained + gain < floor:
        return inf, inf
    rate, best = _multiplier(o, s, first, pins, count, need, floor - gained, cost, gain)
    offset = rate * (floor - gained) if rate > 0 else 0.0
    least = _lowest_keys(s, count, need) + offset
    if o.per_group < demand:
        best = inf
    if best > least:
        count = _in_order(s, count, s.key[s.trial[need - 1]] + (best - least) * (1 + 1e-9))
        best, is_whole = _search(o, s, first, pins, count, need, floor - gained, offset, best)
        if not is_whole:
            return paid + best, paid + least
    return paid + best, paid + best


@inlined
def _undominated(o: Offers, s: Scratch, first: int, pins: int, count: int, demand: int) -> int:
    """Keep a pair unless `demand` better ones, each of another group, cost no more."""
    kept, held, bar, dearest = 0, 0, inf, 0
    for k in range(pins, count):
        if s.cost[k] < bar:
            s.kept[kept], kept = k, kept + 1
            place, group = (held if held < demand else dearest), o.group[o.service[first + k]]
            for other in range(held):
                if o.group[o.service[first + s.trial[other]]] == group:
                    place = other
            if place == held or s.cost[k] < s.cost[s.trial[place]]:
                s.trial[place], held = k, max(held, place + 1)
            if held == demand:
                for other in range(held):
                    if s.cost[s.trial[other]] > s.cost[s.trial[dearest]]:
                        dearest = other
                bar = s.cost[s.trial[dearest]]
    s.work[0] += count + 4 * kept * demand
    return kept


@internal
def _lowest_keys(s: Scratch, count: int, need: int) -> float:
    """Put the places of the lowest keys in `s.trial`, in order, and return their sum."""
    for k in range(count):
        if k < need or s.key[k] < s.key[s.trial[need - 1]]:
            place = min(k, need - 1)
            while place > 0 and s.key[k] < s.key[s.trial[place - 1]]:
                s.trial[place], place = s.trial[place - 1], place - 1
            s.trial[place] = k
    total = 0.0
    for k in range(need):
        total += s.key[s.trial[k]]
    s.work[0] += 2 * count
    return total


@inlined
def _multiplier(
    o: Offers,
    s: Scratch,
    first: int,
    pins: int,
    count: int,
    need: int,
    floor: float,
    cost: float,
    gain: float,
) -> tuple[float, float]:
    """Close in from a bundle that reaches the floor and one that does not. Sets the keys.

    Returns the multiplier, and the cost of the bundle in `s.found`, which ignores the groups.
    """
    rate, low_cost, low_gain = 0.0, 0.0, -inf
    for step in range(12):
        for k in range(count):
            s.key[k] = s.cost[s.kept[k]] - rate * o.gain[first + s.kept[k]]
        _lowest_keys(s, count, need)
        new_cost, new_gain = 0.0, 0.0
        for k in range(need):
            new_cost += s.cost[s.kept[s.trial[k]]]
            new_gain += o.gain[first + s.kept[s.trial[k]]]
        if new_gain >= floor and new_cost < cost:
            cost, gain = new_cost, new_gain
            for k in range(need):
                s.found[pins + k] = s.kept[s.trial[k]]
        elif low_gain < new_gain < floor:
            low_cost, low_gain = new_cost, new_gain
        else:
            break
        if low_gain == -inf or step == 11:
            break
        rate = max(0.0, (cost - low_cost) / (gain - low_gain))
    return rate, cost


@inlined
def _in_order(s: Scratch, count: int, most: float) -> int:
    """Sort the pairs by key, without those above `most`. Returns how many are left."""
    left = 0
    for k in range(count):
        key, pair = s.key[k], s.kept[k]
        if key <= most:
            place, left = left, left + 1
            while place > 0 and key < s.key[place - 1]:
                s.key[place], s.kept[place], place = s.key[place - 1], s.kept[place - 1], place - 1
            s.key[place], s.kept[place] = key, pair
            s.work[0] += left - place
    return left


@inlined
def _search(
    o: Offers,
    s: Scratch,
    first: int,
    pins: int,
    count: int,
    need: int,
    floor: float,
    offset: float,
    best: float,
) -> tuple[float, bool]:
    """Look for a bundle that costs less than `best`. Also returns whether the search was whole."""
    highest = -inf
    for k in range(count - 1, -1, -1):
        highest = s.reach[k] = max(highest, o.gain[first + s.kept[k]])
    s.sums[0, 0], s.sums[1, 0], s.sums[2, 0] = offset, 0.0, 0.0  # keys, gains and costs so far
    depth, steps, s.trial[0] = 0, 0, -1
    while depth >= 0 and steps < _MOST_STEPS:
        steps, k, rest = steps + 1, s.trial[depth] + 1, need - depth
        s.trial[depth], bound = k, inf
        if k + rest <= count and s.sums[1, depth] + rest * s.reach[k] >= floor:
            bound = s.sums[0, depth]
            for other in range(k, k + rest):
                bound += s.key[other]
        if bound >= best:
            depth -= 1
            continue
        pair = s.kept[k]
        gain, cost = s.sums[1, depth] + o.gain[first + pair], s.sums[2, depth] + s.cost[pair]
        if rest == 1 and (gain < floor or cost >= best):
            continue
        if o.per_group < pins + need:
            alike, group = 0, o.group[o.service[first + pair]]
            for other in range(pins + depth):
                held = other if other < pins else s.kept[s.trial[other - pins]]
                alike += o.group[o.service[first + held]] == group
            if alike >= o.per_group:
                continue
        if rest == 1:
            best = cost
            for other in range(need):
                s.found[pins + other] = s.kept[s.trial[other]]
        else:
            key, depth = s.sums[0, depth] + s.key[k], depth + 1
            s.sums[0, depth], s.sums[1, depth], s.sums[2, depth] = key, gain, cost
            s.trial[depth] = k
    s.work[0] += 3 * steps
    return best, depth < 0
