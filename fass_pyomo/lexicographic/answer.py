"""What `leximin` returns."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from fass_pyomo.common.arrays import Floats
from fass_pyomo.common.display import card
from fass_pyomo.common.phrases import counted, number
from fass_pyomo.common.pickling import Pickled


@dataclass(frozen=True, eq=False, repr=False)
class LeximinResult(Pickled):
    """The outcomes of a valid solution, and what is known about it."""

    outcomes: pd.Series
    """Each outcome's value, with the index that the outcomes had."""
    maximize: bool
    status: Literal["optimal", "time_limit"]
    method: Literal["continuous", "integer"]
    """The loop that ran."""
    solver: str
    proven: int
    """How many of `values`, counted from the worst, are proven to be the leximin ones."""
    bound: float | None
    """The best that the first unproven value could be. None if all are proven."""
    tolerance: float
    """The share of their size by which numbers may differ and still have counted as equal."""
    rounds: pd.DataFrame = field(default_factory=pd.DataFrame)
    """What each round settled, and the constraints that it added."""
    seconds: float = 0.0
    interrupted: bool = False
    """Whether Ctrl-C, rather than the clock, is behind the status "time_limit"."""
    notes: tuple[str, ...] = ()

    @cached_property
    def values(self) -> Floats:
        """The outcomes' values, worst first."""
        ascending = np.sort(self.outcomes.to_numpy())
        return ascending if self.maximize else ascending[::-1].copy()

    @property
    def description(self) -> str:
        """The result in one line."""
        return (
            f"{self.status} by the {self.method} loop on {self.solver}, "
            f"{counted(len(self.values), 'outcome')}, worst {number(self.values[0])}"
        )

    def __repr__(self) -> str:
        return f"<LeximinResult: {self.description}>"

    def _repr_html_(self) -> str:
        table = outcome_rows(self).sort_values("value", ascending=self.maximize, kind="stable")
        facts = (
            f"{'Higher' if self.maximize else 'Lower'} is better. "
            f"{counted(len(self.rounds), 'round')}"
            f" in {self.seconds:.2g} s, with a relative tolerance of {self.tolerance:g}."
        )
        lines = [self.description, facts, *self.notes]
        return card(
            "Leximin", lines, table.head(10), len(table), "outcome", ", the worst off first"
        )


def outcome_rows(result: LeximinResult) -> pd.DataFrame:
    """Return a row for each outcome, with its key as text."""
    keys = [
        ",".join(map(str, k)) if isinstance(k, tuple) else str(k) for k in result.outcomes.index
    ]
    return pd.DataFrame({"outcome": keys, "value": result.outcomes.to_numpy()})
