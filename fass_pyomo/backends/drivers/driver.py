"""What every driver looks like from outside, and what they share."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from fass_pyomo.backends.matrix import LinearProgram
from fass_pyomo.common.arrays import Bools, Floats
from fass_pyomo.common.clock import Clock
from fass_pyomo.common.phrases import printable
from fass_pyomo.errors import SolverError

Options = Mapping[str, Any]

_INTEGRALITY = 1e-4
"""How far from a whole number a solver's value may be: above every solver's own tolerance."""


class Driver(ABC):
    """A solver at work on a series of programs.

    It may be faster if each is like the one before, with more rows or more columns at its end.
    """

    tells_progress = False
    """Whether `best_so_far` can know anything."""
    node_option: str | None = None
    """The option that limits a search's nodes, if a stop there is never called infeasible."""

    @abstractmethod
    def solve(self, program: LinearProgram, start: Floats | None) -> Floats | None:
        """Return a value for each column, or None if the solver calls the program infeasible.

        `start` is a feasible point of an LP, which the solver may use.
        Raises SolverError if it does neither, and passes on what the clock raises.
        """

    def resume(self) -> None:
        """Note that the next LP is the last with other bounds, which its answer still meets."""
        return

    def duals(self) -> Floats | None:
        """Return what the solver gave as the duals of the last LP's rows, if it gave any."""
        return None

    def best_so_far(self) -> Floats | None:
        """Return the best solution that the last MILP solve had found when it was stopped."""
        return None

    @abstractmethod
    def close(self) -> None:
        """End the solver, even in the middle of a solve, and leave nothing behind."""


Opener = Callable[[Options, Clock], Driver]


class Solver(NamedTuple):
    """A solver that is known to be there, with the user's options for it."""

    name: str
    opener: Opener
    options: Options


class AfreshDriver(Driver):
    """A solver that starts from nothing each time, and so is spared the fixed columns."""

    _duals: Floats | None = None

    def solve(self, program: LinearProgram, start: Floats | None) -> Floats | None:
        self._duals = None
        if (reduced := program.without_fixed()) is None:
            return None
        (rest, free, rows), values = reduced, program.lower.copy()
        if len(rest.rows.lower) == 0:  # most solvers refuse a program with no rows
            best = np.where(rest.cost > 0, rest.lower, np.where(rest.cost < 0, rest.upper, 0))
            values[free] = np.clip(best, rest.lower, rest.upper)
            return values
        if (found := self.solve_afresh(rest)) is None:
            return None
        values[free] = found
        if (duals := self.duals_afresh(rest)) is not None:
            self._duals = np.bincount(rows, duals, len(program.rows.lower)).astype(float)
        return values

    def duals(self) -> Floats | None:
        return self._duals

    def duals_afresh(self, program: LinearProgram) -> Floats | None:
        """As `duals`, for the program that `solve_afresh` has just solved."""
        return None

    @abstractmethod
    def solve_afresh(self, program: LinearProgram) -> Floats | None:
        """As `solve`, for a program with no fixed column and no empty row."""


class NoAnswer(Exception):
    """A solver has ended without solving the program. The text is the cause, for `failure`."""


def failure(solver: str, cause: str, log: str = "") -> SolverError:
    """Return the error for a solver that gave no answer."""
    last = [f"  {printable(line)[:200]}" for line in log.strip().splitlines()[-4:]]
    return SolverError(
        f"The solver {solver} failed: {printable(' '.join(cause.split()))[:300].rstrip('.')}. "
        "Check any --solver-option, or try another --solver."
        + "\n".join(["\nIts last words:", *last] if last else [])
    )


def wrong_answer(solver: str, how: str) -> SolverError:
    """Return the error for an answer that failed a check."""
    return SolverError(
        f"The solver {solver} gave a wrong answer: {how}. "
        "Check any --solver-option, or try another --solver."
    )


def rounded_answer(solver: str, values: Floats, whole: Bools) -> Floats:
    """Round the values that should be whole, or raise SolverError if one is far from it."""
    if not np.isfinite(values).all():
        raise wrong_answer(solver, "it is not all numbers")
    if (np.abs(values - np.rint(values))[whole] > _INTEGRALITY).any():
        raise wrong_answer(solver, "it is fractional")
    return np.where(whole, np.rint(values), values)
