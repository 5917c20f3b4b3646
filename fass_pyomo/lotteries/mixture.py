"""Split chances into assignments, in whole numbers.

Think of the lottery as a day, of which each arc spends a share at its flow rounded up, and the rest
at its flow rounded down. We start from any assignment that rounds each arc one way or the other.
When an arc has used up its time on one side, it goes to the other for good, and a path of other
arcs changes side to make up for that. Such a path exists, since the rest of the day is again a
flow. So there is at most one more assignment than there are arcs to round, and usually far fewer.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from heapq import heapify, heappop, heappush

import numpy as np

from fass_pyomo.common.arrays import Ints
from fass_pyomo.lotteries.pool import Pool
from fass_pyomo.network.flow import carriers, supplies

TICKETS = 2**160
"""The length of the day."""

Reached = dict[int, tuple[int, int] | None]
"""For each node that a search has reached, the arc and the node that it came by."""


def stretches(
    pool: Pool, tickets: dict[int, int], noise: int, check: Callable[[], None]
) -> Iterator[tuple[int, Ints]]:
    """Yield the ticket at which each assignment starts, and the pairs that it takes or gives up.

    `tickets` are those of the open pairs. They need add up only to within `noise`.
    """
    network, arcs, _ = pool
    flow, share = _rounded_down(pool, tickets, noise)
    is_up = {arc: 2 * part > TICKETS for arc, part in share.items()}
    flow[[arc for arc, up in is_up.items() if up]] += 1
    graph = _Turns(check)
    for arc, up in is_up.items():
        ends = int(arcs.tail[arc]), int(arcs.head[arc])
        graph.add(arc, *(ends[::-1] if up else ends))
    excess = supplies(network, arcs.nodes) + arcs.inflow(flow)
    turned = graph.balance({node: int(excess[node]) for node in np.flatnonzero(excess).tolist()})
    assert turned is not None
    for arc in turned:
        flow[arc] += -1 if is_up[arc] else 1
        is_up[arc] = not is_up[arc]
    yield 0, np.flatnonzero(flow[: network.pairs])
    due = {arc: part if is_up[arc] else TICKETS - part for arc, part in share.items()}
    queue = [(time, arc) for arc, time in due.items()]
    heapify(queue)
    changed: set[int] = set()
    while (now := _next(queue, due)) < TICKETS - noise:
        unsent: dict[int, int] = defaultdict(int)
        while _next(queue, due) <= now + noise:
            del due[arc := heappop(queue)[1]]
            start, end = graph.remove(arc)
            unsent[start] -= 1
            unsent[end] += 1
            changed ^= {arc}
        if (turned := graph.balance(unsent)) is None:  # what is left of the day is all noise
            return
        for arc in turned:
            due[arc] = now + TICKETS - due[arc]
            heappush(queue, (due[arc], arc))
            changed ^= {arc}
        if _next(queue, due) > now + noise:
            yield now, np.array(sorted(arc for arc in changed if arc < network.pairs), dtype=int)
            changed.clear()


def _next(queue: list[tuple[int, int]], due: dict[int, int]) -> int:
    """Return the next time at which an arc is due, past those that are out of date."""
    while queue and due.get(queue[0][1]) != queue[0][0]:
        heappop(queue)
    return queue[0][0] if queue else 2 * TICKETS


def _rounded_down(pool: Pool, tickets: dict[int, int], noise: int) -> tuple[Ints, dict[int, int]]:
    """Return each arc's flow rounded down, and what that leaves of those that are not whole."""
    (network, arcs, _), through = pool, carriers(pool.network).tocsc()
    sure = arcs.lower[: network.pairs]
    flow, total = np.append(sure, (through @ sure).astype(np.int64)), defaultdict(int, tickets)
    later, start = (through.indices + network.pairs).tolist(), through.indptr.tolist()
    for pair, count in tickets.items():
        for arc in later[start[pair] : start[pair + 1]]:
            total[arc] += count
    share = {}
    for arc in sorted(total):
        whole, part = divmod(total[arc] + noise, TICKETS)
        flow[arc] += whole
        if part > 2 * noise and arcs.lower[arc] <= flow[arc] < arcs.upper[arc]:
            share[arc] = part - noise
    return np.clip(flow, arcs.lower, arcs.upper), share


class _Turns:
    """Arcs that point the way in which one more unit can pass, and turn round when one does."""

    def __init__(self, check: Callable[[], None]) -> None:
        self._check = check
        self._ends: dict[int, tuple[int, int]] = {}
        self._leaving: dict[int, dict[int, int]] = defaultdict(dict)
        self._entering: dict[int, dict[int, int]] = defaultdict(dict)

    def add(self, arc: int, start: int, end: int) -> None:
        self._ends[arc] = start, end
        self._leaving[start][arc], self._entering[end][arc] = end, start

    def remove(self, arc: int) -> tuple[int, int]:
        start, end = self._ends.pop(arc)
        del self._leaving[start][arc], self._entering[end][arc]
        return start, end

    def balance(self, excess: dict[int, int]) -> list[int] | None:
        """Send each excess to a deficit. Returns the arcs as they turned, or None if it cannot."""
        short, turned = {node: -amount for node, amount in excess.items() if amount < 0}, []
        for node, amount in excess.items():
            for _ in range(amount):
                self._check()
                if (found := self._path(node, short)) is None:
                    return None
                path, end = found
                short[end] -= 1
                if not short[end]:
                    del short[end]
                for arc in path:
                    self.add(arc, *self.remove(arc)[::-1])
                turned += path
        return turned

    def _path(self, start: int, goals: dict[int, int]) -> tuple[list[int], int] | None:
        """Search from both ends, but from the goals only once they are the fewer."""
        ahead: Reached = {start: None}
        behind: Reached = {}
        front, back = [start], None
        while front and back != []:
            if back is None and len(front) >= len(goals):
                behind, back = dict.fromkeys(goals), list(goals)
            if back is None or len(front) <= len(back):
                met, front = _widened(front, self._leaving, ahead, behind or goals)
            else:
                met, back = _widened(back, self._entering, behind, ahead)
            if met is not None:
                (first, _), (second, end) = _traced(ahead, met), _traced(behind, met)
                return first + second, end
        return None


def _widened(
    nodes: list[int],
    links: dict[int, dict[int, int]],
    reached: Reached,
    goals: Reached | dict[int, int],
) -> tuple[int | None, list[int]]:
    """Take two steps from each node, since every other node is a request with few arcs.

    Returns a goal if one is met, and the nodes to go on from.
    """
    beyond = []
    for node in nodes:
        for arc, middle in links[node].items():
            if middle in reached:
                continue
            reached[middle] = arc, node
            if middle in goals:
                return middle, []
            for second, end in links[middle].items():
                if end not in reached:
                    reached[end] = second, middle
                    if end in goals:
                        return end, []
                    beyond.append(end)
    return None, beyond


def _traced(reached: Reached, node: int) -> tuple[list[int], int]:
    """Return the arcs back to where a search began, and that node."""
    path = []
    while (step := reached.get(node)) is not None:
        arc, node = step
        path.append(arc)
    return path, node
