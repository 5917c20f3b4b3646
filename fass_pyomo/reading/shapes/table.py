"""Find a table's columns in a sheet, and check every cell on its own."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from fass_pyomo.common.arrays import Bools, Floats, Ints
from fass_pyomo.common.choices import OBJECTIVE_NEEDS
from fass_pyomo.common.phrases import listed, printable, quoted
from fass_pyomo.errors import warn
from fass_pyomo.reading.cells.names import Names, read_names
from fass_pyomo.reading.cells.numbers import TOO_MANY_DIGITS, NumberReader, blurred
from fass_pyomo.reading.faults import Faults
from fass_pyomo.reading.formats.columns import as_text, is_blank
from fass_pyomo.reading.formats.document import Document
from fass_pyomo.reading.options import ReadOptions
from fass_pyomo.reading.schema import (
    INDEX_HEADER,
    PRICES,
    SCHEMAS,
    TEXT_COLUMNS,
    canonical,
    find_columns,
    looks_mistyped,
    squeezed,
)
from fass_pyomo.reading.shapes.table_start import table_sheet

_THREADS_FROM_ROWS = 100_000
_MAY_BE_EMPTY = ("access", "providers", "rules", "qos", "assignment")
_LIMITS = {
    "capacity": ("capacit", "services or providers"),
    "min_load": ("minload", "services"),
    "max_qos": ("maxqos", "requests"),
    "min_qos": ("minqos", "requests"),
}
"""How each limit's header starts, and where it belongs. Ignoring one would change the answer."""
_MAY_BE_INFINITE = ("capacity", "max_qos")


