"""Read a Pyomo model as arrays."""

from collections.abc import Iterable
from itertools import chain
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn
from scipy.sparse import csr_array

from fass_pyomo.backends.matrix import Rows
from fass_pyomo.common.clock import Clock

Model = Any
"""A Pyomo model, or a part of one. Pyomo has no static types."""


class Columns:
    """A numbering of all the variables of a model, in which `first` come first.

    `lower`, `upper` and `whole` are their bounds and their integrality when it was made.
    """

    def __init__(self, model: Model, clock: Clock, first: Iterable[Model] = ()) -> None:
        self._clock = clock
        every = chain(first, model.component_data_objects(pyo.Var))
        unique = {id(variable): variable for variable in clock.paced(every)}
        self.variables = list(unique.values())
        self._number = {key: column for column, key in enumerate(unique)}
        bounds = [(v.value, v.value) if v.fixed else v.bounds for v in clock.paced(self.variables)]
        given = np.array(bounds, dtype=float).reshape(-1, 2)
        self.lower, self.upper = np.where(np.isnan(given), [-np.inf, np.inf], given).T.copy()
        self.whole = np.array([v.is_integer() for v in clock.paced(self.variables)], dtype=bool)

    def terms(self, expression: Model) -> tuple[list[int], list[float], float]:
        """Return the columns, the coefficients and the constant of a linear expression."""
        form = generate_standard_repn(expression, quadratic=False)
        return [self._number[id(v)] for v in form.linear_vars], form.linear_coefs, form.constant

    def rows(self, constraints: Iterable[Model]) -> Rows:
        columns: list[int] = []
        coefficients: list[float] = []
        starts, lower, upper = [0], [], []
        for constraint in constraints:
            self._clock.check()
            low, body, high = constraint.to_bounded_expression(evaluate_bounds=True)
            own_columns, own_coefficients, constant = self.terms(body)
            columns += own_columns
            coefficients += own_coefficients
            starts.append(len(columns))
            low, high = bounds_without(constant, low, high)
            lower.append(low)
            upper.append(high)
        matrix = csr_array(
            (
                np.array(coefficients, float),
                np.array(columns, np.int32),
                np.array(starts, np.int32),
            ),
            shape=(len(lower), len(self.variables)),
        )
        matrix.eliminate_zeros()
        return Rows(matrix, np.array(lower, float), np.array(upper, float))

    def arrays(self, constraints: Iterable[Model]) -> list[Any]:
        """Return all that a solver would learn of these constraints and of the variables."""
        matrix, lower, upper = self.rows(constraints)
        entries = [matrix.indptr, matrix.indices, matrix.data]
        return [*entries, lower, upper, self.lower, self.upper, self.whole]


def bounds_without(constant: float, low: float | None, high: float | None) -> tuple[float, float]:
    """Return the bounds of a sum once its constant is taken out. None stands for no bound."""
    return (
        -np.inf if low is None else low - constant - _rounding(low, constant),
        np.inf if high is None else high - constant + _rounding(high, constant),
    )


def _rounding(bound: float, constant: float) -> float:
    """Return the rounding in two decimals, which may be large beside their difference."""
    if not constant or (bound * 1024 % 1 == 0 and constant * 1024 % 1 == 0):
        return 0.0
    return 2.0**-52 * (abs(bound) + abs(constant))


def active_constraints(model: Model) -> list[Model]:
    return list(model.component_data_objects(pyo.Constraint, active=True))
