"""What every driver looks like from outside, and what they share."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from fass_pyomo.backends.matrix import LinearProgram
from fass_pyomo.common.arrays import Floats
from fass_pyomo.common.clock import Clock
from fass_pyomo.common.phrases import printable
from fass_pyomo.errors import SolverError

Options = Mapping[str, Any]


class Driver(ABC):
    """A solver at work on a series of programs.

    They all have the same columns. Each has the rows of the one before, perhaps with other bounds,
    and perhaps more rows after them.
    """

    stays_loaded = False
    """Whether a solve costs far less than handing over the whole program would."""

    @abstractmethod
    def solve(self, program: LinearProgram, start: Floats | None) -> Floats | None:
        """Return a value for each column, or None if the solver calls the program infeasible.

        `start` is a feasible point of an LP, which the solver may use.
        Raises SolverError if it does neither, and passes on what the clock raises.
        """

    @abstractmethod
    def close(self) -> None:
        """End the solver, even in the middle of a solve, and leave nothing behind."""


Opener = Callable[[Options, Clock], Driver]


class AfreshDriver(Driver):
    """A solver that starts from nothing each time, and so is spared the fixed columns."""

    def solve(self, program: LinearProgram, start: Floats | None) -> Floats | None:
        if (reduced := program.without_fixed()) is None:
            return None
        (rest, free), values = reduced, program.lower.copy()
        if len(rest.rows.lower) == 0:  # most solvers refuse a program with no rows
            best = np.where(rest.cost > 0, rest.lower, np.where(rest.cost < 0, rest.upper, 0))
            values[free] = np.clip(best, rest.lower, rest.upper)
            return values
        if (found := self.solve_afresh(rest)) is None:
            return None
        values[free] = found
        return values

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
