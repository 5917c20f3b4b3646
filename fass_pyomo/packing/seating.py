"""Answer a question on pairs with sizes, by branch and bound over the services' knapsacks."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np
from scipy.sparse import csr_array

from fass_pyomo.backends.drivers.driver import Driver
from fass_pyomo.backends.matrix import Rows, linear_program
from fass_pyomo.common.arrays import Floats, Ints, row_starts, totals
from fass_pyomo.engine.market.knapsacks import BARRED, FREE, TAKEN, Climb, Knapsacks, climb
from fass_pyomo.engine.market.running import wait_for_compiler
from fass_pyomo.errors import SolverError
from fass_pyomo.packing.gains import Gains
from fass_pyomo.packing.question import Question

_ROOT_STEPS, _NODE_STEPS = 300, 40
_TARGET = 0.3
"""Of how far the LP is from a refutation: the bound that each step aims at."""
_NODES_A_GUESS = 8
_MOST_CELLS = 4_000_000
"""Of one service's dynamic program."""


class Seating:
    """Minimum loads and the limits on providers are left out, which only loosens the bound."""

    def __init__(self, gains: Gains, question: Question) -> None:
        network = gains.network
        pairs = np.flatnonzero(question.allows(network.request, gains.of_pair))
        self.pairs = pairs = pairs[np.argsort(network.service[pairs], kind="stable")]
        request, self._service = network.request[pairs].astype(np.int64), network.service[pairs]
        band = question.band_of(request, gains.of_pair[pairs])
        self._knapsacks = Knapsacks(
            start=row_starts(self._service, network.services).astype(np.int64),
            request=request,
            band=network.requests + np.where(band < 0, len(question.room), band),
            worth=np.where(np.isinf(network.cost[pairs]), network.demands[request], 1.0),
            size=network.sizes[pairs].astype(np.int64),
            capacity=network.capacity.astype(np.int64),
            due=np.concatenate([network.demands, -question.room, [0.0]]),
            requests=network.requests,
        )
        self._pinned = (
            np.zeros(len(pairs), bool) if network.pinned is None else network.pinned[pairs]
        )
        self._excess = (
            totals(self._service, self._knapsacks.size, network.services) - network.capacity
        )
        self._cells = (np.diff(self._knapsacks.start) + 1.0) * (self._excess.clip(0) + 1)

    def search(self, driver: Driver, check: Callable[[], None], work: int) -> Iterator[Ints | None]:
        """Branch depth first, and now and then yield a guess at an answer.

        The question has no answer unless the last is None, which says that the search gave up.
        """
        k = self._knapsacks
        if self._cells.max() > _MOST_CELLS or (start := self._start(driver)) is None:
            yield None
            return
        wait_for_compiler(check)
        multipliers, target = start
        c, steps = Climb.of(k, multipliers, int(self._cells.max())), _ROOT_STEPS
        nodes = [(np.where(self._pinned, TAKEN, FREE), multipliers)]
        opened = itertools.count()
        while nodes and c.work[0] < work:
            check()
            state, multipliers = nodes.pop()
            if not self._propagate(state):
                continue
            c = c._replace(multipliers=multipliers.copy())
            bound, steps = climb(k, c, state, steps, target), _NODE_STEPS
            if bound > 0 or not self._propagate(state):
                continue
            if not (state == FREE).any():
                bound = climb(k, c, state, 1, target)
                if bound > -np.inf:
                    continue
            if bound == -np.inf:
                yield from (np.sort(self.pairs[c.used > 0]), None)
                return
            if next(opened) % _NODES_A_GUESS == 0 and (k.due[: k.requests] == 1).all():
                order = np.lexsort((np.where(state == FREE, c.share, state), k.request))
                yield np.sort(self.pairs[order[np.diff(k.request[order], append=-1) != 0]])
            doubt = np.where(state == FREE, (np.minimum(c.share, 1 - c.share) + 1e-3) * k.size, 0)
            pair = int(doubt.argmax())
            for verdict in (BARRED, TAKEN):
                nodes.append(
                    (np.where(np.arange(len(state)) == pair, verdict, state), c.multipliers)
                )
        if nodes:
            yield None

    def _start(self, driver: Driver) -> tuple[Floats, float] | None:
        """Return multipliers and a bound to aim at, from the LP that leaves the most seats free."""
        k, count = self._knapsacks, len(self.pairs)
        rows, tight = len(k.due) - 1, np.flatnonzero(self._excess > 0)
        if len(tight) == 0:
            return None
        pairs, services = np.arange(count), rows + 1 + self._service
        row = np.concatenate([k.request, k.band, services, rows + 1 + tight])
        column = np.concatenate([pairs, pairs, pairs, np.full(len(tight), count)])
        number = np.concatenate([k.worth, -np.ones(count), -k.size, -np.ones(len(tight))])
        lower = np.concatenate([k.due[:-1], [-np.inf], -k.capacity])
        upper = np.where(np.arange(len(lower)) < k.requests, lower, np.inf)
        matrix = csr_array((number, (row, column)), (len(lower), count + 1))
        kept = np.append(np.arange(rows), rows + 1 + tight)
        bounds = np.append(self._pinned, -np.inf), np.append(np.ones(count), np.inf)
        cost = np.append(np.zeros(count), -len(tight))
        try:
            values = driver.solve(
                linear_program(Rows(matrix, lower, upper).take(kept), *bounds, cost), None
            )
        except SolverError:
            return None
        if values is None or (duals := driver.duals()) is None or not np.isfinite(duals).all():
            return None
        multipliers = np.append(duals[:rows], 0.0)
        multipliers[k.requests :] = multipliers[k.requests :].clip(0)
        return multipliers, _TARGET * (abs(cost @ values) + k.size.mean() / 10)

    def _propagate(self, state: Ints) -> bool:
        """Fix the pairs that the demands decide. Returns False if one cannot be met."""
        k = self._knapsacks
        taken, free = (
            np.bincount(k.request, k.worth * (state == own), k.requests) for own in (TAKEN, FREE)
        )
        lacking = k.due[: k.requests] - taken
        is_free = state == FREE
        state[is_free & (lacking == 0)[k.request]] = BARRED
        state[is_free & (lacking == free)[k.request]] = TAKEN
        return bool(((lacking >= 0) & (lacking <= free)).all())
