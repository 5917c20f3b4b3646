"""The assignments that a lottery may draw, as bounds on the arcs of a flow."""

from typing import NamedTuple

from fass_pyomo.backends.drivers.driver import Solver
from fass_pyomo.common.arrays import Bools, Ints
from fass_pyomo.limits import Limits
from fass_pyomo.methods.selection import is_flow
from fass_pyomo.methods.task import Task
from fass_pyomo.network.flow import Arcs, flow_of
from fass_pyomo.network.network import Network
from fass_pyomo.outcomes import has_closing, has_sizes, in_totals
from fass_pyomo.problem import Problem

_COMPILED_FROM_PAIRS = 300_000
"""From here, the interpreted engine would take half as long as its one compile."""


class Pool(NamedTuple):
    """A pair's bounds are equal exactly if all agree on it, whichever way the pool was found."""

    network: Network
    arcs: Arcs
    choice: Ints
    """One of the assignments."""

    @classmethod
    def within(cls, network: Network, arcs: Arcs, choice: Ints) -> "Pool":
        flow, arcs = flow_of(network, choice), arcs.copy()
        forced = ~arcs.on_cycles(flow)
        arcs.lower[forced] = arcs.upper[forced] = flow[forced]
        return cls(network, arcs, choice)

    @property
    def is_open(self) -> Bools:
        """Marks the pairs that some of the assignments use, and some do not."""
        return (self.arcs.lower < self.arcs.upper)[: self.network.pairs]


def why_no_flow(problem: Problem, allow_unserved: bool, constrained: bool) -> str:
    """Return why a problem can have no lottery, or nothing if it can.

    Only for a flow is each set of chances within the bounds a mixture of valid assignments.
    """
    if constrained:
        cause = "side constraints", "Leave out --constraints."
    elif has_sizes(problem):
        cause = "sizes", "Leave out --size."
    elif has_closing(problem):
        cause = "services that may close", "Leave out --may-close."
    elif in_totals(problem):
        cause = "fairness in each request's total of several services", "Use --fair-in each."
    elif not is_flow(problem, allow_unserved):
        cause = "requests that get their whole demand or nothing", "Leave out --allow-unserved."
    else:
        return ""
    return (
        f"With {cause[0]} it is no network flow, so chances that work out on average may have no "
        f"assignments behind them. {cause[1]}"
    )


def valid_pool(task: Task) -> Pool:
    """Return all valid assignments, less some in which one request could gain at no one's cost."""
    task, choice = task.on_best_seats()
    return Pool.within(task.network, Arcs.of(task.network), choice)


def fairest_pool(task: Task, solver: Solver, limits: Limits) -> Pool:
    """Return the leximin assignments. Only demands need the solver for that."""
    network = task.network
    if network.demand is not None:
        from fass_pyomo.methods.exact import solve_exact
        from fass_pyomo.model.program import Setup

        face = solve_exact(task, Setup(solver, None, limits))
        return Pool.within(face.network, face.arcs, face.choice)
    from fass_pyomo.methods.bridge import fairest_within
    from fass_pyomo.methods.graph import wait_for_compiler

    task.keep(task.first_choice())
    if network.pairs >= _COMPILED_FROM_PAIRS:
        wait_for_compiler(task)
    found = fairest_within(network, Arcs.of(network), network.cost, task.run.check)
    assert found is not None
    choice, arcs = found
    task.keep(choice)
    return Pool.within(network, arcs, choice)
