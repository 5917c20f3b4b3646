"""Other ways to solve a problem with Pyomo and CVXPY, written as their users would write them."""

from collections import defaultdict

import numpy as np
import pyomo.environ as pyo
from scipy.sparse import csr_array

import fass_pyomo as fass
from fass_pyomo.common.arrays import Floats


def cvxpy_leximin(
    problem: fass.Problem, solver: str, budget: tuple[Floats, float] | None = None
) -> Floats:
    """Return the sorted payments by cvxpy-leximin's method for integer problems.

    A budget is a charge for each pair, and the most that the charges may add up to.
    """
    import cvxpy
    from cvxpy_leximin import Leximin, Problem

    pairs, every = problem.pairs, np.arange(len(problem.pairs))
    by_request = csr_array((np.ones(len(pairs)), (pairs.request, every)))
    by_service = csr_array(
        (np.ones(len(pairs)), (pairs.service, every)), shape=(len(problem.services), len(pairs))
    )
    x = cvxpy.Variable(len(pairs), boolean=True)
    payments = csr_array((problem.values, (pairs.request, every))) @ x
    constraints = [by_request @ x == 1, by_service @ x <= problem.services.capacity]
    if budget is not None:
        constraints.append(budget[0] @ x <= budget[1])
    objective = Leximin([payments[n] for n in range(len(problem.requests))])
    Problem(objective, constraints).solve(method="ordered_outcomes", solver=solver)
    return np.sort(problem.values[x.value > 0.5])


def pyomo_revenue(problem: fass.Problem) -> float:
    """Build and solve the revenue LP over all pairs, once, in plain Pyomo."""
    pairs, values = problem.pairs, problem.values.tolist()
    of_request, of_service = defaultdict(list), defaultdict(list)
    for pair, (request, service) in enumerate(zip(pairs.request, pairs.service, strict=True)):
        of_request[int(request)].append(pair)
        of_service[int(service)].append(pair)
    capacity = problem.services.capacity.tolist()
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(len(pairs)), domain=pyo.NonNegativeReals)
    model.one = pyo.Constraint(
        list(of_request), rule=lambda m, n: sum(m.x[p] for p in of_request[n]) == 1
    )
    model.seats = pyo.Constraint(
        list(of_service), rule=lambda m, j: sum(m.x[p] for p in of_service[j]) <= capacity[j]
    )
    model.revenue = pyo.Objective(
        expr=sum(value * model.x[p] for p, value in enumerate(values)), sense=pyo.maximize
    )
    pyo.SolverFactory("highs").solve(model)
    return pyo.value(model.revenue)
