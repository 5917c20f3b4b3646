"""Read a user's Pyomo model and outcomes as a `Form`, and write a solution back."""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ActiveComponent
from pyomo.core.base.indexed_component import IndexedComponent
from pyomo.core.base.indexed_component_slice import IndexedComponent_slice
from pyomo.core.expr import identify_variables
from pyomo.repn import generate_standard_repn
from scipy.sparse import csr_array

from fass_pyomo.backends.linear import Model, active_constraints, bounds_without
from fass_pyomo.backends.matrix import Rows
from fass_pyomo.backends.numerics.tolerance import TOLERANCE
from fass_pyomo.common.arrays import Floats
from fass_pyomo.common.clock import Clock
from fass_pyomo.common.phrases import printable, quoted, shortened
from fass_pyomo.errors import InfeasibleError, InputError
from fass_pyomo.lexicographic.form import Form

_PLAIN = (pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix)
_TRANSFORMATIONS = {
    "Disjunct": "gdp.bigm",
    "Disjunction": "gdp.bigm",
    "LogicalConstraint": "core.logical_to_linear",
    "Arc": "network.expand_arcs",
    "DerivativeVar": "dae.finite_difference",
}
_OUTCOMES = "Give an indexed Var or Expression, or a dict or a list of expressions."

Terms = tuple[list[int], list[float], float]


def named_outcomes(outcomes: Any) -> pd.Series:
    """Return the outcomes by their keys, from any of the forms that a user may give."""
    name = outcomes.name if isinstance(outcomes, IndexedComponent) else None
    if name is not None and not outcomes.is_constructed():
        raise InputError(
            f"The outcomes {quoted(name)} have no data yet. Take them from the instance that "
            "create_instance returns, not from the abstract model."
        )
    if isinstance(outcomes, pyo.Constraint | pyo.Set | pyo.Block):
        raise InputError(f"The outcomes cannot be a {outcomes.ctype.__name__}. {_OUTCOMES}")
    if isinstance(outcomes, IndexedComponent_slice):
        items = list(outcomes.wildcard_items())
    elif isinstance(outcomes, Mapping | pd.Series) or (name is not None and outcomes.is_indexed()):
        items = list(outcomes.items())
    elif _is_numeric(outcomes) and not isinstance(outcomes, Real):
        items = [(0, outcomes)]
    elif isinstance(outcomes, Iterable) and not isinstance(outcomes, str | bytes | pd.DataFrame):
        items = list(enumerate(outcomes))
    else:
        raise InputError(f"The outcomes cannot be {_described(outcomes)}. {_OUTCOMES}")
    if not items:
        empty = f": {quoted(name)} is empty" if name else ""
        raise InputError(f"There are no outcomes to be fair in{empty}. {_OUTCOMES}")
    if isinstance(outcomes, pd.Series):
        return outcomes
    keys, expressions = [key for key, _ in items], np.empty(len(items), dtype=object)
    for place, (_, expression) in enumerate(items):  # or NumPy would look inside each
        expressions[place] = expression
    lengths = {len(key) if isinstance(key, tuple) else 0 for key in keys}
    in_levels = len(lengths) == 1 and lengths != {0}
    index = pd.MultiIndex.from_tuples(keys) if in_levels else pd.Index(keys, tupleize_cols=False)
    return pd.Series(expressions, index, dtype=object, name=name)


def require_concrete(model: Any) -> None:
    if not isinstance(model, BlockData):
        raise InputError(f"The model must be a Pyomo ConcreteModel, not {_described(model)}.")
    if not model.is_constructed():
        raise InputError(
            f"The model {quoted(model.name)} is abstract. Give it its data with "
            "model.create_instance(data), and pass that instance and its outcomes."
        )
    if not model.active:
        raise InputError(f"The model {quoted(model.name)} is deactivated. Call model.activate().")


