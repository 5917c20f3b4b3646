"""What every solver looks like from the inside of the package."""

from collections.abc import Mapping
from typing import Any, Protocol

from fass_pyomo.common.arrays import Bools, Floats, Ints
from fass_pyomo.model.abstract import Model

Options = Mapping[str, Any]


class Session(Protocol):
    """A solver at work on one model. The model is changed first, and the session is told after."""

    def bounds_changed(self, columns: Ints, lower: Bools, upper: Bools) -> None: ...

    def row_changed(self, constraint: Model) -> None:
        """Take in a new constraint, or new bounds of one that came in this way."""

    def solve(self, start: Floats | None) -> Floats | None:
        """Return a value for each column, or None if the solver proves the model infeasible.

        `start` is a feasible point of an LP, which the solver may use.
        Raises SolverError if it does neither, and OutOfTime at the time limit.
        """

    def may_be_feasible(self) -> bool:
        """Return False if a test far cheaper than `solve` shows that the model is infeasible."""

    def close(self) -> None: ...
