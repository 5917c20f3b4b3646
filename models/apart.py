"""Two requests kept on different providers, so that one outage cannot stop both.

fass solve models/example --constraints models/apart.py
"""

import pyomo.environ as pyo

APART = ("r1", "r2")


def add_constraints(model: pyo.ConcreteModel) -> None:
    @model.Constraint(model.M)
    def apart(model: pyo.ConcreteModel, provider: str) -> object:
        there = [x for (n, i, _), x in model.x.items() if n in APART and i == provider]
        return sum(there) <= 1 if there else pyo.Constraint.Skip