class Extraction:
    """The columns are the variables that are not fixed and are in a row, an outcome or `then`."""

    def __init__(
        self, model: Model, outcomes: pd.Series, sign: int, then: Model, clock: Clock
    ) -> None:
        _refuse_unsupported(model)
        self._model, self._root, self._clock = model, model.model(), clock
        self._number: dict[int, int] = {}
        self.variables: list[Model] = []
        self.constraints: list[Model] = []
        self.index, self.name, self._expressions = outcomes.index, outcomes.name, outcomes.tolist()
        rows, lower, upper = self._read_constraints()
        gains = [self._read_outcome(k) for k in clock.paced(range(len(outcomes)))]
        if then is not None and not _is_numeric(then):
            raise InputError(f"then must be one expression to minimise, not {_described(then)}.")
        gains.append(self._terms(then, "The expression then") if then is not None else ([], [], 0))
        signs = np.append(np.full(len(outcomes), sign), -float(getattr(then, "sense", 1)))
        matrix = self._matrix(gains)
        matrix.data *= np.repeat(signs, np.diff(matrix.indptr))
        domains = np.array([_domain(v) for v in clock.paced(self.variables)]).reshape(-1, 3)
        self.form = Form(
            Rows(self._matrix(rows), np.array(lower, float), np.array(upper, float)),
            domains[:, 0].copy(),
            domains[:, 1].copy(),
            domains[:, 2] > 0,
            matrix,
            signs * [constant for _, _, constant in gains],
        )
        self._idle = self._idle_values()

    def outcome_name(self, outcome: int) -> str:
        """Return the name that an outcome has in the model, or else its place among the others."""
        expression = self._expressions[outcome]
        if hasattr(expression, "parent_block") and expression.parent_block() is not None:
            return str(expression.name)
        return f"outcomes[{self.index[outcome : outcome + 1].tolist()[0]!r}]"

    def load(self, values: Floats) -> None:
        """Leave a solution in the model. A variable that nothing uses gets any valid value."""
        for variable, value in [
            *zip(self.variables, (values + 0.0).tolist(), strict=True),
            *self._idle,
        ]:
            variable.set_value(value, skip_validation=True)

    def _read_constraints(self) -> tuple[list[Terms], list[float], list[float]]:
        rows, lower, upper = [], [], []
        for constraint in self._clock.paced(active_constraints(self._model)):
            try:
                low, body, high = constraint.to_bounded_expression(evaluate_bounds=True)
            except Exception as error:  # Pyomo finds these faults only now, and raises many kinds
                raise _unreadable(_subject(constraint), error) from error
            terms = self._terms(body, constraint)
            low, high = bounds_without(terms[2], low, high)
            if not (low < math.inf and high > -math.inf):
                raise InputError(f"{_subject(constraint)} has NaN or infinity for a bound.")
            room = 0 if terms[0] else TOLERANCE * abs(terms[2])
            if low > high or not (terms[0] or (low <= room and high >= -room)):
                raise InfeasibleError(
                    f"{_subject(constraint)} cannot hold, whatever the variables that are not "
                    "fixed."
                )
            if terms[0]:
                self.constraints.append(constraint)
                rows.append(terms)
                lower.append(low)
                upper.append(high)
        return rows, lower, upper

    def _read_outcome(self, outcome: int) -> Terms:
        if not _is_numeric(expression := self._expressions[outcome]):
            raise InputError(
                f"The outcome {quoted(self.outcome_name(outcome))} must be one number or linear "
                f"expression, not {_described(expression)}."
            )
        try:
            return self._terms(expression, "")
        except InputError as error:  # a name is slow to find, so only now
            name = quoted(self.outcome_name(outcome))
            raise InputError(f"The outcome {name}{error}") from error.__cause__

    def _terms(self, expression: Model, owner: Model) -> Terms:
        try:
            form = generate_standard_repn(expression, quadratic=False)
            numbers, constant = list(map(float, form.linear_coefs)), float(form.constant)
        except Exception as error:
            raise _unreadable(_subject(owner), _fault_in(expression) or error) from error
        if not form.is_linear():
            raise InputError(
                f"{_subject(owner)} is not linear: it has the term "
                f"{shortened(form.nonlinear_expr, 80)}. Only linear models are supported."
            )
        if not math.isfinite(sum(map(abs, numbers)) + constant):
            raise InputError(f"{_subject(owner)} holds NaN or infinity. Look for gaps in its data.")
        used = [(v, c) for v, c in zip(form.linear_vars, numbers, strict=True) if c]
        for variable, _ in used:
            if id(variable) not in self._number:
                if variable.model() is not self._root:
                    raise InputError(
                        f"{_subject(owner)} uses the variable {quoted(variable.name)}, which is "
                        "not part of this model. After clone or create_instance, use the new "
                        "model's."
                    )
                self._number[id(variable)] = len(self.variables)
                self.variables.append(variable)
        return [self._number[id(v)] for v, _ in used], [c for _, c in used], constant

    def _matrix(self, rows: list[Terms]) -> csr_array:
        starts = np.cumsum([0, *(len(columns) for columns, _, _ in rows)], dtype=np.int32)
        columns = np.array([k for own, _, _ in rows for k in own], dtype=np.int32)
        numbers = np.array([c for _, own, _ in rows for c in own], dtype=float)
        return csr_array((numbers, columns, starts), (len(rows), len(self.variables)))

    def _idle_values(self) -> list[tuple[Model, float]]:
        found = []
        for variable in self._clock.paced(self._model.component_data_objects(pyo.Var, active=True)):
            if id(variable) in self._number or variable.fixed:
                continue
            if variable.is_continuous() or variable.is_integer():
                low, high, whole = _domain(variable)
                given = variable.value or 0
                value = min(max(round(given) if whole else given, low), high)
                found += [(variable, float(value))] if value != variable.value else []
        return found


