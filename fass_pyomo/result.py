"""The answer to a problem."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from fass_pyomo.common.arrays import Floats, Ints
from fass_pyomo.common.display import card
from fass_pyomo.common.metrics import metrics
from fass_pyomo.common.phrases import counted, number
from fass_pyomo.common.pickling import Pickled
from fass_pyomo.outcomes import (
    UNSERVED,
    in_totals,
    is_served,
    outcomes,
    slot_requests,
)
from fass_pyomo.problem import Problem
from fass_pyomo.tally import Wording

Status = Literal["optimal", "feasible", "time_limit"]


@dataclass(frozen=True, eq=False, repr=False)
class Result(Pickled):
    """A valid assignment, and what is known about it."""

    problem: Problem
    choice: Ints
    """For each request, its position in `problem.pairs`, or UNSERVED. A request that gets several
    services has as many entries."""
    status: Status
    """"optimal" only for an answer that is proven leximin."""
    method: str
    solver: str | None
    """The solver that ran; None for a method that needs none."""
    proven: int = 0
    """How many of `values`, counted from the worst, are proven to be the leximin ones."""
    rounds: pd.DataFrame = field(default_factory=pd.DataFrame)
    """What each round settled."""
    seconds: float = 0.0
    moved: int | None = None
    """How many pairs of `previous` are lost, if that was given. With one service each, that is the
    number of requests that move."""
    interrupted: bool = False
    """Whether Ctrl-C, rather than the clock, is behind the status "time_limit"."""
    notes: tuple[str, ...] = ()
    """What the user should know about how the solve went."""
    model: Any = None
    """The Pyomo model with its fixing constraints; None if Pyomo did not run."""
    bound: float | None = None
    """After an exact method is stopped: the best that the first unproven value could be."""

    @cached_property
    def _served(self) -> Ints:
        return self.choice[self.choice != UNSERVED]

    @cached_property
    def values(self) -> Floats:
        """The values of the served requests, worst first: their totals, or those of each pair."""
        ascending = np.sort(outcomes(self.problem, self.choice)[1])
        return ascending if self.problem.maximize else ascending[::-1].copy()

    @cached_property
    def assignment(self) -> pd.DataFrame:
        """One row for each pair that is used, in the order of the input."""
        return self.problem.table(self._served)

    @cached_property
    def unserved(self) -> list[str]:
        """The requests that got no service."""
        return list(self.problem.requests.names[~is_served(self.problem, self.choice)])

    @cached_property
    def metrics(self) -> dict[str, float | None]:
        """`worst`, `mean`, `total`, `std` and `jain` of the values, and `revenue` if priced."""
        figures = metrics(self.values)
        if self.problem.payments is not None:
            figures["revenue"] = metrics(self.problem.payments[self._served])["total"]
        return figures

    def __repr__(self) -> str:
        return f"<Result: {self.description}>"

    def _repr_html_(self) -> str:
        request, values = outcomes(self.problem, self.choice)
        if in_totals(self.problem):
            values = np.repeat(values, self.problem.demands[request])
        worst = np.argsort(values if self.problem.maximize else -values, kind="stable")[:10]
        table = self.problem.table(self._served[worst])
        lines = [self.description, *Wording.of(self.problem).lines(self.values), *self.notes]
        return card("Result", lines, table, len(values), "assignment", ", the worst off first")

    @property
    def description(self) -> str:
        """The result in one line."""
        by = self.method + (f" on {self.solver}" if self.solver else "")
        parts = [f"{self.status} by {by}", f"{counted(served_count(self), 'request')} served"]
        if self.unserved:
            parts.append(f"{len(self.unserved):,} unserved")
        if len(self.values):
            parts.append(f"worst {self.problem.outcome_name} {number(self.values[0])}")
        return ", ".join(parts)

    def __getstate__(self) -> dict[str, Any]:
        # The model holds local functions, and can be larger than all the rest.
        return {**super().__getstate__(), "model": None}


def served_count(result: Result) -> int:
    return len(result.problem.requests) - len(result.unserved)


def shown_rows(result: Result) -> pd.DataFrame:
    """Return `assignment_rows` with each request's total, where that is what counts."""
    rows = assignment_rows(result)
    if not in_totals(result.problem):
        return rows
    request, totals = outcomes(result.problem, result.choice)
    by_name = pd.Series(totals, result.problem.requests.names[request])
    return rows.assign(total=by_name.reindex(rows["request"]).to_numpy())


def assignment_rows(result: Result) -> pd.DataFrame:
    """Return the assignment with a row, which has no service, for each unserved request too."""
    if not result.unserved:
        return result.assignment
    rows = result.assignment.set_axis(np.flatnonzero(result.choice != UNSERVED))
    request = slot_requests(result.problem)
    shown = np.flatnonzero((result.choice != UNSERVED) | (np.diff(request, prepend=-1) > 0))
    rows = rows.reindex(shown).reset_index(drop=True)
    return rows.assign(request=result.problem.requests.names[request[shown]])
