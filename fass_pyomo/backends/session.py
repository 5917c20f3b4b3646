"""A solver at work on one Pyomo model, round after round."""

from collections.abc import Sequence

import numpy as np

from fass_pyomo.backends.drivers.claims import Doubting
from fass_pyomo.backends.drivers.driver import Solver, rounded_answer
from fass_pyomo.backends.guard import Guard
from fass_pyomo.backends.isolation import pyomo_turn
from fass_pyomo.backends.linear import Columns, Model, active_constraints
from fass_pyomo.backends.matrix import LinearProgram, Rows
from fass_pyomo.common.arrays import Floats, Ints
from fass_pyomo.common.clock import Clock
from fass_pyomo.errors import SolverError


class Session:
    """The model is changed first, and the session is told after.

    The model has one objective, `model.objective`, which is minimised and must be bounded. Its
    numbers must suit a solver, except in the constraints `unscaled`, which a `Guard` takes.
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
        apart = set(map(id, unscaled))
        with pyomo_turn(clock):
            self._rows = [columns.rows(c for c in active_constraints(model) if id(c) not in apart)]
        self._place_of: dict[int, int] = {}
        self._lower, self._upper = columns.lower.copy(), columns.upper.copy()
        self._objective, self._cost = None, np.zeros(len(self._lower))
        self._guard = Guard(unscaled, columns, self._rows, solver.name, clock)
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

        def attempt() -> Floats | None:
            program = self._program()
            if program is None or (values := self._driver.solve(program, start)) is None:
                return None
            return rounded_answer(self._name, values, program.whole)

        return self._guard.answer(attempt)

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
        if (bounds := self._guard.bounds(self._lower, self._upper)) is None:
            return None
        return LinearProgram(Rows.stacked(*self._rows), *bounds, self._cost)
