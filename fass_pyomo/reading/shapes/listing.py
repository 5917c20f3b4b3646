"""The pairs of a file that has a row for each request: a matrix, lists of choices, or PrefLib."""

from collections.abc import Mapping

from fass_pyomo.common.arrays import Floats, Ints
from fass_pyomo.common.phrases import number
from fass_pyomo.reading.cells.names import Names
from fass_pyomo.reading.options import ReadOptions
from fass_pyomo.reading.shapes.records import Preferences, Valuation


def sides(options: ReadOptions) -> tuple[str, str]:
    """Return what the rows stand for, and what they value."""
    return ("service", "request") if options.transpose else ("request", "service")


class Listing(Preferences):
    """Its names include those with no pair, such as someone who listed nothing."""

    def __init__(
        self,
        label: str,
        rows: Names,
        valued: Names,
        values: Floats,
        valuation: Valuation,
        lines: Ints,
        options: ReadOptions,
    ) -> None:
        """`rows`, `valued` and `values` go by pair, and `lines` by the rows' distinct names."""
        self.label, self.valuation = label, valuation
        self.names = dict(zip(sides(options), (rows, valued), strict=True))
        self.numbers = {self.value_column: values}
        self._row, self.lines = rows.codes, lines

    def __len__(self) -> int:
        return len(self._row)

    def __contains__(self, column: str) -> bool:
        return column in self.names or column in self.numbers

    def row_numbers(self, rows: Ints) -> Ints:
        return self.lines[self._row[rows]]

    def header(self, column: str) -> None:
        return None

    def cell(self, row: int, column: str) -> str:
        return (
            self.names[column][row] if column in self.names else number(self.numbers[column][row])
        )

    def rename(self, column: str, changes: Mapping[str, str]) -> None:
        super().rename(column, changes)
        if column == "service":
            self.limits = {
                limit: {changes.get(name, name): value for name, value in own.items()}
                for limit, own in self.limits.items()
            }
