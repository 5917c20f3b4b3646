"""Read a matrix with a row for each request, with or without labels."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from fass_pyomo.common.arrays import Bools, Floats, Ints
from fass_pyomo.common.phrases import quoted
from fass_pyomo.errors import InputError, warn
from fass_pyomo.reading.cells.names import as_index, read_names
from fass_pyomo.reading.cells.numbers import TOO_MANY_DIGITS, NumberReader, blurred
from fass_pyomo.reading.faults import Faults
from fass_pyomo.reading.formats.columns import Cells, as_mixed, as_text, is_blank, mixed_array
from fass_pyomo.reading.formats.document import Document
from fass_pyomo.reading.formats.sheet import Head, Sheet
from fass_pyomo.reading.options import ReadOptions
from fass_pyomo.reading.schema import squeezed
from fass_pyomo.reading.shapes.matrix_labels import Edges
from fass_pyomo.reading.shapes.matrix_start import first_row, rate_delimiter

_TOTALS = ("total", "totals", "grandtotal", "sum", "all", "mean", "average")


def read_matrix(
    document: Document, options: ReadOptions, blanks_allowed: bool = True
) -> tuple[Floats, pd.Index, pd.Index]:
    """Return the values, not finite where a pair is not allowed, and the names of both sides."""
    sheet, row_labels, column_labels = _locate(document, options)
    header = sheet.header[row_labels:]
    if not column_labels:
        sheet = _with_header_as_row(sheet)
    if len(sheet) == 0 or not header:
        raise InputError(f"{sheet.label} has labels and no numbers. Add a row for each request.")
    options.limits.enforce("pairs", len(sheet) * len(header), f"{sheet.label} has")
    faults = Faults()
    requests, services = (pd.Index(np.arange(n).astype(str)) for n in (len(sheet), len(header)))
    if row_labels:
        requests = _labels(sheet.columns[0], sheet, sheet.rows, "request", faults)
    if column_labels:
        rows = np.full(len(header), sheet.header_row or 0)
        services = _labels(pa.array(header), sheet, rows, "service", faults)
    titles = header if column_labels else [str(k + 1 + row_labels) for k in range(len(header))]
    values = _values(sheet, sheet.columns[row_labels:], titles, options, faults, blanks_allowed)
    faults.raise_any()
    for names, lines, side in ((requests, values, "row"), (services, values.T, "column")):
        if squeezed(names[-1]) in _TOTALS:
            place = f"{sheet.label}: the last {side}, {quoted(names[-1])},"
            if np.allclose(np.nansum(lines[:-1], axis=0), np.nan_to_num(lines[-1]), rtol=0.01):
                raise InputError(f"{place} adds up the rest. Delete it.")
            warn(f"{place} was read like any other. If it sums up the rest, delete it.")
    return values, requests, services


def _locate(document: Document, options: ReadOptions) -> tuple[Sheet, bool, bool]:
    """Return the matrix without its margins, and whether its rows and its columns have labels."""
    above: list[Sequence[str]] = []

    def find_start(head: Head) -> int:
        above.extend(head[: first_row(head)])
        return len(above)

    sheet = document.sheet(rate_delimiter, find_start, keep_index=True)
    options.limits.enforce(
        "pairs", len(sheet) * (len(sheet.header) - 2), f"{sheet.label} has at least"
    )
    sheet = _without_empty_columns(sheet)
    if Edges(sheet, options).starts_with_index():
        sheet = sheet.between(1, len(sheet.header))
    row_labels, column_labels = Edges(sheet, options).labels()
    blank = sheet.blank_rows()
    if not row_labels:
        # Without labels, a row of empty cells inside a text file is a request with no options.
        blank = np.logical_and.accumulate(blank[::-1])[::-1] if sheet.delimiter else blank
        padded = not column_labels and any(len(row) > 1 and not any(row) for row in above[-1:])
        if blank.any() or (padded and sheet.delimiter):
            warn(f"{sheet.label} has rows of empty cells, which were not read as requests.")
    return sheet.without(blank), row_labels, column_labels


def _without_empty_columns(sheet: Sheet) -> Sheet:
    def is_empty(k: int) -> bool:
        return not sheet.header[k] and bool(is_blank(sheet.columns[k]).all())

    first, end = 0, len(sheet.header)
    while end > 1 and is_empty(end - 1):
        end -= 1
    # In a text file, a blank first column is a service that nobody may use, and keeps its number.
    while sheet.delimiter is None and first < end - 1 and is_empty(first):
        first += 1
    return sheet.between(first, end)


def _with_header_as_row(sheet: Sheet) -> Sheet:
    if sheet.delimiter is None:
        top, below = mixed_array(sheet.typed_header), list(map(as_mixed, sheet.columns))
    else:
        top, below = pa.array(sheet.header, pa.string()), sheet.columns
    columns = [_joined([top[k : k + 1], cells]) for k, cells in enumerate(below)]
    return replace(sheet, columns=columns, rows=np.append(sheet.header_row or 0, sheet.rows))


def _joined(columns: Sequence[Cells]) -> Cells:
    chunks = (c.chunks if isinstance(c, pa.ChunkedArray) else [c] for c in columns)
    return pa.chunked_array([chunk for own in chunks for chunk in own], columns[0].type)


def _labels(cells: Cells, sheet: Sheet, rows: Ints, kind: str, faults: Faults) -> pd.Index:
    names = read_names(cells, escaped=sheet.delimiter is not None)
    blank = names.blank
    faults.add_rows(sheet.label, rows[blank], lambda _: (None, f"a {kind} has no label. Add one."))
    again = np.setdiff1d(np.flatnonzero(pd.Index(names.codes).duplicated()), blank)
    faults.add_rows(
        sheet.label,
        rows[again],
        lambda k: (None, f"the {kind} {quoted(names[again[k]])} is there twice. Rename one."),
    )
    return as_index(names.distinct)


def _values(
    sheet: Sheet,
    columns: list[Cells],
    titles: Sequence[str],
    options: ReadOptions,
    faults: Faults,
    blanks_allowed: bool,
) -> Floats:
    if len({column.type for column in columns}) > 1:
        numeric = all(pa.types.is_integer(c.type) or pa.types.is_floating(c.type) for c in columns)
        columns = [c.cast(pa.float64(), safe=False) if numeric else as_mixed(c) for c in columns]
    cells = _joined(columns)  # one long column, so that each step is one call
    reader = NumberReader([cells], sheet.delimiter, options)
    numbers, height = reader.read(cells), len(sheet)

    def fault(marked: Bools, complaint: str | None) -> None:
        where = np.flatnonzero(marked)
        where = where[np.argsort(where % height, kind="stable")]

        def describe(k: int) -> tuple[str, str]:
            text = as_text(cells.slice(where[k], 1))[0].as_py()
            said = reader.complaint(text) if complaint is None else f"{quoted(text)} {complaint}"
            return titles[where[k] // height], said

        faults.add_rows(sheet.label, sheet.rows[where % height], describe)

    fault(numbers.unreadable, None)
    if not blanks_allowed:
        fault(numbers.blank, "(NaN) is not a number. If it means not allowed, pass --missing=nan.")
    fault(blurred(cells, numbers.values), TOO_MANY_DIGITS)
    if options.maximize is not None:
        best = np.inf if options.maximize else -np.inf
        fault(numbers.values == best, "is infinitely good. Use a finite number.")
    return numbers.values.reshape(len(columns), height).T
