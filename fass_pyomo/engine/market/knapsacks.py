"""A bound for problems with sizes, in which each service packs its own knapsack.

The demands and the bands get multipliers, which the volume algorithm (Barahona and Anbil, 2000)
improves. Since whole requests fill the seats, this is tighter than any bound from seat prices.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from fass_pyomo.common.arrays import Floats, Ints
from fass_pyomo.engine.jit import inlined, internal, kernel

FREE, TAKEN, BARRED = 0, 1, -1


class Knapsacks(NamedTuple):
    """The pairs, by service. The rows are the requests, the bands, and one that stands for none."""

    start: Ints
    request: Ints
    band: Ints
    """Each pair's two rows."""
    worth: Floats
    """What it counts for in its request's row."""
    size: Ints
    capacity: Ints
    due: Floats
    """Of each row: a request's demand, or minus a band's room."""
    requests: int


class Climb(NamedTuple):
    multipliers: Floats
    share: Floats
    """How much each pair has been used, on a moving average."""
    used: Floats
    regret: Floats
    """By how much the bound rises, at the least, if a pair goes the other way than in `used`."""
    direction: Floats
    trial: Floats
    slack: Floats
    profit: Floats
    items: Ints
    core: Ints
    table: Floats
    work: Ints

    @classmethod
    def of(cls, k: Knapsacks, multipliers: Floats, cells: int) -> "Climb":
        """`cells` is the most that the dynamic program of one service can have."""
        share, used, regret, profit = np.zeros((4, len(k.size)))
        direction, trial, slack = np.zeros((3, len(k.due)))
        items, core = np.zeros((2, len(k.size)), dtype=np.int64)
        table, work = np.zeros(cells), np.zeros(1, dtype=np.int64)
        return cls(
            multipliers,
            share,
            used,
            regret,
            direction,
            trial,
            slack,
            profit,
            items,
            core,
            table,
            work,
        )


@kernel
def climb(k: Knapsacks, c: Climb, state: Ints, steps: int, target: float) -> float:
    """Move the multipliers towards a bound of `target`. Returns the best; above 0, it refutes.

    Pairs are fixed in `state` where the other way is refuted. Minus infinity says that `c.used`
    meets every row.
    """
    rows, pace, misses = len(k.due) - 1, 0.1, 0
    best = _bound(k, c, state, c.multipliers)
    _blend(c, 1.0)
    for _ in range(steps):
        length, is_met = 0.0, True
        for row in range(rows):
            if row >= k.requests and c.multipliers[row] <= 0:
                c.direction[row] = max(0.0, c.direction[row])
            length += c.direction[row] ** 2
            is_met &= c.slack[row] == 0 or (row >= k.requests and c.slack[row] < 0)
        if best > 0 or is_met or length < 1e-9:
            return -inf if is_met and best <= 0 else best
        for row in range(rows):
            moved = c.multipliers[row] + pace * (target - best) / length * c.direction[row]
            c.trial[row] = moved if row < k.requests else max(0.0, moved)
        bound, along, steep = _bound(k, c, state, c.trial), 0.0, 0.0
        for row in range(rows):
            along, steep = along + c.direction[row] * c.slack[row], steep + c.slack[row] ** 2
        _blend(c, min(0.1, max(0.01, (length - along) / (length - 2 * along + steep + 1e-12))))
        misses += 1
        if bound > best:
            best, misses, pace = bound, 0, min(2.0, pace * 1.1) if along >= 0 else pace
            for row in range(rows):
                c.multipliers[row] = c.trial[row]
        elif misses % 10 == 0:
            pace *= 0.66
    return best


@internal
def _blend(c: Climb, weight: float) -> None:
    for row in range(len(c.slack)):
        c.direction[row] += weight * (c.slack[row] - c.direction[row])
    for pair in range(len(c.used)):
        c.share[pair] += weight * (c.used[pair] - c.share[pair])


