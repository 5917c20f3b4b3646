"""A floor on revenue: the fairest assignment among those that earn at least FLOOR.

fass solve models/example --constraints models/revenue_floor.py
"""

import pyomo.environ as pyo

FLOOR = 21.0


def add_constraints(model: pyo.ConcreteModel) -> None:
    revenue = sum(model.payment[pair] * x for pair, x in model.x.items())
    model.revenue_floor = pyo.Constraint(expr=revenue >= FLOOR)
