"""The best total as a min-cost flow, with no LP."""

import numpy as np

from fass_pyomo.backends.drivers.driver import wrong_answer
from fass_pyomo.common.arrays import Bools, Floats, Ints
from fass_pyomo.methods.least_total import by_payments, least_total
from fass_pyomo.methods.task import Task
from fass_pyomo.network.cheapest import cheapest_flow
from fass_pyomo.network.flow import Arcs
from fass_pyomo.network.reductions import usable_by_some
from fass_pyomo.outcomes import UNSERVED


def solve_revenue_flow(task: Task) -> None:
    task.keep(choice := task.first_choice())
    unserved = task.network.unserved(choice)
    # A long chain of pairs that cannot be used would cost LEMON its square.
    task = task.narrowed(usable_by_some(task.network, choice))
    network, arcs = task.network, Arcs.of(task.network)
    if (network.service_origin == UNSERVED).any():
        arcs.upper[network.pairs + network.services - 1] = unserved
    richest_within(task, arcs)


def richest_within(task: Task, arcs: Arcs) -> None:
    """`arcs` are the network's, with bounds that can be met, and that fix how many are served."""
    task = by_payments(task)
    least_total(task, _Flows(task, arcs))


class _Flows:
    def __init__(self, task: Task, arcs: Arcs) -> None:
        self.network, self._clock, self._arcs = task.network, task.run, arcs

    def restrict(self, required: Bools, allowed: Bools) -> None:
        self._arcs.lower[: len(required)] |= required
        self._arcs.upper[: len(allowed)] &= allowed

    def best(self, pairs: Ints, weights: Floats) -> Ints:
        cost = np.zeros(len(self._arcs.tail))
        cost[pairs] = weights
        if (flow := cheapest_flow(self.network, self._arcs, cost, self._clock)) is None:
            raise wrong_answer("lemon", "it calls a feasible model infeasible")
        return np.flatnonzero(flow[: self.network.pairs])
