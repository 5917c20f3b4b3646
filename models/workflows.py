"""Composed workflows: each request is a graph of tasks, and all requests share the services.

fass leximin models/workflows.py                    # the generated tables in workflow_tables
WORKFLOWS=FOLDER fass leximin models/workflows.py   # your own, with the same columns

leximin  payment[n] = a[n] + b[n] (1 - response[n] / q_ref[n])      the paper's equation (2)
s.t.     Σ_j x[n,t,j] = 1                          task t gets one service j of its kind
         Σ_{n,t} x[n,t,j] ≤ capacity[j]
         start[n,t] ≥ finish[n,p]                  for each task p that t comes after
         response[n] ≥ finish[n,t]                 so it is the longest path
where    finish[n,t] = start[n,t] + Σ_j qos[n,j] x[n,t,j]
"""

import os
from pathlib import Path

import pandas as pd
import pyomo.environ as pyo

TABLES = ("requests", "tasks", "order", "services", "qos")
NAMES = dict.fromkeys(("request", "task", "after", "kind", "service"), str)


def read(folder: str | Path) -> dict[str, pd.DataFrame]:
    return {name: pd.read_csv(Path(folder, f"{name}.csv"), dtype=NAMES) for name in TABLES}


def build(tables: dict[str, pd.DataFrame]) -> pyo.ConcreteModel:
    """A request may use the services for which `qos` has its response time."""
    requests, tasks = tables["requests"].set_index("request"), tables["tasks"]
    options = tasks.merge(tables["services"], on="kind").merge(tables["qos"])
    seconds = options.set_index(["request", "task", "service"]).qos.to_dict()
    of_task = options.groupby(["request", "task"]).service.agg(list).to_dict()
    of_service = options.groupby("service")[["request", "task"]]
    seats = tables["services"].set_index("service").capacity.to_dict()

    model = pyo.ConcreteModel(name="workflows")
    model.N = pyo.Set(initialize=list(requests.index))
    model.TASKS = pyo.Set(initialize=list(zip(tasks.request, tasks.task, strict=True)))
    model.x = pyo.Var(list(seconds), domain=pyo.Binary)
    model.start = pyo.Var(model.TASKS, domain=pyo.NonNegativeReals)
    model.response = pyo.Var(model.N, domain=pyo.NonNegativeReals)

    @model.Expression(model.TASKS)
    def finish(m: pyo.Model, n: str, t: str) -> object:
        return m.start[n, t] + sum(seconds[n, t, j] * m.x[n, t, j] for j in of_task.get((n, t), ()))

    @model.Constraint(model.TASKS)
    def one_service(m: pyo.Model, n: str, t: str) -> object:
        if (n, t) not in of_task:
            return pyo.Constraint.Infeasible
        return sum(m.x[n, t, j] for j in of_task[n, t]) == 1

    @model.Constraint(list(of_service.groups))
    def capacity(m: pyo.Model, j: str) -> object:
        return sum(m.x[n, t, j] for n, t in of_service.get_group(j).to_numpy()) <= seats[j]

    @model.Constraint(list(tables["order"][["request", "task", "after"]].itertuples(False, None)))
    def in_order(m: pyo.Model, n: str, t: str, p: str) -> object:
        return m.start[n, t] >= m.finish[n, p]

    @model.Constraint(model.TASKS)
    def longest_path(m: pyo.Model, n: str, t: str) -> object:
        return m.response[n] >= m.finish[n, t]

    @model.Expression(model.N)
    def payment(m: pyo.Model, n: str) -> object:
        a, b, q_ref = requests.loc[n, ["base_payment", "bonus", "reference_qos"]]
        return a + b * (1 - m.response[n] / q_ref)

    return model


model = build(read(os.environ.get("WORKFLOWS", Path(__file__).with_name("workflow_tables"))))
outcomes = model.payment
