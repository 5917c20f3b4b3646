"""Read the columns that `--demand` and `--size` name, wherever they were found."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from fass_pyomo.common.arrays import Bools, Floats, Ints, positions
from fass_pyomo.common.phrases import listed, printable, quoted
from fass_pyomo.errors import InputError
from fass_pyomo.parts import UNLIMITED, Pairs, pair_keys
from fass_pyomo.reading.assembly.parts import Parts
from fass_pyomo.reading.cells.numbers import NumberReader, looks_numeric
from fass_pyomo.reading.faults import Faults
from fass_pyomo.reading.formats.sheet import Sheet
from fass_pyomo.reading.options import ReadOptions
from fass_pyomo.reading.shapes.listing import Listing
from fass_pyomo.reading.shapes.records import Preferences, Records
from fass_pyomo.reading.shapes.tables.table import Table


class _Column(NamedTuple):
    table: Records
    sheet: Sheet
    numbers: Floats
    """One for each of the sheet's rows; NaN where it is blank."""

    @property
    def is_row(self) -> bool:
        return len(self.sheet.header) > 1

    def at(self, rows: Ints) -> Floats:
        """Return the numbers in the rows that the file's owner calls so."""
        return np.append(self.numbers, np.nan)[positions(self.sheet.rows, rows)]

    @property
    def of_records(self) -> Floats:
        return self.at(self.table.row_numbers(np.arange(len(self.table))))


