"""The best total as a min-cost flow, with no LP."""

import numpy as np

from fass_pyomo.backends.drivers.driver import wrong_answer
from fass_pyomo.common.arrays import Bools, Floats, Ints
from fass_pyomo.common.clock import OutOfTime
from fass_pyomo.methods.least_total import by_payments, least_total
from fass_pyomo.methods.task import Task
from fass_pyomo.network.cheapest import cheapest_flow
from fass_pyomo.network.flow import Arcs
from fass_pyomo.outcomes import UNSERVED


def solve_revenue_flow(task: Task, arcs: Arcs | None = None) -> None:
    """`arcs` may be those of the network with narrower bounds, which fix how many are served."""
    task = by_payments(task)
    network = task.network
    if arcs is None:
        arcs = Arcs.of(network)
        if (network.service_origin == UNSERVED).any():
            task.keep(choice := task.first_choice())
            arcs.upper[network.pairs + network.services - 1] = network.unserved(choice)
    try:
        least_total(task, _Flows(task, arcs))
    except (OutOfTime, KeyboardInterrupt):
        if task.run.best is None:
            task.keep(task.first_choice())
        raise


class _Flows:
    def __init__(self, task: Task, arcs: Arcs) -> None:
        self.network, self._task, self._arcs = task.network, task, arcs

    def restrict(self, required: Bools, allowed: Bools) -> None:
        self._arcs.lower[: len(required)] |= required
        self._arcs.upper[: len(allowed)] &= allowed

    def best(self, pairs: Ints, weights: Floats) -> Ints:
        cost = np.zeros(len(self._arcs.tail))
        cost[pairs] = weights
        if (flow := cheapest_flow(self.network, self._arcs, cost, self._task.run)) is None:
            self._task.first_choice()  # this says why, if it is so
            raise wrong_answer("lemon", "it calls a feasible model infeasible")
        return np.flatnonzero(flow[: self.network.pairs])
