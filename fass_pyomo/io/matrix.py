"""Read a matrix with a row for each request, with or without labels."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from fass_pyomo.arrays import Bools, Floats, Ints
from fass_pyomo.errors import InputError
from fass_pyomo.io.cells import as_index, as_text, read_names
from fass_pyomo.io.document import Document, Head
from fass_pyomo.io.labels import find_labels
from fass_pyomo.io.numbers import NumberReader, blurred, looks_numeric
from fass_pyomo.io.options import ReadOptions
from fass_pyomo.io.schema import squeezed
from fass_pyomo.io.sheet import Cells, Faults, Sheet, is_blank, is_text, warn
from fass_pyomo.io.table import TOO_MANY_DIGITS
from fass_pyomo.parts import NO_PROVIDER, UNLIMITED, Pairs, Providers, Requests, Services
from fass_pyomo.phrases import quoted
from fass_pyomo.problem import Problem

_TOTALS = ("total", "totals", "grandtotal", "sum", "all")


def matrix_problem(document: Document, options: ReadOptions, sources: tuple[Path, ...]) -> Problem:
    if options.maximize is None:
        raise InputError(
            f"{document.label} has no columns 'request' and 'service', so it is read as a matrix, "
            "which needs --maximize or --minimize (in Python, maximize=True or False). "
            "If it is a table, point to its columns with --column request=NAME and so on."
        )
    values, requests, services = read_matrix(document, options)
    request, service = np.nonzero(np.isfinite(values))
    measure = values[request, service]
    if not options.maximize and (measure == -1).sum() == (measure < 0).sum() > len(measure) / 100:
        warn(f"{document.label} has -1 as a cost. If it marks a missing value, pass --missing=-1.")
    capacity = min(UNLIMITED, 1 if options.capacity is None else options.capacity)
    nothing = np.zeros(len(services), dtype=np.int64)
    return Problem(
        Requests(requests),
        Services(services, nothing, nothing + capacity, nothing),
        Providers(pd.Index([NO_PROVIDER]), np.array([UNLIMITED])),
        Pairs(request.astype(np.int32), service.astype(np.int32), measure),
        "score" if options.maximize else "cost",
        objective=options.objective,
        higher_qos_is_better=options.higher_qos_is_better,
        decimals=options.decimals,
        sources=sources,
    )


def read_matrix(document: Document, options: ReadOptions) -> tuple[Floats, pd.Index, pd.Index]:
    """Return the values, not finite where a pair is not allowed, and the names of both sides."""
    by_index = isinstance(document.content, pd.DataFrame) and not (
        document.content.shape[1]
        and not pd.api.types.is_numeric_dtype(document.content.iloc[:, 0])
        and isinstance(document.content.index, pd.RangeIndex)
    )
    sheet = document.sheet(_numeric_share, _first_row, keep_index=by_index)
    options.limits.enforce("pairs", len(sheet) * (len(sheet.header) - 1), f"{sheet.label} has")
    sheet = _without_margins(sheet)
    if document.is_frame:
        row_labels, column_labels = (
            by_index or bool(sheet.columns and is_text(sheet.columns[0])),
            True,
        )
    else:
        row_labels, column_labels = find_labels(sheet, options)
    if row_labels:
        sheet = sheet.without(sheet.blank_rows())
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
    values = _values(sheet, sheet.columns[row_labels:], titles, options, faults)
    faults.raise_any()
    for names, lines, side in ((requests, values, "row"), (services, values.T, "column")):
        if squeezed(names[-1]) in _TOTALS and np.allclose(
            np.nansum(lines[:-1], axis=0), lines[-1], rtol=0.01
        ):
            raise InputError(
                f"{sheet.label}: the last {side}, {quoted(names[-1])}, adds up the rest. Delete it."
            )
    return values, requests, services


def _numeric_share(head: Head) -> float:
    """Rate a delimiter by how many cells come out as numbers. One that splits nothing is last."""
    cells = [cell for row in head[_first_row(head) :] for cell in row[:200] if cell.strip()]
    if not cells or max(map(len, head)) == 1:
        return 0.0
    return float(looks_numeric(cells).mean())


def _first_row(head: Head) -> int:
    """Skip blank rows and titles: a lone text at the start of its row, or a short row of text."""
    width = len(next((row for row in reversed(head) if len(row) > 1), [""]))
    for number, row in enumerate(head):
        filled = [cell for cell in row if cell.strip()]
        if not filled:
            continue
        lone = len(filled) == 1 and width > 1 + (len(row) == 1) and not row[-1].strip()
        wordy = not looks_numeric(filled[:200]).all()
        short = len(row) < width - 1 or (len(row) == 1 < width)
        if not (wordy and (lone or short or len(row) > width)):
            return number
    return 0


def _without_margins(sheet: Sheet) -> Sheet:
    """Drop the blank rows at the end, and the blank columns on either side."""
    blank = sheet.blank_rows()
    if sheet.header_row is not None:
        sheet = sheet.without(np.logical_and.accumulate(blank[::-1])[::-1])

    def is_empty(k: int) -> bool:
        return not sheet.header[k] and bool(is_blank(sheet.columns[k]).all())

    first, end = 0, len(sheet.header)
    while end > 1 and is_empty(end - 1):
        end -= 1
    # In a text file, a blank first column is a service that nobody may use, and keeps its number.
    while sheet.delimiter is None and first < end - 1 and is_empty(first):
        first += 1
    return replace(sheet, header=sheet.header[first:end], columns=sheet.columns[first:end])


def _with_header_as_row(sheet: Sheet) -> Sheet:
    columns = []
    for first, cells in zip(sheet.header, sheet.columns, strict=True):
        if not is_text(cells) and first and looks_numeric([first])[0] and "," not in first:
            top = pa.array([first]).cast(pa.float64(), safe=False) if first.isascii() else None
        else:
            top = None
        cells = cells if top is not None else as_text(cells)
        top = pa.array([first], cells.type) if top is None else top
        chunks = cells.chunks if isinstance(cells, pa.ChunkedArray) else [cells]
        columns.append(pa.chunked_array([top, *chunks], cells.type))
    return replace(sheet, columns=columns, rows=np.append(sheet.header_row or 0, sheet.rows))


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
    sheet: Sheet, columns: list[Cells], titles: Sequence[str], options: ReadOptions, faults: Faults
) -> Floats:
    if len({column.type for column in columns}) > 1:
        numeric = all(pa.types.is_integer(c.type) or pa.types.is_floating(c.type) for c in columns)
        columns = [c.cast(pa.float64(), safe=False) if numeric else as_text(c) for c in columns]
        columns = [c if numeric else c.cast(pa.string()) for c in columns]
    # One long column, so that the work does not grow with the number of columns.
    chunks = (part for c in columns for part in (c.chunks if hasattr(c, "chunks") else [c]))
    cells = pa.chunked_array(chunks, columns[0].type)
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
    if sheet.header_row is None:  # a frame has no blank cells, only NaN, which may be a mistake
        fault(numbers.blank, "(NaN) is not a number. If it means not allowed, pass --missing=nan.")
    fault(blurred(cells, numbers.values), TOO_MANY_DIGITS)
    if options.maximize is not None:
        best = np.inf if options.maximize else -np.inf
        fault(numbers.values == best, "is infinitely good. Use a finite number.")
    return numbers.values.reshape(len(columns), height).T