class Counts:
    """A request's number is in the requests table or its row of a form. A pair may have its own."""

    def __init__(
        self, tables: Mapping[str, Records], parts: Parts, options: ReadOptions, faults: Faults
    ) -> None:
        self._tables, self._parts, self._options, self._faults = tables, parts, options, faults
        self._columns = {
            option: self._find(option, name) for option, name in options.counted.items()
        }
        faults.raise_any()

    def demands(self) -> Ints | None:
        if "demand" not in self._columns:
            return None
        demand = self._of_requests("demand")
        for column in self._in_pairs("demand"):
            request, own = self._parts.keys(column.table)[0], column.of_records
            first = np.full(len(demand), np.nan)
            first[request[~np.isnan(own)][::-1]] = own[~np.isnan(own)][::-1]
            demand = np.where(np.isnan(demand), first, demand)
            differs = ~np.isnan(own) & (own != demand[request])
            self._fault(
                column, differs, "is not the demand that this request has elsewhere. Give it one."
            )
        if (blank := np.isnan(demand)).any():
            self._lacking("demand", listed(self._parts.requests.names[blank]))
        return np.nan_to_num(demand, nan=1).astype(np.int64)

    def sizes(self, pairs: Pairs) -> Ints | None:
        if "size" not in self._columns:
            return None
        size = self._of_requests("size")[pairs.request]
        for column in self._in_pairs("size"):
            table, own = column.table, column.of_records
            pair = positions(
                pair_keys(pairs.request, pairs.service), pair_keys(*self._parts.keys(table))
            )
            values = _values(table)
            # Of a repeated pair, only a row with the value that was kept counts.
            counts = (pair >= 0) & ~np.isnan(own) & (values == np.append(pairs.measure, 0)[pair])
            size[pair[counts]] = own[counts]
            if self._options.unlisted is not None:
                _extend_to_unlisted(size, pairs.request, pair[pair >= 0])
            if self._options.repeats is None:
                differs = counts & (own != np.append(size, 0)[pair])
                self._fault(
                    column, differs, "is not the size in a later row of the same pair. Keep one."
                )
        if (blank := np.isnan(size)).any():
            names, services = self._parts.requests.names, self._parts.services.names
            who = listed(names[np.unique(pairs.request[blank])])
            if self._in_pairs("size"):
                who += f", first with {quoted(services[pairs.service[blank][0]])}"
            if self._options.unlisted is not None:
                who += ". A pair that nobody listed takes its size from --table requests=FILE"
            self._lacking("size", who)
        return np.nan_to_num(size, nan=1).astype(np.int64)

    def columns_of(self, table: Records) -> dict[str, Floats]:
        """Return those in a table, which side constraints may use like any other."""
        return {
            column.sheet.header[0]: column.of_records
            for found in self._columns.values()
            for column in found
            if column.table is table and isinstance(table, Table)
        }

    def _find(self, option: str, name: str) -> list[_Column]:
        aside, found = self._options.account.set_aside, []
        for table in self._tables.values():
            if (sheet := aside.get((table.name, option))) is not None:
                found.append(self._read(option, table, sheet))
        in_rows = [column.table.label for column in found if isinstance(column.table, Listing)]
        if in_rows and self._options.transpose and not any(column.is_row for column in found):
            raise InputError(
                f"With --transpose, the rows of {printable(in_rows[0])} are services, so its "
                f"column {quoted(name)} is no {option} of the requests. Give that in a row, or "
                "with --table requests=FILE."
            )
        if in_rows and len(found) > 1:
            labels = listed([column.table.label for column in found])
            raise InputError(f"Both {labels} have the column {quoted(name)}. Rename one.")
        if not found:
            seen = list(self._options.account.could_count)
            raise InputError(
                f"--{option} names the column {quoted(name)}, which neither the requests table nor "
                f"the preferences have. "
                + (f"They have {listed(seen, 20)}. " if seen else "")
                + f"Add it, or give {'a number or ' * (option == 'demand')}--table requests=FILE, "
                "which may also name a sheet."
            )
        return found

    def _read(self, option: str, table: Records, sheet: Sheet) -> _Column:
        cells, header = sheet.columns[0], sheet.header[0]
        reader = NumberReader([cells], sheet.delimiter, self._options)
        reader.default_to(table.reader.mark if isinstance(table, Table) else None)
        numbers = reader.read(cells)
        counts = np.isin(sheet.rows, _rows_that_count(table)) | (len(sheet.header) > 1)
        values = np.where(counts, numbers.values, np.nan)
        is_count = (values >= 1) & (values <= UNLIMITED) & (values == np.floor(values))
        wrong = np.flatnonzero(counts & (numbers.unreadable | ~(np.isnan(values) | is_count)))

        def complaint(k: int) -> tuple[str, str]:
            text, value = sheet.text(wrong[k], 0), values[wrong[k]]
            if np.isnan(value) and looks_numeric([text])[0]:
                return header, reader.complaint(text)
            if UNLIMITED < value < np.inf:
                return header, f"{quoted(text)} is too large a {option}. The most is {UNLIMITED:,}."
            advice = "Use a whole number, 1 or more" + ", or remove the row" * bool(value == 0)
            return header, f"{quoted(text)} is not a {option}. {advice}."

        self._faults.add_rows(sheet.label, sheet.rows[wrong], complaint)
        self._options.account.note(
            f"In {printable(sheet.label)}, {quoted(header)} is the {option}."
        )
        return _Column(table, sheet, values)

    def _of_requests(self, option: str) -> Floats:
        names = self._parts.requests.names
        numbers = np.full(len(names), np.nan)
        for column in self._columns[option]:
            if column.is_row:
                own = names.get_indexer(column.sheet.columns[1].to_pylist())
                numbers[own[own >= 0]] = column.numbers[own >= 0]
            elif isinstance(table := column.table, Listing):
                own = names.get_indexer(table.names["request"].distinct.to_pylist())
                numbers[own[own >= 0]] = column.at(table.lines)[own >= 0]
            elif table.name == "requests":
                numbers = column.of_records
        return numbers

    def _in_pairs(self, option: str) -> list[_Column]:
        columns = self._columns[option]
        return [c for c in columns if isinstance(c.table, Table) and c.table.name != "requests"]

    def _fault(self, column: _Column, records: Bools, text: str) -> None:
        rows = column.table.row_numbers(np.flatnonzero(records))
        sheet = column.sheet
        self._faults.add_rows(
            sheet.label,
            rows,
            lambda k: (
                sheet.header[0],
                f"{quoted(sheet.text(int(sheet.rows.searchsorted(rows[k])), 0))} {text}",
            ),
        )

    def _lacking(self, option: str, who: str) -> None:
        sheet = self._columns[option][0].sheet
        self._faults.add(
            f"{printable(sheet.label)}: the column {quoted(sheet.header[0])} gives no {option} for "
            f"{who}. Fill it in."
        )


def _extend_to_unlisted(size: Floats, request: Ints, listed_pairs: Ints) -> None:
    """If no request has two sizes, they are the requests' own, and hold for all their pairs."""
    own = np.full(int(request.max(initial=0)) + 1, np.nan)
    own[request[listed_pairs]] = size[listed_pairs]
    if (own[request[listed_pairs]] == size[listed_pairs]).all():
        size[np.isnan(size)] = own[request[np.isnan(size)]]


def _rows_that_count(table: Records) -> Ints:
    """A pair that is not allowed needs no number, and neither does a row that was skipped."""
    if isinstance(table, Listing):
        return table.lines
    if table.name == "requests":
        return table.row_numbers(np.arange(len(table)))
    return table.row_numbers(np.flatnonzero(~np.isnan(_values(table))))


def _values(table: Records) -> Floats:
    return table.numbers[table.value_column if isinstance(table, Preferences) else "qos"]
