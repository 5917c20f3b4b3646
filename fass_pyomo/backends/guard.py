"""Constraints whose numbers may not suit a solver, and which hold in every answer all the same."""

from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from fass_pyomo.backends.isolation import pyomo_turn
from fass_pyomo.backends.linear import Columns, Model
from fass_pyomo.backends.matrix import Rows
from fass_pyomo.backends.numerics.checking import Checker
from fass_pyomo.backends.numerics.scaling import relaxation
from fass_pyomo.common.arrays import Bools, Floats
from fass_pyomo.common.clock import Clock
from fass_pyomo.common.phrases import listed
from fass_pyomo.errors import SolverError

_MOST_TRIES = 200
"""How many answers to one question may fail the check."""


class Guard:
    """Gives the solver a loosened form, checks each answer exactly, and cuts off those that fail.

    The constraints' variables are binary, or else in no other row and of no cost. The rows that
    the solver is to see are appended to `rows`.
    """

    def __init__(
        self,
        constraints: Sequence[Model],
        columns: Columns,
        rows: list[Rows],
        solver: str,
        clock: Clock,
    ) -> None:
        self._constraints, self._rows, self._solver = constraints, rows, solver
        self._whole = columns.whole
        self.given = self._checker = self._scaled = None
        if constraints:
            with pyomo_turn(clock):
                self.given = given = columns.rows(constraints)
            bounds = columns.lower, columns.upper, columns.whole
            self._checker = Checker(given, *bounds, clock)
            self._scaled = relaxation(given, *bounds, self._checker.own, clock)
            rows += [self._scaled.rows] if self._scaled else []

    def bounds(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats, Bools] | None:
        """Return the columns as the solver is to see them, or None if they cannot be met."""
        lower, upper, whole = lower.copy(), upper.copy(), self._whole
        if self._checker is not None:
            if (scaled := self._scaled) is None:
                return None
            own, whole = self._checker.own, scaled.whole
            lower = np.where(own, scaled.lower, np.maximum(lower, scaled.lower))
            upper = np.where(own, scaled.upper, np.minimum(upper, scaled.upper))
        return None if (lower > upper).any() else (lower, upper, whole)

    def answer(self, attempt: Callable[[], Floats | None]) -> Floats | None:
        """Call for the solver's values until they pass, or there are none."""
        blamed: Counter[int] = Counter()
        for _ in range(_MOST_TRIES):
            if (values := attempt()) is None or self._checker is None or self._scaled is None:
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
        names = [self._constraints[row].name for row, _ in blamed.most_common()]
        raise SolverError(
            f"No answer could be proven, since those of the solver {self._solver} keep missing the "
            f"constraint{'s' * (len(names) > 1)} {listed(names, most=5)} by less than it can see. "
            "Round the numbers there to six digits, bound your own variables, or make any big M "
            "smaller."
        )
