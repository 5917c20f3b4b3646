"""What every solver looks like from the inside of the package."""

from collections.abc import Mapping
from typing import Any, Protocol

from fass_pyomo.common.arrays import Floats, Ints

Model = Any
"""A Pyomo model, or an expression of one. Pyomo has no static types."""
Options = Mapping[str, Any]


class Session(Protocol):
    """A solver at work on one model. The model is changed first, and the session is told after.

    The model has one objective, `model.objective`, which is minimised and must be bounded.
    """

    def bounds_changed(self, columns: Ints, lower: Floats, upper: Floats) -> None: ...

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
