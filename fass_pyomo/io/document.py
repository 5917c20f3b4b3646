"""One input file of any format, and the search for the table in it."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from fass_pyomo.errors import InputError
from fass_pyomo.io.delimited import Rater, Text
from fass_pyomo.io.encoding import to_utf8
from fass_pyomo.io.frames import frame_sheet, parquet_frame
from fass_pyomo.io.options import ReadOptions
from fass_pyomo.io.schema import SCHEMAS, find_columns, squeezed, table_named
from fass_pyomo.io.sheet import HeaderFinder, Sheet
from fass_pyomo.io.source import label_of, read_bytes
from fass_pyomo.io.workbook import Workbook, head_of, rows_sheet
from fass_pyomo.phrases import listed

Head = Sequence[Sequence[str]]


class Document:
    """Text, a sheet of a workbook, or a frame, before it is known where its table starts."""

    def __init__(self, content: Any, label: str, options: ReadOptions) -> None:
        self.content, self.label, self._options = content, label, options

    @property
    def is_frame(self) -> bool:
        return not isinstance(self.content, Text | _Rows)

    def names_pairs(self) -> bool:
        """Whether it has a header with both `request` and `service`, as no matrix has."""
        if isinstance(self.content, Text):
            heads: Sequence[Head] = list(self.content.heads().values())
        elif isinstance(self.content, _Rows):
            heads = [head_of(self.content)]
        else:
            heads = [[frame_sheet(self.content[:0], self.label).header]]
        found = (find_columns(row, "scores", self._options.columns) for h in heads for row in h)
        return any({"request", "service"} <= set(f) or len(f) > 1 for f in found)

    def table_sheet(self, table: str) -> Sheet:
        """Return the sheet whose header is the row that names most of the table's columns."""

        def fit(row: Sequence[str]) -> tuple[int, int]:
            found = find_columns(row, table, self._options.columns)
            required = sum(name in found for name in SCHEMAS[table].required)
            return 100 * required + len(found), sum(bool(c.strip()) for c in row) if found else any(
                row
            )

        def best_row(head: Head) -> int:
            return max(range(len(head)), key=lambda k: fit(head[k]))

        def rate(head: Head) -> float:
            if not head:
                return -1
            row = best_row(head)
            return fit(head[row])[0] + _shape(head, row) / 2

        return self.sheet(rate, best_row)

    def sheet(self, rate: Rater, find_header: HeaderFinder, keep_index: bool = False) -> Sheet:
        if isinstance(self.content, Text):
            return self.content.sheet(rate, find_header)
        if isinstance(self.content, _Rows):
            return rows_sheet(self.content, self.label, find_header)
        return frame_sheet(self.content, self.label, keep_index)


class _Rows(list[list[Any]]):
    """The cells of a workbook's sheet."""


def _shape(head: Head, row: int) -> float:
    """The share of the rows below that are as wide as this one: a header fits, a title does not."""
    below = [other for other in head[row + 1 :] if any(cell.strip() for cell in other)]
    filled = sum(bool(cell.strip()) for cell in head[row])
    fitting = sum(
        len(other) == len(head[row]) and sum(bool(c.strip()) for c in other) <= filled + 1
        for other in below
    )
    return fitting / len(below) if below else 0.0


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
