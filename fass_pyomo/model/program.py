"""The one way from a method to a solver.

A method speaks of pairs by number. A `Program` writes that into the Pyomo model, has the solver
solve it, and passes on an answer only after checking that it is a valid assignment.
"""

from __future__ import annotations

from dataclasses import dataclass
from types import TracebackType
from typing import Any

import numpy as np
import pyomo.environ as pyo
from numpy.typing import NDArray
from scipy.sparse import csr_array

from fass_pyomo.backends.drivers.driver import Solver, rounded_answer, wrong_answer
from fass_pyomo.backends.linear import Model
from fass_pyomo.backends.matrix import Rows
from fass_pyomo.backends.session import Session
from fass_pyomo.common.arrays import Bools, Floats, Ints
from fass_pyomo.common.clock import Clock
from fass_pyomo.errors import SolverError
from fass_pyomo.limits import DEFAULT_LIMITS, Limits
from fass_pyomo.model.building import built
from fass_pyomo.model.user_code import SideConstraints
from fass_pyomo.network.network import Network
from fass_pyomo.problem import Problem


@dataclass(frozen=True)
class Setup:
    """The user's choices that reach the model and the solver."""

    solver: Solver
    constraints: SideConstraints | None = None
    limits: Limits = DEFAULT_LIMITS


class Program:
    """An instance of the model over a network's pairs, with a solver at work on it.

    `side` holds the user's constraints.
    """

    def __init__(
        self,
        problem: Problem,
        network: Network,
        setup: Setup,
        clock: Clock,
        *,
        lambdas: bool = False,
        binary: bool = False,
    ) -> None:
        self.network, self._solver, self._clock = network, setup.solver.name, clock
        self.model, self._variables, self._columns, self.side, unscaled = built(
            problem, network, setup.constraints, clock, lambdas=lambdas, binary=binary
        )
        self._lower, self._upper = np.zeros(network.pairs, bool), np.ones(network.pairs, bool)
        self._values = np.clip(0, self._columns.lower, self._columns.upper)
        self._sums: dict[int, tuple[Ints, int, int]] = {}
        self._session = Session(setup.solver, self.model, self._columns, clock, unscaled)

    def __enter__(self) -> Program:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> None:
        self._session.close()

    @property
    def allowed(self) -> Bools:
        return self._upper

    def restrict(self, required: Bools, allowed: Bools) -> None:
        """Fix the required pairs at 1 and those not allowed at 0, and free the rest."""
        changed = np.flatnonzero((required != self._lower) | (allowed != self._upper))
        self._lower, self._upper = required.copy(), allowed.copy()
        lower, upper = required[changed], allowed[changed]
        bounds = zip(changed.tolist(), lower.tolist(), upper.tolist(), strict=True)
        for pair, low, high in self._clock.paced(bounds):
            variable = self._variables[pair]
            if high:
                variable.unfix()
                variable.setlb(int(low))
            else:
                variable.fix(0, skip_validation=True)
        self._session.bounds_changed(changed, lower.astype(float), upper.astype(float))

    def bound_sum(self, pairs: Ints, lower: int, upper: int, row: Model = None) -> Model:
        """Add a fixing constraint on how many of `pairs` are used, or give `row` new bounds."""
        total = pyo.quicksum(self._variables[pair] for pair in pairs.tolist())
        relation = total == upper if lower == upper else (lower or None, total, upper)
        if row is None:
            row = self.model.fixing.add(relation)
        else:
            row.set_value(relation)
        self._sums[id(row)] = pairs, lower, upper
        self._session.row_changed(row)
        return row

    def minimize(
        self, pairs: Ints, weights: NDArray[Any], start: Ints | None = None
    ) -> Ints | None:
        """Solve for the least total weight. Returns a valid assignment, or None if infeasible."""
        terms = self._clock.paced(zip(weights.tolist(), pairs.tolist(), strict=True))
        self.model.objective.set_value(pyo.quicksum(w * self._variables[p] for w, p in terms))
        return self.solve(start)

    def best(self, pairs: Ints, weights: NDArray[Any]) -> Ints:
        """As `minimize`, where an assignment is known to exist."""
        choice = self.minimize(pairs, weights)
        if choice is None:
            raise self.wrong("it calls a feasible model infeasible")
        return choice

    def find_any(self) -> Ints | None:
        """Solve with no objective."""
        return self.minimize(np.empty(0, dtype=int), np.empty(0))

    def find_within(self, required: Bools, allowed: Bools, more: Rows) -> Ints | None:
        """Look for an assignment under further conditions, which the model does not keep."""
        values = self._session.find_within(required.astype(float), allowed.astype(float), more)
        if values is None:
            return None
        choice = self._assignment_in(values)
        used = values[: self.network.pairs]
        sums = more.matrix @ used
        if ((used < required) | (used > allowed)).any() or (
            (sums < more.lower) | (sums > more.upper)
        ).any():
            raise self.wrong("it breaks a fixing constraint")
        self._values = values
        return choice

    @property
    def has_own_variables(self) -> bool:
        return len(self._columns.variables) > self.network.pairs

    @property
    def side_rows(self) -> Rows:
        """The user's constraints that have no variables but those of the pairs."""
        pairs = self.network.pairs
        if (rows := self._session.guarded) is None:
            return Rows(csr_array((0, pairs)), np.empty(0), np.empty(0))
        rows = rows.take(np.flatnonzero(np.diff(rows.matrix[:, pairs:].indptr) == 0))
        return rows._replace(matrix=rows.matrix[:, :pairs])

    def solve(self, start: Ints | None = None) -> Ints | None:
        """Solve with the objective that the model has, from the assignment `start` if given."""
        point = None
        if start is not None and len(self._values) == self.network.pairs:
            point = np.zeros(self.network.pairs)
            point[start] = 1
        values = self._session.solve(point)
        if values is None:
            return None
        self._values = rounded_answer(
            self._solver, values, np.arange(len(values)) < self.network.pairs
        )
        return self._assignment_in(self._values)

    def publish(self, choice: Ints) -> None:
        """Leave the final assignment in the model's variables, for the user to read."""
        values = self._values
        values[: self.network.pairs] = 0
        values[choice] = 1
        for variable, value in zip(self._columns.variables, values.tolist(), strict=True):
            if not variable.fixed:
                variable.set_value(value, skip_validation=True)

    def wrong(self, how: str) -> SolverError:
        """Return the error for an answer that failed a check."""
        return wrong_answer(self._solver, how)

    def _assignment_in(self, values: Floats) -> Ints:
        """Return the pairs that are used."""
        used = values[: self.network.pairs]
        choice = np.flatnonzero(used)
        if not self.network.is_valid(choice):
            raise self.wrong("it is not a valid assignment")
        within = ((self._lower <= used) & (used <= self._upper)).all()
        if not within or not all(
            lower <= used[pairs].sum() <= upper for pairs, lower, upper in self._sums.values()
        ):
            raise self.wrong("it breaks a fixing constraint")
        return choice
