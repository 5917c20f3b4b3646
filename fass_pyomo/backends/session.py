"""A solver at work on one Pyomo model, round after round."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from fass_pyomo.backends.drivers.claims import Doubting
from fass_pyomo.backends.drivers.driver import Solver, rounded_answer
from fass_pyomo.backends.isolation import pyomo_turn
from fass_pyomo.backends.linear import Columns, Model, active_constraints
from fass_pyomo.backends.matrix import LinearProgram, Rows
from fass_pyomo.backends.numerics.checking import Checker
from fass_pyomo.backends.numerics.scaling import relaxation
from fass_pyomo.common.arrays import Floats, Ints
from fass_pyomo.common.clock import Clock
from fass_pyomo.common.phrases import listed
from fass_pyomo.errors import SolverError

_MOST_TRIES = 200
"""How many answers to one question may fail the check."""


class Session:
    """The model is changed first, and the session is told after.

    The model has one objective, `model.objective`, which is minimised and must be bounded. Its
    numbers must suit a solver, except in the constraints `unscaled`. Those hold in every answer,
    whatever their numbers. Their variables are binary, or else in no other row and of no cost.
    """

    def __init__(
        self,
        solver: Solver,
        model: Model,
        columns: Columns,
        clock: Clock,
        unscaled: Sequence[Model] = (),
    ) -> None:
        self._name, self._model, self._columns, self._clock = solver.name, model, columns, clock
        self._unscaled, apart = unscaled, set(map(id, unscaled))
        with pyomo_turn(clock):
            self._rows = [columns.rows(c for c in active_constraints(model) if id(c) not in apart)]
            given = columns.rows(unscaled)
        self._place_of: dict[int, int] = {}
        self._lower, self._upper = columns.lower.copy(), columns.upper.copy()
        self._objective, self._cost = None, np.zeros(len(self._lower))
        self._checker = self._scaled = None
        if unscaled:
            bounds = columns.lower, columns.upper, columns.whole
            self._checker = Checker(given, *bounds, clock)
            self._scaled = relaxation(given, *bounds, self._checker.own, clock)
            self._rows += [self._scaled.rows] if self._scaled else []
        self._driver = Doubting(*solver, clock)

    def bounds_changed(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        self._lower[columns], self._upper[columns] = lower, upper

    def row_changed(self, constraint: Model) -> None:
        """Take in a new constraint, or new bounds of one that came in this way."""
        row = self._columns.rows([constraint])
        place = self._place_of.setdefault(id(constraint), len(self._rows))
        if place == len(self._rows):
            self._rows.append(row)
        else:
            self._rows[place] = row

    def solve(self, start: Floats | None) -> Floats | None:
        """Return a value for each column, or None if the model is proven infeasible.

        `start` is a feasible point of an LP, which the solver may use.
        Raises SolverError if it does neither, and passes on what the clock raises.
        """
        blamed: Counter[int] = Counter()
        for _ in range(_MOST_TRIES):
            program = self._program()
            if program is None or (values := self._driver.solve(program, start)) is None:
                return None
            values = rounded_answer(self._name, values, program.whole)
            if self._checker is None or self._scaled is None:
                return values
            verdict = self._checker.verdict(self._scaled.origin + self._scaled.unit * values)
            if verdict.values is not None:
                return verdict.values
            blamed.update(verdict.rows)
            if verdict.cuts is None:
                break
            if (np.diff(verdict.cuts.matrix.indptr) == 0).any():  # nothing could mend it
                self._scaled = None
            self._rows.append(verdict.cuts)
        raise self._refusal([row for row, _ in blamed.most_common()])

    def may_be_feasible(self) -> bool:
        """Return False if a test far cheaper than `solve` shows that the model is infeasible."""
        if not self._driver.stays_loaded:
            return True
        try:
            program = self._program()
            return program is not None and self._driver.solve(program.relaxed(), None) is not None
        except SolverError:
            return True

    def close(self) -> None:
        self._driver.close()

    def _program(self) -> LinearProgram | None:
        """Return what the solver is to see, or None if it is plainly infeasible."""
        self._clock.check()
        if (expression := self._model.objective.expr) is not self._objective:
            columns, costs, _ = self._columns.terms(expression)
            self._objective, self._cost = expression, np.zeros(len(self._lower))
            self._cost[columns] = costs
        lower, upper, whole = self._lower.copy(), self._upper.copy(), self._columns.whole
        if self._checker is not None:
            if (scaled := self._scaled) is None:
                return None
            own, whole = self._checker.own, scaled.whole
            lower = np.where(own, scaled.lower, np.maximum(lower, scaled.lower))
            upper = np.where(own, scaled.upper, np.minimum(upper, scaled.upper))
        if (lower > upper).any():
            return None
        return LinearProgram(Rows.stacked(*self._rows), lower, upper, whole, self._cost)

    def _refusal(self, rows: list[int]) -> SolverError:
        names = listed([self._unscaled[row].name for row in rows], most=5)
        return SolverError(
            f"No answer could be proven, since those of the solver {self._name} keep missing the "
            f"constraint{'s' * (len(rows) > 1)} {names} by less than it can see. Round the numbers "
            "there to six digits, bound your own variables, or make any big M smaller."
        )
