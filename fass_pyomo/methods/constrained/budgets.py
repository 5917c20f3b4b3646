"""Rows that span many requests, such as a budget. The cheapest assignment is a flow.

If even that is too dear, a face has no valid assignment. If not, its reduced costs rule out every
pair that would use up more than the rest of the budget. Several rows are weighed into one.
"""

from typing import NamedTuple

import numpy as np

from fass_pyomo.common.arrays import Floats, Ints
from fass_pyomo.common.clock import Clock
from fass_pyomo.methods.constrained.inequalities import Inequalities
from fass_pyomo.network.cheapest import nearly_cheapest
from fass_pyomo.network.flow import Arcs
from fass_pyomo.network.network import Network

_MOST_ROWS = 8
_ROUNDS = 6
"""For each further row, how often the weights are improved on one face."""


class Cheapest(NamedTuple):
    choice: Ints
    face: Arcs
    """The given face, less what is too dear."""


class Budgets:
    def __init__(self, network: Network, rows: Inequalities, clock: Clock) -> None:
        self._network, self._rows, self._clock = network, rows, clock
        self._numbers: list[int] = []
        self._weights = np.empty(0)

    def __bool__(self) -> bool:
        return bool(self._numbers)

    def watch(self, rows: Ints) -> bool:
        """Take up rows that have been broken. Returns whether any is new."""
        new = [row for row in rows.tolist() if row not in self._numbers]
        new = new[: _MOST_ROWS - len(self._numbers)]
        if new:
            self._numbers += new
            self._weights = np.full(len(self._numbers), 1 / len(self._numbers))
        return bool(new)

    def cheapest(self, face: Arcs) -> Cheapest | None:
        """Return None if no assignment of the face keeps to the rows."""
        seen: list[Floats] = []
        weights, best = self._weights, -np.inf
        while True:
            if (found := self._weighed(face, weights)) is None:
                self._weights = weights
                return None
            face, excess = found.face, self._rows.excess(found.choice)[self._numbers]
            if weights @ excess > best:
                self._weights, best = weights, float(weights @ excess)
            seen.append(excess)
            if (excess <= 0).all() or len(seen) > _ROUNDS * (len(weights) - 1):
                return found
            weights = (self._weights + _most_telling(np.array(seen))) / 2

    def _weighed(self, face: Arcs, weights: Floats) -> Cheapest | None:
        network, cost = self._network, np.zeros(len(face.tail))
        cost[: network.pairs] = weights @ self._rows.matrix[self._numbers]
        if (found := nearly_cheapest(network, face, cost, self._clock)) is None:
            return None
        flow, reduced = found
        # Each arc at the bound that its reduced cost likes: no assignment is cheaper than that.
        liked = np.where(reduced > 0, face.lower, face.upper)
        rest = weights @ self._rows.most[self._numbers] - cost @ flow + reduced @ (flow - liked)
        if rest < 0:
            return None
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            reach = np.fmin(rest / np.abs(reduced), face.upper - face.lower).astype(np.int64)
        face = face.copy()
        face.upper[reduced > 0] = (liked + reach)[reduced > 0]
        face.lower[reduced < 0] = (liked - reach)[reduced < 0]
        return Cheapest(np.flatnonzero(flow[: network.pairs]), face)


def _most_telling(excess: Floats) -> Floats:
    """Return the weights under which the least excess of these assignments is greatest."""
    from scipy.optimize import linprog

    count, rows = excess.shape
    found = linprog(
        np.append(np.zeros(rows), -1),
        A_ub=np.column_stack([-excess, np.ones(count)]),
        b_ub=np.zeros(count),
        A_eq=[np.append(np.ones(rows), 0)],
        b_eq=[1],
        bounds=[(0, 1)] * rows + [(None, None)],
    )
    return found.x[:rows].clip(0) if found.success else np.full(rows, 1 / rows)
