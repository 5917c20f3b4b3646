"""The assignments that are still in the running, and the exact steps that narrow them down."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fass_pyomo.common.arrays import Bools, Ints
from fass_pyomo.network.flow import Arcs, components, flow_of
from fass_pyomo.network.network import Network

SETTLED = -1
"""Stands in for the level of a pair once every assignment left uses that level equally often."""


class Weights(NamedTuple):
    """The objective of a round: whole weights on some pairs, and zero on the rest."""

    pairs: Ints
    weight: Ints


@dataclass(frozen=True)
class Parts:
    """The open arcs, split into parts that share no node: each has its own copy of the sink."""

    arcs: Arcs
    index: Ints
    """Where each arc stands in the whole network. The pairs come first."""
    pairs: int
    of_node: Ints
    count: int

    @property
    def of_pair(self) -> Ints:
        return self.of_node[self.arcs.tail[: self.pairs]]


class Face:
    """A face of the flow polytope that holds every leximin assignment, and one point on it.

    An arc is fixed by making its bounds equal; the others are open. `flow` is always a valid
    assignment within the bounds. The face is a product of independent parts, so every step
    below works on all the parts at once, each at its own level.
    """

    def __init__(self, network: Network, choice: Ints, check: Callable[[], None]) -> None:
        self.network = network
        self.arcs = Arcs.of(network)
        self.flow = flow_of(network, choice)
        self.level = network.level.copy()
        self._check = check

    @property
    def choice(self) -> Ints:
        return np.flatnonzero(self.flow[: self.network.pairs])

    @property
    def is_open(self) -> Bools:
        """Marks the pairs that are not fixed."""
        return (self.arcs.lower < self.arcs.upper)[: self.network.pairs]

    @property
    def allowed(self) -> Bools:
        """Marks the pairs that are not fixed at 0."""
        return self.arcs.upper[: self.network.pairs] > 0

    @property
    def worst_unsettled(self) -> int:
        """The worst level whose count may still change, or SETTLED."""
        return int(self.level[self.is_open].max(initial=SETTLED))

    @property
    def proven(self) -> int:
        """How many pairs in use, counted from the worst, already have their leximin cost."""
        return int((self.network.level[self.choice] > self.worst_unsettled).sum())

    @cached_property
    def parts(self) -> Parts:
        whole = self.arcs
        index = np.flatnonzero(whole.lower < whole.upper)
        tail, head = whole.tail[index], whole.head[index]
        to_sink = head == whole.nodes - 1
        used = np.zeros(whole.nodes, dtype=bool)
        used[tail] = used[head[~to_sink]] = True
        number, nodes = np.cumsum(used) - 1, int(used.sum())
        tail, head = number[tail], number[head]
        part = components(nodes, tail[~to_sink], head[~to_sink])
        count = int(part.max(initial=-1)) + 1
        head[to_sink] = nodes + part[tail[to_sink]]
        arcs = Arcs(nodes + count, tail, head, whole.lower[index], whole.upper[index])
        pairs = int(np.searchsorted(index, self.network.pairs))
        return Parts(arcs, index, pairs, np.append(part, np.arange(count)), count)

    def move_to(self, choice: Ints) -> bool:
        """Stand on another valid assignment. Returns False, and stays, if it is off the face."""
        flow = flow_of(self.network, choice)
        inside = bool(((self.arcs.lower <= flow) & (flow <= self.arcs.upper)).all())
        if inside:
            self.flow = flow
        return inside

    def fix(self, arcs: Ints) -> None:
        """Fix these arcs at their present flow."""
        if len(arcs):
            self.arcs.lower[arcs] = self.arcs.upper[arcs] = self.flow[arcs]
            self.__dict__.pop("parts", None)

    def drop_avoidable(self) -> None:
        """Find the worst unsettled level that each part cannot avoid; drop the pairs beyond it."""
        parts = self.parts
        pairs, part = parts.index[: parts.pairs], parts.of_pair
        level = self.level[pairs]

        def worst(among: Bools, level: Ints, part: Ints) -> Ints:
            result = np.full(parts.count, SETTLED)
            np.maximum.at(result, part[among], level[among])
            return result

        # A request that must take an open pair does no better than its best one.
        request, used = self.network.request[pairs], self.flow[pairs] > 0
        best = np.full(self.network.requests, self.network.pairs)
        np.minimum.at(best, request, level)
        low, high = worst(used, best[request], part), worst(used, level, part)
        trial = low
        while (searching := low < high).any():
            self._check()
            reached = self._reroute(searching, level > trial[part])
            low = np.where(searching & ~reached, trial + 1, low)
            high = worst(self.flow[pairs] > 0, level, part)
            trial = (low + high) // 2
        self.fix(pairs[level > high[part]])

    def _reroute(self, trying: Bools, banned: Bools) -> Bools:
        """Move the flow off the banned pairs, in those parts that can. Marks those parts."""
        parts, whole = self.parts, self.parts.arcs
        active = trying[parts.of_node[whole.tail]]
        closed = np.zeros(len(active), dtype=bool)
        closed[: parts.pairs] = banned
        flow = self.flow[parts.index]
        lifted = np.flatnonzero(active & closed & (flow > 0))
        excess = np.bincount(whole.tail[lifted], minlength=whole.nodes)
        excess -= np.bincount(whole.head[lifted], minlength=whole.nodes)
        kept = np.flatnonzero(active & ~closed)
        arcs = whole.take(kept)
        flow[lifted] = 0
        flow[kept], excess = arcs.rebalance(flow[kept], excess)
        reached = trying.copy()
        reached[parts.of_node[excess != 0]] = False
        taken = reached[parts.of_node[whole.tail]]
        self.flow[parts.index[taken]] = flow[taken]
        return reached

    def fix_forced(self) -> None:
        """Fix whatever lies on no cycle of the residual graph."""
        parts = self.parts
        self.fix(parts.index[~parts.arcs.on_cycles(self.flow[parts.index])])

    def next_weights(self, bits: int) -> Weights:
        """Weigh each part's worst unsettled levels, as many as keep its total under 2^bits.

        A level outweighs all that the better levels can add up to, so a least-weight assignment
        is best level by level. The worst level is always included.
        """
        parts = self.parts
        pairs, part = parts.index[: parts.pairs], parts.of_pair
        size = np.bincount(part[self.flow[pairs] > 0], minlength=parts.count)
        unsettled = self.level[pairs] != SETTLED
        pairs, part = pairs[unsettled], part[unsettled].astype(np.int64)
        # A group is one level of one part. Sorted, each part's groups run from its worst level.
        span = self.network.pairs
        keys, group, members = np.unique(
            part * span + (span - 1 - self.level[pairs]), return_inverse=True, return_counts=True
        )
        owner = keys // span
        radix = 1 + np.minimum(members, size[owner])
        first = np.searchsorted(owner, owner)
        depth = np.arange(len(keys)) - first
        spent = np.cumsum(np.log2(radix))
        chosen = (depth == 0) | (spent - (spent - np.log2(radix))[first] <= bits + 1e-6)
        weight, running = np.zeros(len(keys), dtype=np.int64), np.ones(parts.count, dtype=np.int64)
        groups = np.flatnonzero(chosen)
        for step in range(depth[groups].max(initial=-1), -1, -1):
            here = groups[depth[groups] == step]
            weight[here] = running[owner[here]]
            running[owner[here]] *= radix[here]
        return Weights(pairs[chosen[group]], weight[group][chosen[group]])

    def keep_optimal(self, weights: Weights) -> Ints | None:
        """Prove that the flow has the least weight, and keep exactly the flows that equal it.

        Returns the arcs that this fixes: those with a non-zero reduced cost. Returns None, and
        changes nothing, if a lighter flow exists.
        """
        parts = self.parts
        cost = np.zeros(len(self.flow), dtype=np.int64)
        cost[weights.pairs] = weights.weight
        reduced = parts.arcs.reduced_costs(self.flow[parts.index], cost[parts.index], self._check)
        if reduced is None:
            return None
        fixed = parts.index[reduced != 0]
        self.fix(fixed)
        self.level[weights.pairs] = SETTLED
        return fixed


def unit_weights(marked: Bools) -> Weights:
    """Return the objective that counts the marked pairs."""
    pairs = np.flatnonzero(marked)
    return Weights(pairs, np.ones(len(pairs), dtype=np.int64))


def is_leximin(network: Network, choice: Ints, check: Callable[[], None]) -> bool:
    """Decide with no solver whether a valid assignment is leximin, with the fewest moves."""
    face = Face(network, choice, check)
    while face.worst_unsettled != SETTLED:
        face.drop_avoidable()
        if not np.array_equal(face.choice, choice):
            return False
        if face.keep_optimal(face.next_weights(bits=40)) is None:
            return False
        face.fix_forced()
    return network.moves is None or face.keep_optimal(unit_weights(network.moves)) is not None
