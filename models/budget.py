"""A total budget: the services in use may cost at most BUDGET together.

    fass solve models/example --constraints models/budget.py

`fee` is an extra column of the services table.
"""

import pyomo.environ as pyo

BUDGET = 30


def add_constraints(model: pyo.ConcreteModel) -> None:
    fee = model.column("services", "fee")
    spent = sum(fee[provider, service] * x for (_, provider, service), x in model.x.items())
    model.budget = pyo.Constraint(expr=spent <= BUDGET)
