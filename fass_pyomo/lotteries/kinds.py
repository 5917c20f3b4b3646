"""The chances of a pool's pairs as an LP, in which requests with the same options count once.

An average over the ways to swap such requests is a lottery too, and no less fair. So giving them
the same chances costs nothing, and the LP shrinks.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array

from fass_pyomo.backends.matrix import Rows
from fass_pyomo.common.arrays import Floats, Ints, row_starts, totals
from fass_pyomo.lotteries.pool import Pool
from fass_pyomo.network.flow import carriers


@dataclass(frozen=True, eq=False)
class Kinds:
    """The first request of each kind stands for it. Nothing here depends on the requests' names.

    A variable is the chance of one of its open pairs. The best of these has no variable, and takes
    the chance that the others leave.
    """

    members: Ints
    """How many requests each kind has."""
    best: Ints
    takes: Ints
    """Each kind's best open pair, and how many open pairs it uses at a time."""
    pair: Ints
    kind: Ints
    """Each variable's pair and kind."""
    twin: Ints
    """For each of the network's pairs, the one that stands for it."""

    @classmethod
    def of(cls, pool: Pool) -> "Kinds":
        network, is_open = pool.network, pool.is_open
        has_choice = np.bincount(network.request[is_open], minlength=network.requests) > 0
        usable = pool.arcs.upper[: network.pairs] > 0
        pairs = np.flatnonzero(has_choice[network.request] & usable)
        requests, start = (
            np.flatnonzero(has_choice),
            row_starts(network.request[pairs], network.requests),
        )
        first, kind, members = _alike(pool, pairs, np.append(start[requests], len(pairs)))
        stand_in = np.arange(network.requests)
        stand_in[requests] = requests[first][kind]
        owner, twin = network.request[pairs], np.arange(network.pairs)
        twin[pairs] = pairs[np.arange(len(pairs)) - start[owner] + start[stand_in[owner]]]
        own = np.flatnonzero(is_open & (twin == np.arange(network.pairs)))
        kind = kind[requests.searchsorted(network.request[own])]
        order = np.lexsort((network.cost[own], kind))
        own, kind = own[order], kind[order]
        is_best = np.diff(kind, prepend=-1) > 0
        takes = totals(kind, np.isin(own, pool.choice), len(members))
        return cls(members, own[is_best], takes, own[~is_best], kind[~is_best], twin)

    def rows(self, pool: Pool) -> Rows:
        """Return the bounds on loads and on each kind's best pair. All numbers are whole."""
        network, arcs, count = pool.network, pool.arcs, len(self.pair)
        through, columns = carriers(network), np.arange(count)
        ends = np.append(self.pair, self.best[self.kind]), np.tile(columns, 2)
        steps = csr_array((np.repeat([1.0, -1.0], count), ends), (network.pairs, count))
        at_best = arcs.lower[: network.pairs].astype(float)
        at_best[self.best] = self.takes
        given = through @ at_best[self.twin]
        loads = csr_array(through @ steps[self.twin])
        loads.eliminate_zeros()
        lower, upper = arcs.lower[network.pairs :] - given, arcs.upper[network.pairs :] - given
        takes = self.takes.astype(float)
        others = csr_array((np.ones(count), (self.kind, columns)), (len(self.best), count))
        rows = Rows.stacked(Rows(loads, lower, upper), Rows(others, takes - 1, takes))
        return rows.take(np.flatnonzero(np.diff(rows.matrix.indptr)))

    def averaged(self, choice: Ints) -> Floats:
        """Return the variables of the lottery that swaps like requests in one assignment."""
        used = np.bincount(self.twin[choice], minlength=len(self.twin))
        return used[self.pair] / self.members[self.kind]


def _alike(pool: Pool, pairs: Ints, start: Ints) -> tuple[Ints, Ints, Ints]:
    """Group the runs of pairs that `start` marks off. Returns each kind's first, the kind of each
    run, and each kind's size. The kinds are sorted by their options."""
    network, arcs, groups = pool.network, pool.arcs, pool.network.groups
    limits = np.full((2, network.pairs), -1)
    group_arc = len(arcs.tail) - len(groups.most) + groups.group
    limits[:, groups.pairs] = arcs.lower[group_arc], arcs.upper[group_arc]
    demand = network.demands[network.request[pairs]]
    facts = [network.service[pairs], network.cost[pairs] + 0.0, arcs.lower[pairs], demand]
    table = np.column_stack([*facts, *limits[:, pairs]]).astype(">f8")
    text, width = table.tobytes(), table.shape[1] * table.itemsize
    options = [text[a:b] for a, b in pairwise((start * width).tolist())]
    number = {own: kind for kind, own in enumerate(sorted(set(options)))}
    kind = np.array([number[own] for own in options], dtype=int)
    _, first, members = np.unique(kind, return_index=True, return_counts=True)
    return first, kind, members
