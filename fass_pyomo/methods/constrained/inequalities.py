"""What can be read off the side constraints that speak of pairs alone.

All of it errs on the side of allowing too much. Only the program's own check admits an assignment.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from fass_pyomo.backends.matrix import Rows
from fass_pyomo.common.arrays import Bools, Floats, Ints
from fass_pyomo.network.flow import Arcs
from fass_pyomo.network.network import Network
from fass_pyomo.parts import pair_keys

MARGIN = 1e-10
"""What each term may be off by, as a share of its row's largest: well above a row's tolerance."""


class _Shares(NamedTuple):
    """A share is one request's entries in one row. The request takes at most one of them."""

    first: Ints
    of_entry: Ints
    row: Ints
    request: Ints


class Inequalities:
    """Rows `matrix @ x <= most`, each scaled so that its largest coefficient is 1."""

    def __init__(self, network: Network, rows: Rows) -> None:
        self._network = network
        self.matrix, self.most = csr_array((0, network.pairs)), np.empty(0)
        self.add(rows)

    def add(self, rows: Rows) -> None:
        both = csr_array(vstack([rows.matrix, -rows.matrix], format="csr"))
        most, terms = np.append(rows.upper, -rows.lower), np.diff(both.indptr)
        kept = np.flatnonzero(np.isfinite(most) & (terms > 0))
        matrix, terms = both[kept], terms[kept]
        largest = np.maximum.reduceat(np.abs(matrix.data), matrix.indptr[:-1])
        matrix.data /= np.repeat(largest, terms)
        with np.errstate(over="ignore"):
            most = most[kept] / largest + MARGIN * np.minimum(terms, self._network.requests)
        self.matrix = csr_array(vstack([self.matrix, matrix], format="csr"))
        self.most = np.append(self.most, most)
        self.matrix.sort_indices()
        row = np.repeat(np.arange(len(self.most)), np.diff(self.matrix.indptr))
        request = self._network.request[self.matrix.indices]
        is_first = np.diff(pair_keys(row, request), prepend=-1) > 0
        self._shares = _Shares(
            np.flatnonzero(is_first), is_first.cumsum() - 1, row[is_first], request[is_first]
        )

    def excess(self, choice: Ints) -> Floats:
        """Return by how much an assignment breaks each row."""
        used = np.zeros(self._network.pairs)
        used[choice] = 1
        return self.matrix @ used - self.most

    def narrowed(self, face: Arcs) -> Arcs | None:
        """Fix the pairs that a row or their request leaves no choice. None if a row must break."""
        face, network = face.copy(), self._network
        lower, upper = face.lower[: network.pairs], face.upper[: network.pairs]
        required = np.bincount(network.request[lower > 0], minlength=network.requests)
        upper[(required[network.request] > 0) & (lower == 0)] = 0
        if (required > 1).any() or (lower > upper).any():
            return None
        while True:
            left = np.bincount(network.request[upper > 0], minlength=network.requests)
            if (left == 0).any() or (barred := self._barred(upper > 0, left)) is None:
                return None
            if not barred.any():
                lower[(upper > 0) & (left[network.request] == 1)] = 1
                return face
            upper[barred] = 0

    def without(self, face: Arcs, rows: Ints, requests: Ints) -> Arcs:
        """Strike out the pairs by which each of some requests adds to its row."""
        shares, face = self._shares, face.copy()
        is_meant = np.isin(pair_keys(shares.row, shares.request), pair_keys(rows, requests))
        face.upper[self.matrix.indices[is_meant[shares.of_entry] & (self.matrix.data > 0)]] = 0
        return face

    def _barred(self, allowed: Bools, left: Ints) -> Bools | None:
        """Mark the pairs that break a row even if all others take what adds least to it."""
        shares, pair, weight = self._shares, self.matrix.indices, self.matrix.data
        is_open, requests = allowed[pair], len(left)
        least = np.minimum.reduceat(np.where(is_open, weight, np.inf), shares.first)
        can_avoid = np.bincount(shares.of_entry, is_open) < left[shares.request]
        least = np.where(can_avoid, np.minimum(least, 0), least)
        room = self.most - np.bincount(shares.row, least, len(self.most))
        if (room < 0).any():
            return None
        most = least + room[shares.row]
        barred = np.zeros_like(allowed)
        barred[pair[weight > most[shares.of_entry]]] = True
        # Where a request must lower a row, a pair has to be in each such row.
        needed = np.bincount(shares.request[most < 0], minlength=requests)
        found = np.bincount(pair[(most < 0)[shares.of_entry]], minlength=len(allowed))
        return allowed & (barred | (found < needed[self._network.request]))
