"""Other ways to solve a problem with Pyomo and CVXPY, written as their users would write them."""

from collections import defaultdict
from itertools import pairwise

import networkx as nx
import numpy as np
import pandas as pd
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


def cvxpy_bandwidth(network: nx.Graph, demand: dict, routes: dict) -> Floats:
    """Return the sorted shares of models/bandwidth.py by cvxpy-leximin on HiGHS.

    Saturation is several times as fast as its default, ordered outcomes.
    """
    import cvxpy
    from cvxpy_leximin import Leximin, Problem

    paths = [(n, path) for n, ends in enumerate(demand) for path in routes[ends]]
    link = {frozenset(ends): k for k, ends in enumerate(network.edges)}
    uses = [
        (link[frozenset(ends)], k) for k, (_, path) in enumerate(paths) for ends in pairwise(path)
    ]
    by_link = csr_array((np.ones(len(uses)), np.transpose(uses)), (len(link), len(paths)))
    owner = np.array([n for n, _ in paths])
    by_demand = csr_array((1 / np.array(list(demand.values()))[owner], (owner, range(len(paths)))))
    flow = cvxpy.Variable(len(paths), nonneg=True)
    shares, capacity = by_demand @ flow, [c for _, _, c in network.edges(data="capacity")]
    objective = Leximin([shares[n] for n in range(len(demand))])
    Problem(objective, [by_link @ flow <= capacity]).solve(method="saturation", solver="HIGHS")
    return np.sort(shares.value)


def cvxpy_workflows(tables: dict[str, pd.DataFrame]) -> Floats:
    """Return the sorted payments of models/workflows.py by cvxpy-leximin on HiGHS."""
    import cvxpy
    from cvxpy_leximin import Leximin, Problem

    requests, tasks, order, services = (
        tables[k] for k in ("requests", "tasks", "order", "services")
    )
    options = tasks.merge(services, on="kind").merge(tables["qos"])
    keys = pd.MultiIndex.from_frame(tasks[["request", "task"]])

    def task_of(table: pd.DataFrame, column: str) -> np.ndarray:
        return keys.get_indexer(pd.MultiIndex.from_frame(table[["request", column]]))

    every, task = np.arange(len(options)), task_of(options, "task")
    service = pd.Index(services.service).get_indexer(options.service)
    x = cvxpy.Variable(len(options), boolean=True)
    start, response = (cvxpy.Variable(len(table), nonneg=True) for table in (tasks, requests))
    finish = start + csr_array((options.qos, (task, every))) @ x
    loads = csr_array((np.ones(len(every)), (service, every)), (len(services), len(every))) @ x
    constraints = [
        csr_array((np.ones(len(every)), (task, every))) @ x == 1,
        loads <= services.capacity.to_numpy(),
        start[task_of(order, "task")] >= finish[task_of(order, "after")],
        response[pd.Index(requests.request).get_indexer(tasks.request)] >= finish,
    ]
    prices = requests[["base_payment", "bonus", "reference_qos"]].to_numpy()
    payments = [a + b * (1 - response[n] / q_ref) for n, (a, b, q_ref) in enumerate(prices)]
    Problem(Leximin(payments), constraints).solve(
        method="ordered_outcomes", solver="HIGHS", mip_rel_gap=0
    )
    return np.sort([payment.value for payment in payments])