class Table:
    """One table. Making it finds the columns; `read_cells` fills `names` and `numbers`."""

    def __init__(self, name: str, document: Document, options: ReadOptions) -> None:
        self.name, self._options = name, options
        sheet = table_sheet(document, name, options)
        self.sheet = sheet = sheet.without(sheet.blank_rows())
        self.names: dict[str, Names] = {}
        self.numbers: dict[str, Floats] = {}
        """NaN stands for a blank cell or the marker for a missing value."""
        found = find_columns(sheet.header, name, options.columns)
        self._position = {column: positions[0] for column, positions in found.items()}
        self._check_header(found)
        numeric = [sheet.columns[k] for c, k in self._position.items() if c not in TEXT_COLUMNS]
        self.reader = NumberReader(numeric, sheet.delimiter, options)

    def __len__(self) -> int:
        return len(self.sheet)

    def __contains__(self, column: str) -> bool:
        return column in self._position

    def read_cells(self, faults: Faults) -> None:
        self._faults = faults
        text = {c: self.sheet.columns[k] for c, k in self._position.items() if c in TEXT_COLUMNS}
        read = partial(read_names, escaped=self.sheet.delimiter is not None)
        with ThreadPoolExecutor() as pool:  # no thread starts unless it is used
            each = pool.map if len(self) >= _THREADS_FROM_ROWS else map
            self.names.update(zip(text, each(read, text.values()), strict=True))
        for column, position in self._position.items():
            if column in TEXT_COLUMNS:
                self._check_names(column)
            else:
                self._read_numbers(column, position)

    def fault(self, rows: Bools | Ints, column: str, text: str | Callable[[int], str]) -> None:
        """Note a fault in these rows. A plain `text` follows the cell's own content."""
        index = np.flatnonzero(rows) if rows.dtype == bool else rows
        header = self.sheet.header[self._position[column]]

        def describe(k: int) -> tuple[str, str]:
            row = int(index[k])
            return header, text(row) if callable(
                text
            ) else f"{quoted(self.cell(row, column))} {text}"

        self._faults.add_rows(self.sheet.label, self.sheet.rows[index], describe)

    def cell(self, row: int, column: str) -> str:
        return as_text(self.sheet.columns[self._position[column]].slice(row, 1))[0].as_py()

    def extra_columns(self) -> dict[str, Floats | Ints | pd.Index]:
        """Return the other columns: numbers where every cell is one, and otherwise text."""
        extras: dict[str, Floats | Ints | pd.Index] = {}
        for position in self._extra_positions():
            cells, header = self.sheet.columns[position], self.sheet.header[position]
            numbers = self.reader.read(cells)
            values = numbers.values
            if numbers.unreadable.any() or _has_leading_zero(cells):
                names = read_names(cells, escaped=self.sheet.delimiter is not None)
                extras[header] = pd.Index(names.distinct.to_pandas())[names.codes]
            else:
                whole = (np.abs(values) < 2**53).all() and (values == np.rint(values)).all()
                extras[header] = values.astype(np.int64) if whole else values
        return extras

    def _extra_positions(self) -> list[int]:
        return [
            position
            for position, header in enumerate(self.sheet.header)
            if position not in self._position.values() and not INDEX_HEADER.fullmatch(header)
        ]

    def _check_header(self, found: dict[str, list[int]]) -> None:
        faults, sheet, schema = Faults(), self.sheet, SCHEMAS[self.name]
        place = printable(sheet.label) + (f", row {sheet.header_row}" if sheet.header_row else "")
        headers = listed([cell for cell in sheet.header if cell]) or "none"
        for column, positions in found.items():
            if len(positions) > 1:
                faults.add(f"{place}: the column {quoted(column)} is there twice. Remove one.")
        required = [column.split("|") for column in self._required()]
        for choices in required:
            if not any(choice in found for choice in choices):
                faults.add(
                    f"{place}: there is no column {' or '.join(map(quoted, choices))}. The columns "
                    f"are {headers}. Add it, or point to yours with --column {choices[0]}=NAME."
                )
        if "score" in found and "cost" in found:
            faults.add(f"{place}: there is both a 'score' and a 'cost'. Rename the one to ignore.")
        # A mistyped optional column would pass for an extra one, and its limits would be lost.
        for header in (sheet.header[position] for position in self._extra_positions()):
            for column in sorted(set(schema.optional).difference(found, *required)):
                if canonical(header) is None and looks_mistyped(header, column):
                    faults.add(
                        f"{place}: the column {quoted(header)} looks like {quoted(column)}. "
                        "Correct it or, if it is something else, give it a more distinct name."
                    )
            for column, (start, home) in _LIMITS.items():
                lacks = column not in found and self.name != "assignment"
                if lacks and squeezed(header).startswith(start):
                    warn(
                        f"{place}: the column {quoted(header)} sets no limit. For that, it must be "
                        f"named {quoted(column)}, in the {home} table."
                    )
        if len(sheet) == 0 and self.name not in _MAY_BE_EMPTY:
            faults.add(f"{printable(sheet.label)} has no rows below its header. Add some.")
        faults.raise_any()

    def _required(self) -> tuple[str, ...]:
        required = SCHEMAS[self.name].required
        if self.name == "scores":
            return (*required, "score|cost")
        if self.name == "requests" and self._options.objective in OBJECTIVE_NEEDS:
            return required + OBJECTIVE_NEEDS[str(self._options.objective)]
        if self.name == "requests" and ("base_payment" in self or "bonus" in self):
            return required + PRICES
        return required

    def _check_names(self, column: str) -> None:
        names = self.names[column]
        optional = column in SCHEMAS[self.name].optional
        if not optional and (self.name, column) != ("assignment", "service"):
            self.fault(names.blank, column, lambda _: "the cell is blank. Fill it in.")
        if self.sheet.delimiter is None:  # no text file holds a NUL, so it would not read back
            nul = np.asarray(pc.match_substring(names.distinct, "\0"))
            self.fault(nul[names.codes], column, "holds a NUL character. Remove it.")

    def _read_numbers(self, column: str, position: int) -> None:
        cells = self.sheet.columns[position]
        numbers = self.reader.read(cells)
        values = self.numbers[column] = numbers.values
        self.fault(
            numbers.unreadable, column, lambda k: self.reader.complaint(self.cell(k, column))
        )
        if column in PRICES:
            self.fault(numbers.blank | numbers.missing, column, lambda _: "no number. Fill it in.")
        elif column in ("score", "cost") or self.name == "qos":
            advice = "Fill it in, delete the row, or pass --missing='' if the pair is not allowed."
            self.fault(numbers.blank, column, lambda _: f"no number (blank or NaN). {advice}")
        if column not in _MAY_BE_INFINITE:
            self.fault(np.isinf(values), column, "is not finite. Use a finite number.")
        if column in ("capacity", "min_load"):
            fractional = (
                numbers.missing & ~is_blank(cells) | (values < 0) | (np.floor(values) < values)
            )
            self.fault(fractional, column, "is not a count. Use a whole number, 0 or more.")
        elif column == "reference_qos":
            self.fault(values <= 0, column, "is not positive. The payment divides by it.")
        elif column == "bonus":
            self.fault(values < 0, column, "is negative. A bonus is 0 or more.")
        elif column.endswith("qos"):
            advice = "is negative. If it marks a missing measurement, pass --missing="
            self.fault(
                values < 0,
                column,
                lambda k: f"{quoted(self.cell(k, column))} {advice}{values[k]:g}.",
            )
        self.fault(blurred(cells, values), column, TOO_MANY_DIGITS)


def _has_leading_zero(cells: object) -> bool:
    return bool(pc.any(pc.match_substring_regex(as_text(cells), r"^\s*0\d")).as_py())
