"""A solver at work on one Pyomo model, round after round."""

from collections.abc import Sequence
from operator import is_not

import numpy as np

from fass_pyomo.backends.drivers.claims import Doubting
from fass_pyomo.backends.drivers.driver import Solver, rounded_answer
from fass_pyomo.backends.guard import Guard
from fass_pyomo.backends.isolation import pyomo_turn
from fass_pyomo.backends.linear import Columns, Model, active_constraints
from fass_pyomo.backends.matrix import LinearProgram, Rows
from fass_pyomo.common.arrays import Floats, Ints
from fass_pyomo.common.clock import Clock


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
        self._stack: tuple[list[Rows], list[Rows]] = [], []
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

    def find_within(self, lower: Floats, upper: Floats, more: Rows) -> Floats | None:
        """As `solve`, with no objective, more rows, and these bounds on the first columns.

        The solver sees only the columns that are not fixed, and does not run if there are none.
        """
        lower, upper = (
            np.append(own, rest[len(own) :])
            for own, rest in ((lower, self._lower), (upper, self._upper))
        )

        def attempt() -> Floats | None:
            self._clock.check()
            if (bounds := self._guard.bounds(lower, upper)) is None:
                return None
            rows, values = Rows.stacked(self._stacked(), more.widened(len(lower))), bounds[0]
            if (smaller := LinearProgram(rows, *bounds, 0 * self._cost).without_fixed()) is None:
                return None
            program, free, _ = smaller
            if len(program.rows.lower) == 0:
                values[free] = np.clip(0, program.lower, program.upper)
            elif (found := self._driver.solve(program, None)) is None:
                return None
            else:
                values[free] = rounded_answer(self._name, found, program.whole)
            return values

        return self._guard.answer(attempt)

    @property
    def guarded(self) -> Rows | None:
        """The constraints `unscaled`, as they were written."""
        return self._guard.given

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
        return LinearProgram(self._stacked(), *bounds, self._cost)

    def _stacked(self) -> Rows:
        known, stack = self._stack
        if any(map(is_not, known, self._rows)):
            known, stack = [], []
        if len(known) < len(self._rows):
            stack = [Rows.stacked(*stack, *self._rows[len(known) :])]
            self._stack = list(self._rows), stack
        return stack[0]
