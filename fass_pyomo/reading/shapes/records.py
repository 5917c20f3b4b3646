"""What every shape gives to the assembly: columns of names and numbers, which know their rows."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from fass_pyomo.common.arrays import Bools, Floats, Ints
from fass_pyomo.common.phrases import choice_at, quoted
from fass_pyomo.errors import InputError
from fass_pyomo.reading.cells.names import Names
from fass_pyomo.reading.faults import Faults
from fass_pyomo.reading.options import ReadOptions


@dataclass(frozen=True)
class Valuation:
    """What the values of the pairs mean."""

    measure: str
    """"score" or "cost"."""
    words: Mapping[float, str] = field(default_factory=dict)
    """What to call each value, where the input has words for them."""
    places: int | None = None
    """The length of the longest list, where the shape or the scale says so."""

    @classmethod
    def of_places(cls, label: str, places: int, options: ReadOptions) -> "Valuation":
        if options.maximize:
            raise InputError(
                f"{label} gives places, of which the first is the best. Leave out --maximize."
            )
        # Transposed, they are the services' choices.
        own = range(1, 1 if options.transpose else places + 1)
        return cls("cost", {float(k): choice_at(k) for k in own}, places)

    @classmethod
    def of_scale(cls, options: ReadOptions, column: str | None = None) -> "Valuation":
        """`column` is "score" or "cost" if the values' header says so."""
        scale = options.words
        assert scale is not None
        if scale.is_ranked and options.maximize:
            raise InputError(
                "--scale without numbers gives the costs 1, 2, … to its words, best first. "
                "Leave out --maximize, or give the words scores, as in yes=1,maybe=0.5."
            )
        if scale.is_ranked:
            return cls("cost", scale.words, len(scale.values))
        higher = column != "cost" if options.maximize is None else options.maximize
        return cls("score" if higher else "cost", scale.words)

    @property
    def phrase(self) -> str:
        return "a higher value is better" if self.measure == "score" else "a lower value is better"


class Records(ABC):
    """One of the tables of a problem, in whatever shape it came."""

    name: str
    label: str
    names: dict[str, Names]
    numbers: dict[str, Floats]
    """NaN stands for a blank cell or the marker for a missing value."""
    _faults: Faults

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def __contains__(self, column: str) -> bool: ...

    @abstractmethod
    def row_numbers(self, rows: Ints) -> Ints:
        """Return where these records stand in their file."""

    @abstractmethod
    def header(self, column: str) -> str | None:
        """Return the owner's name for a column, if it is one column of the file."""

    @abstractmethod
    def cell(self, row: int, column: str) -> str: ...

    def read_cells(self, faults: Faults) -> None:
        self._faults = faults

    def give_account(self) -> None:  # noqa: B027
        """Put on record what each column was taken for, unless that is done already."""

    def extra_columns(self) -> dict[str, Floats | Ints | pd.Index]:
        """Return the columns that are kept for side constraints."""
        return {}

    def rename(self, column: str, changes: Mapping[str, str]) -> None:
        self.names[column] = self.names[column].renamed(changes)

    def fault(self, rows: Bools | Ints, column: str, text: str | Callable[[int], str]) -> None:
        """Note a fault in these rows. A plain `text` follows the cell's own content."""
        index = np.flatnonzero(rows) if rows.dtype == bool else rows.astype(np.int64)

        def describe(k: int) -> tuple[str | None, str]:
            row = int(index[k])
            said = text(row) if callable(text) else f"{quoted(self.cell(row, column))} {text}"
            return self.header(column), said

        self._faults.add_rows(self.label, self.row_numbers(index), describe)

    def fault_whole(self, text: str) -> None:
        self._faults.add(f"{self.label}: {text}")


class Preferences(Records):
    """The `scores` of a problem."""

    name = "scores"
    valuation: Valuation
    value_column = "score"
    """The key in `numbers` of the values. NaN marks a pair that is not allowed."""
    forbidden: Bools | None = None
    """The records that forbid their pair, whatever any other says."""
    typed_kind: str | None = None
    """The column whose names people typed as their choices, if any."""
    limits: Mapping[str, Mapping[str, float]] = {}
    """Any "capacity" and "min_load" that came with the values, by the service's name."""