def variable_values(model: Model) -> dict[str, float]:
    """Return the variables that have a value, by name."""
    variables = model.component_data_objects(pyo.Var, active=True)
    return {v.name: float(v.value) for v in variables if v.value is not None}


def _domain(variable: Model) -> tuple[float, float, bool]:
    whole = variable.is_integer()
    if not (whole or variable.is_continuous()):
        raise InputError(
            f"The variable {quoted(variable.name)} has a domain that is no range of reals or "
            "integers, which solvers do not take. Use Reals, Integers or Binary with bounds."
        )
    try:
        low, high = bounds_without(0, *variable.bounds)
    except Exception as error:
        raise _unreadable(f"A bound of the variable {quoted(variable.name)}", error) from error
    if whole and (low % 1 or high % 1):  # a computed bound, such as 0.3 / 0.1, may just miss
        low, high = np.ceil(low - _hair(low)), np.floor(high + _hair(high))
    if not low <= high:
        raise InfeasibleError(
            f"The variable {quoted(variable.name)} has no {'whole ' * whole}value within its "
            "bounds."
        )
    return low, high, whole


def _hair(bound: float) -> float:
    return min(1e-12 * abs(bound), 1e-3)


def _refuse_unsupported(model: Model) -> None:
    for part in model.component_objects(active=True):
        kind = part.ctype.__name__
        acts = isinstance(part, ActiveComponent) and any(data.active for data in part.values())
        if kind == "DerivativeVar" or (acts and part.ctype not in _PLAIN):
            way = _TRANSFORMATIONS.get(kind)
            how = f"Apply TransformationFactory('{way}') first" if way else "Write it with those"
            how += ", or give a Piecewise pw_repn='CC'" * (kind == "SOSConstraint")
            raise InputError(
                f"The component {quoted(part.name)} is of the kind {kind}, and only variables and "
                f"linear constraints are supported. {how}."
            )


def _is_numeric(item: Any) -> bool:
    if isinstance(item, IndexedComponent) and item.is_indexed():
        return False
    if isinstance(item, Real):
        return not isinstance(item, bool)
    return hasattr(type(item), "is_numeric_type") and bool(item.is_numeric_type())


def _described(item: Any) -> str:
    if item is None or isinstance(item, str | Real):
        return shortened(repr(item), 40)
    kind = "pyomo.kernel " * (".kernel." in type(item).__module__) + type(item).__name__
    return f"{'an' if kind[0] in 'AEIOUaeiou' else 'a'} {kind}"


def _subject(owner: Model) -> str:
    return owner if isinstance(owner, str) else f"The constraint {quoted(owner.name)}"


def _fault_in(expression: Model) -> str | None:
    """Put into words what Pyomo reports only as an error about None."""
    if hasattr(expression, "expr") and expression.expr is None:
        return "it has not been given an expression."
    with suppress(Exception):
        for variable in identify_variables(expression):
            if variable.fixed and variable.value is None:
                return f"{quoted(variable.name)} is fixed, but has no value."
    return None


def _unreadable(subject: str, error: Exception | str) -> InputError:
    return InputError(f"{subject} cannot be evaluated: {printable(' '.join(str(error).split()))}")