@internal
def _bound(k: Knapsacks, c: Climb, state: Ints, multipliers: Floats) -> float:
    """Return the Lagrangian bound, less a margin for rounding, and fix what it allows."""
    for service in range(len(k.capacity)):
        count, room, wanted = 0, k.capacity[service], 0
        for pair in range(k.start[service], k.start[service + 1]):
            if state[pair] == FREE:
                profit = k.worth[pair] * multipliers[k.request[pair]] - multipliers[k.band[pair]]
                c.profit[pair], c.regret[pair], c.used[pair] = profit, -profit, profit > 0
                if profit > 0:
                    c.items[count], count, wanted = pair, count + 1, wanted + k.size[pair]
            else:
                c.used[pair] = state[pair] == TAKEN
                room -= k.size[pair] * (state[pair] == TAKEN)
        if room < 0:
            return inf
        rate, gap = _shed(k, c, count, wanted - room) if wanted > room else (0.0, 0.0)
        for pair in range(k.start[service], k.start[service + 1]):
            if state[pair] == FREE:
                beyond = (c.profit[pair] - rate * k.size[pair]) * (2 * c.used[pair] - 1)
                c.regret[pair] = inf if k.size[pair] > room else max(c.regret[pair], beyond - gap)
    for row in range(len(k.due)):
        c.slack[row] = k.due[row]
    for pair in range(len(c.used)):
        c.slack[k.request[pair]] -= k.worth[pair] * c.used[pair]
        c.slack[k.band[pair]] += c.used[pair]
    bound = 0.0
    for row in range(len(k.due)):
        margin = 1e-9 * abs(multipliers[row]) * (1 + abs(k.due[row]))
        bound += multipliers[row] * c.slack[row] - margin
    for pair in range(len(c.used)):
        if state[pair] == FREE and bound + c.regret[pair] > 0:
            state[pair] = TAKEN if c.used[pair] else BARRED
    c.work[0] += 6 * len(c.used)
    return bound


@inlined
def _shed(k: Knapsacks, c: Climb, count: int, excess: int) -> tuple[float, float]:
    """Give up the items of the least profit that free so many seats.

    Returns the profit of a seat if fractions could go, and how much less would then be lost. Only
    the items near that rate are in doubt, so a dynamic program takes ever more of those.
    """
    low, high = 0.0, inf
    for item in range(count):
        rate = c.profit[c.items[item]] / k.size[c.items[item]]
        if low < rate < high:
            freed = 0
            for other in c.items[:count]:
                freed += k.size[other] * (c.profit[other] <= rate * (1 + 1e-12) * k.size[other])
            low, high = (low, rate) if freed >= excess else (rate, high)
    least, seats = high * excess, 0
    for pair in c.items[:count]:
        least, seats = least + min(0.0, c.profit[pair] - high * k.size[pair]), seats + k.size[pair]
    reach = high * seats / count / 8
    while True:
        gap = _shed_core(k, c, count, excess, high, reach) - least
        if gap <= reach or reach == inf:
            return high, gap
        reach = min(gap * (1 + 1e-9), 4 * reach)


@inlined
def _shed_core(k: Knapsacks, c: Climb, count: int, excess: int, rate: float, reach: float) -> float:
    """Return the profit that is lost if only the items within `reach` of a rate are in doubt."""
    doubtful, lost, table = 0, 0.0, c.table
    for pair in c.items[:count]:
        beyond = c.profit[pair] - rate * k.size[pair]
        c.used[pair] = beyond >= -reach
        if beyond < -reach:
            lost, excess = lost + c.profit[pair], excess - k.size[pair]
        elif beyond <= reach:
            c.core[doubtful], doubtful = pair, doubtful + 1
    width = max(excess, 0) + 1
    table[0] = 0.0
    for seats in range(1, width):
        table[seats] = inf
    for item in range(doubtful):
        size, profit = min(k.size[c.core[item]], width), c.profit[c.core[item]]
        old, new = table[item * width :], table[(item + 1) * width :]
        for seats in range(size):
            new[seats] = old[seats] if old[seats] < profit else profit
        kept, shifted = old[size:], new[size:]
        for seats in range(width - size):
            other = old[seats] + profit
            shifted[seats] = kept[seats] if kept[seats] < other else other
    for item in range(doubtful - 1, -1, -1):
        if excess > 0 and table[(item + 1) * width + excess] < table[item * width + excess]:
            c.used[c.core[item]], excess = 0.0, excess - k.size[c.core[item]]
    c.work[0] += doubtful * width // 4 + 10 * count
    return lost + table[(doubtful + 1) * width - 1]
