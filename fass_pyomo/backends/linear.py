"""Read a Pyomo model's constraints as a sparse matrix."""

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn
from scipy.sparse import csr_array

from fass_pyomo.backends.session import Model
from fass_pyomo.common.arrays import Bools, Floats


class Rows(NamedTuple):
    """The constraints `lower <= matrix @ variables <= upper`."""

    matrix: csr_array
    lower: Floats
    upper: Floats


class Columns:
    """A numbering of all the variables of a model, in which `first` come first."""

    def __init__(self, model: Model, first: Iterable[Model] = ()) -> None:
        unique = {id(v): v for v in (*first, *model.component_data_objects(pyo.Var))}
        self.variables = list(unique.values())
        self._number = {key: column for column, key in enumerate(unique)}

    @cached_property
    def bounds(self) -> tuple[Floats, Floats]:
        """The lower and upper bounds that the variables had when this was first read."""
        given = np.array([v.bounds for v in self.variables], dtype=float).reshape(-1, 2)
        lower, upper = np.where(np.isnan(given), [-np.inf, np.inf], given).T
        return lower.copy(), upper.copy()

    @cached_property
    def whole(self) -> Bools:
        """Marks the integer variables."""
        return np.array([v.is_integer() for v in self.variables], dtype=bool)

    def terms(self, expression: Model) -> tuple[list[int], list[float], float]:
        """Return the columns, the coefficients and the constant of a linear expression."""
        form = generate_standard_repn(expression, quadratic=False)
        return [self._number[id(v)] for v in form.linear_vars], form.linear_coefs, form.constant

    def rows(self, constraints: Iterable[Model]) -> Rows:
        columns: list[int] = []
        coefficients: list[float] = []
        starts, lower, upper = [0], [], []
        for constraint in constraints:
            low, body, high = constraint.to_bounded_expression(evaluate_bounds=True)
            own_columns, own_coefficients, constant = self.terms(body)
            columns += own_columns
            coefficients += own_coefficients
            starts.append(len(columns))
            lower.append(-np.inf if low is None else low - constant)
            upper.append(np.inf if high is None else high - constant)
        matrix = csr_array(
            (
                np.array(coefficients, float),
                np.array(columns, np.int32),
                np.array(starts, np.int32),
            ),
            shape=(len(lower), len(self.variables)),
        )
        return Rows(matrix, np.array(lower, float), np.array(upper, float))


def active_constraints(model: Model) -> list[Model]:
    return list(model.component_data_objects(pyo.Constraint, active=True))
