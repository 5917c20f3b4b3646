"""Read the sheets of an .xlsx workbook."""

import html
import io
import posixpath
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pyarrow as pa

from fass_pyomo.common.phrases import printable, quoted
from fass_pyomo.errors import InputError
from fass_pyomo.limits import Limits
from fass_pyomo.reading.formats.columns import Cells, cell_text, mixed_array
from fass_pyomo.reading.formats.sheet import HEAD_ROWS, HeaderFinder, Sheet

_BYTES_PER_CELL = 100
"""What a cell of a sheet's rectangle takes in memory, even an empty one."""
_FILLED = re.compile(rb'<(?:\w+:)?c\s[^>]*?\br="([A-Z]{1,7})(\d{1,10})"[^>]*(?<!/)>')
_ERROR = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]*\bt="e"[^>]*>(?:<f[^>]*>(?:[^<]*</f>)?)?<v>([^<]*)')
_MERGED_DOWN = re.compile(rb'<mergeCell ref="([A-Z]+)(\d+):\1(\d+)"')
_UNCALCULATED = re.compile(
    rb'<c r="([A-Z]+)(\d+)"(?![^>]*t="str")[^>]*><f[^>]*>(?:[^<]*</f>)?(?:<v ?/>|<v></v>)?</c>()'
)


class Workbook:
    def __init__(self, data: bytes, label: str, limits: Limits) -> None:
        from python_calamine import CalamineWorkbook

        self.label, self._limits = label, limits
        with self._reading():
            self._archive = zipfile.ZipFile(io.BytesIO(data))
            size = sum(member.file_size for member in self._archive.infolist())
            limits.enforce("unpacked_size", size, f"{label} unpacks to")
            if self._archive.testzip() is not None:  # also shows that those sizes are true
                raise zipfile.BadZipFile("a checksum is wrong")
            self._members = self._sheet_members()
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))

    @property
    def names(self) -> list[str]:
        """The sheets that hold anything."""
        with self._reading():
            return [
                name
                for name, member in self._members.items()
                if re.search(rb"<(\w+:)?(v|is)>", self._archive.read(member))
            ]

    def sheet_label(self, name: str) -> str:
        return f"{self.label}, sheet {quoted(name)}"

    def rows(self, name: str) -> list[list[Any]]:
        with self._reading():
            xml = self._archive.read(self._members[name])
            height = width = 0
            for cell in _FILLED.finditer(xml):
                height, width = max(height, int(cell[2])), max(width, _column_number(cell[1]))
            self._limits.enforce(
                "unpacked_size",
                height * width * _BYTES_PER_CELL,
                f"{self.sheet_label(name)} spans {height:,} rows and {width:,} columns, or",
                "Delete any stray cell far from the table.",
            )
            rows = self._book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            # The library gives these cells as blank, which would pass for "not allowed".
            for letters, digits, text in (*_ERROR.findall(xml), *_UNCALCULATED.findall(xml)):
                row, column = int(digits) - 1, _column_number(letters) - 1
                rows += [[] for _ in range(row + 1 - len(rows))]
                rows[row] += [""] * (column + 1 - len(rows[row]))
                rows[row][column] = html.unescape(text.decode()) or "#NOT CALCULATED"
        width = max(map(len, rows), default=0)
        rows = [row + [""] * (width - len(row)) for row in rows]
        # A cell that is merged down a column, as a provider's often is, holds for all its rows.
        for letters, top, bottom in _MERGED_DOWN.findall(xml):
            column = _column_number(letters) - 1
            for own in rows[int(top) : int(bottom)] if column < width else ():
                own[column] = rows[int(top) - 1][column]
        return rows

    def _sheet_members(self) -> dict[str, str]:
        links = ElementTree.fromstring(self._archive.read("xl/_rels/workbook.xml.rels"))
        target = {link.attrib["Id"]: link.attrib["Target"] for link in links}
        book = ElementTree.fromstring(self._archive.read("xl/workbook.xml"))
        return {
            sheet.attrib["name"]: posixpath.join("/xl", target[value]).lstrip("/")
            for sheet in book.iterfind(".//{*}sheet")
            for key, value in sheet.attrib.items()
            if key.endswith("}id")
        }

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (InputError, KeyboardInterrupt, MemoryError):
            raise
        except BaseException as error:  # a panic in the Rust library is not an Exception
            raise InputError(
                f"{self.label} is damaged, or not an .xlsx workbook ({printable(error)[:100]}). "
                "Save it again as .xlsx or CSV."
            ) from None


def head_of(rows: Sequence[Sequence[Any]]) -> list[list[str]]:
    return [[cell_text(cell) for cell in row] for row in rows[:HEAD_ROWS]]


def rows_sheet(rows: Sequence[Sequence[Any]], label: str, find_header: HeaderFinder) -> Sheet:
    head = head_of(rows)
    start = find_header(head)
    body = rows[start + 1 :]
    columns = [_column([row[k] for row in body]) for k in range(len(head[start]))]
    header = [cell.strip() for cell in head[start]]
    return Sheet(
        label,
        header,
        columns,
        np.arange(len(body)) + start + 2,
        start + 1,
        typed_header=rows[start],
    )


def _column(cells: list[Any]) -> Cells:
    if all(type(cell) is float or cell == "" for cell in cells):
        return pa.array([None if cell == "" else cell for cell in cells], pa.float64())
    return mixed_array(cells)


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + letter - 64
    return number
