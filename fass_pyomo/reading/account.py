"""The account of how the input was read."""

import warnings
from typing import Any

from fass_pyomo.common.phrases import listed, printable
from fass_pyomo.errors import UnusedColumnsWarning, warn

FOR_CONSTRAINTS = "serves only --constraints"
"""Starts the advice on a column that is kept for side constraints, and looks like nothing else."""
_HEADING = "These columns have no effect of their own (--ignore COLUMN drops one):"
_ALL = 500
"""So many columns are named, which is all of them in any file that people made."""


class Account:
    """Collects the sentences that `fass check` shows, and the columns that had no effect."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self.headers: set[str] = set()
        """Every heading that was seen, squeezed, so that an option which names none is noticed."""
        self.ignored: set[str] = set()
        """Those of the `ignore` option that named something."""
        self.set_aside: dict[tuple[str, str], Any] = {}
        """The sheet of the one column that `demand` or `size` names, by table and by option.
        The row of a transposed matrix is turned into one, with the requests' names beside it."""
        self.could_count: dict[str, None] = {}
        """The headings among which those were looked for."""
        self._unused: dict[str, dict[str, list[str]]] = {}

    def note(self, text: str) -> None:
        """Record what follows from the input or the options beyond doubt."""
        self.lines.append(text)

    def tell(self, text: str) -> None:
        """Record what the user may not expect, and warn of it."""
        self.note(text)
        warn(text)

    def unused(self, label: str, header: str, advice: str) -> None:
        """Record a column with no effect. `advice` is the rest of a sentence about it."""
        self._unused.setdefault(printable(label), {}).setdefault(advice, []).append(header)

    def close(self) -> tuple[str, ...]:
        """Give the one warning about unused columns, and return the whole account."""
        lines = [
            f"{label}: {'each of ' if len(own) > 1 else ''}{listed(own, _ALL)} {advice}."
            for label, columns in self._unused.items()
            for advice, own in columns.items()
        ]
        if lines:
            warning = UnusedColumnsWarning("\n  ".join([_HEADING, *lines]))
            if rest := [line for line in lines if FOR_CONSTRAINTS not in line]:
                warning.beside_constraints = "\n  ".join([_HEADING, *rest])
            warnings.warn(warning, stacklevel=2)
        return (*self.lines, *(f"No effect in {line}" for line in lines))
