"""A bounded sum, as the rules of the models return it."""

import pyomo.environ as pyo

from fass_pyomo.backends.linear import Model


def between(lower: int, variables: list[Model], upper: int) -> Model:
    """Bound a sum, which Pyomo would turn into a plain bool if it had no terms."""
    if not variables:
        return pyo.Constraint.Infeasible if lower > 0 else pyo.Constraint.Skip
    total = pyo.quicksum(variables)
    return total == upper if lower == upper else (lower or None, total, upper)
