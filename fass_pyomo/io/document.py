"""One input file of any format, and the search for the table in it."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from fass_pyomo.common.phrases import listed
from fass_pyomo.errors import InputError
from fass_pyomo.io.delimited import Rater, Text
from fass_pyomo.io.encoding import to_utf8
from fass_pyomo.io.frames import frame_header, frame_sheet, parquet_frame
from fass_pyomo.io.options import ReadOptions
from fass_pyomo.io.schema import SCHEMAS, find_columns, squeezed, table_named
from fass_pyomo.io.sheet import Head, HeaderFinder, Sheet
from fass_pyomo.io.source import label_of, read_bytes
from fass_pyomo.io.workbook import Workbook, head_of, rows_sheet


class Document:
    """Text, a sheet of a workbook, or a frame, before it is known where its table starts."""

    def __init__(self, content: Any, label: str, options: ReadOptions) -> None:
        self.content, self.label, self._options = content, label, options

    def is_table(self) -> bool:
        """Whether a header names two columns of a scores table, or has a `score` after others."""
        if isinstance(self.content, Text):
            heads: list[Head] = list(self.content.heads().values())
            heads = heads[:-1] + [
                [r for r in head if self._is_spaced_header(r)] for head in heads[-1:]
            ]
        elif isinstance(self.content, _Rows):
            heads = [head_of(self.content)]
        else:
            heads = [[frame_header(self.content, self.label)]]
        found = (find_columns(row, "scores", self._options.columns) for h in heads for row in h)
        return any(len(f) > 1 or (f.get("score", f.get("cost", [0]))[0] > 1) for f in found)

    def _is_spaced_header(self, row: Sequence[str]) -> bool:
        """Split at its spaces, a title such as "Service cost in May" names two columns too."""
        return {"request", "service"} <= set(find_columns(row, "scores", self._options.columns))

    def table_sheet(self, table: str) -> Sheet:
        """Return the sheet whose header is the first row that names most of the table's columns."""

        def fit(row: Sequence[str]) -> tuple[int, int, int]:
            found = find_columns(row, table, self._options.columns)
            required = sum(name in found for name in SCHEMAS[table].required)
            return required, len(found), sum(bool(c.strip()) for c in row) if found else any(row)

        def best_row(head: Head) -> int:
            return max(range(len(head)), key=lambda k: fit(head[k]))

        def rate(head: Head, delimiter: str) -> float:
            if not head:
                return -1
            row = best_row(head)
            (_, found, _), width = fit(head[row]), len(head[row])
            if delimiter == " ":  # headers such as "Request ID" have spaces too, so it comes last
                return 0.9 if found > 1 else -1
            regular = width > 1 and any(len(other) == width for other in head[row + 1 :])
            return found + regular / 4 if found > 1 or regular else found / 2

        return self.sheet(rate, best_row)

    def sheet(self, rate: Rater, find_header: HeaderFinder, keep_index: bool = False) -> Sheet:
        if isinstance(self.content, Text):
            return self.content.sheet(rate, find_header)
        if isinstance(self.content, _Rows):
            return rows_sheet(self.content, self.label, find_header)
        return frame_sheet(self.content, self.label, keep_index)


class _Rows(list[list[Any]]):
    """The cells of a workbook's sheet."""


def open_file(path: Path, options: ReadOptions) -> Document | Workbook:
    """Open a file by what its bytes are, whatever its name says."""
    return open_bytes(read_bytes(path, options.limits), label_of(path), options)


def open_bytes(data: bytes, label: str, options: ReadOptions) -> Document | Workbook:
    if data.startswith(b"PK\x03\x04"):
        return Workbook(data, label, options.limits)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{label} is an old .xls or a locked workbook. Save it as plain .xlsx.")
    if data.startswith(b"PAR1") and b"\0" in data:
        return Document(parquet_frame(data, label, options.limits), label, options)
    return Document(Text(to_utf8(data, label, options), label, options), label, options)


def sheet_document(book: Workbook, name: str, options: ReadOptions) -> Document:
    rows = _Rows(book.rows(name))
    if not rows:
        raise InputError(f"{book.sheet_label(name)} is empty. Fill it or delete it.")
    return Document(rows, book.sheet_label(name), options)


def one_document(opened: Document | Workbook, table: str, options: ReadOptions) -> Document:
    """Return the document itself, or a workbook's only sheet, or its sheet named `table`."""
    if isinstance(opened, Document):
        return opened
    names = opened.names
    own = [name for name in names if table in (squeezed(name), table_named(name))] or names
    if len(own) != 1:
        found = f"the sheets {listed(names)}" if names else "no cells"
        raise InputError(
            f"{opened.label} has {found}. Name the sheet to read '{table}', or keep one sheet."
        )
    return sheet_document(opened, own[0], options)
