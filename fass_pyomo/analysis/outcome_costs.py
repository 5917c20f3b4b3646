"""The values of an assignment as costs, where lower is better, and how two sets of them compare."""

import numpy as np

from fass_pyomo.common.arrays import Floats, Ints
from fass_pyomo.outcomes import UNSERVED, by_pair, outcomes, slot_requests
from fass_pyomo.problem import Problem


def costs(problem: Problem, choice: Ints) -> Floats:
    """Return a cost for each request, or with `--fair-in each` for each slot, its worst first.

    An unserved request has infinity once, and minus infinity in any other slots.
    """
    request, values = outcomes(problem, choice)
    values = values * (-1 if problem.maximize else 1)
    if not by_pair(problem):
        cost = np.full(len(problem.requests), np.inf)
        cost[request] = values
        return cost
    cost = np.where(np.diff(slot_requests(problem), prepend=-1) > 0, np.inf, -np.inf)
    cost[choice != UNSERVED] = values[np.lexsort((-values, request))]
    return cost


def request_costs(problem: Problem, choice: Ints) -> Floats:
    """Return each request's worst cost."""
    return compared(problem, choice, choice)[0]


def compared(problem: Problem, before: Ints, after: Ints) -> tuple[Floats, Floats]:
    """Return each request's cost in two assignments. Of several, that is the worst that differs."""
    old, new = costs(problem, before), costs(problem, after)
    if len(old) == len(problem.requests):
        return old, new
    request = slot_requests(problem)
    order = np.lexsort((old == new, request))
    telling = order[np.diff(request[order], prepend=-1) > 0]
    return old[telling], new[telling]


def first_change(before: Floats, after: Floats) -> tuple[float, float] | None:
    """Compare two sets of costs from the worst up, and return the first two that differ."""
    before, after = np.sort(before), np.sort(after)
    differ = np.flatnonzero(before != after)
    return (before[differ[-1]], after[differ[-1]]) if len(differ) else None
