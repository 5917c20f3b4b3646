"""Read an .xlsx workbook. A library reads its values; its XML tells what that leaves out."""

import io
import posixpath
import re
from collections.abc import Iterator
from functools import cache
from xml.etree import ElementTree

from fass_pyomo.reading.formats.archive import local, open_archive
from fass_pyomo.reading.formats.columns import NOT_CALCULATED
from fass_pyomo.reading.formats.workbook import Marks, Rows, Workbook

_TAG = rb"<(?:[\w.-]+:)?"
_HAS_CELLS = re.compile(_TAG + rb"(?:v|is|f)[\s>]")
_FILLED = re.compile(_TAG + rb"""c\s[^>]*?\br\s*=\s*["']([A-Z]{1,7})(\d{1,10})["'][^>]*(?<!/)>""")
_MAY_HAVE_MARKS = (
    re.compile(_TAG + rb"(?:f|mergeCell)[\s/>]"),
    re.compile(rb"""t\s*=\s*["'][e&]"""),
)
_REFERENCE = re.compile(r"([A-Z]+)(\d+)")


class Xlsx(Workbook):
    def _open(self, data: bytes) -> list[str]:
        from python_calamine import CalamineWorkbook

        self._archive = archive = open_archive(data, self.label, self._limits)
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        target = {link.attrib["Id"]: link.attrib["Target"] for link in links}
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        self._members = {
            sheet.attrib["name"]: posixpath.join("/xl", target[value]).lstrip("/")
            for sheet in book.iterfind(".//{*}sheet")
            for key, value in sheet.attrib.items()
            if key.endswith("}id")
        }
        # A writer that cannot calculate stores 0, and asks whoever opens the file to do it.
        self._zero_is_no_result = any(
            setting.get("fullCalcOnLoad") in ("1", "true") for setting in book.iterfind("{*}calcPr")
        )
        self._values = CalamineWorkbook.from_filelike(io.BytesIO(data))
        return [name for name, own in self._members.items() if _HAS_CELLS.search(archive.read(own))]

    def _cells(self, name: str) -> tuple[Rows, Marks]:
        xml = self._archive.read(self._members[name])
        height = width = 0
        for cell in _FILLED.finditer(xml):
            height, width = max(height, int(cell[2])), max(width, _column_number(cell[1].decode()))
        self._enforce_size(name, height, width)
        marks = Marks([], [])
        if any(sign.search(xml) for sign in _MAY_HAVE_MARKS):
            for row, column, element in _elements(xml):
                if local(element.tag) == "mergeCell":
                    (top, left), (bottom, right) = _corners(element.attrib["ref"])
                    marks.merged.extend([(left, top, bottom)] if left == right else [])
                elif text := self._error_in(element):
                    height, width = max(height, row + 1), max(width, column + 1)
                    marks.errors.append((row, column, text))
            self._enforce_size(name, height, width)
        return self._values.get_sheet_by_name(name).to_python(skip_empty_area=False), marks

    def _error_in(self, cell: ElementTree.Element) -> str | None:
        parts = {local(part.tag): (part.text or "").strip() for part in cell}
        kind, value = cell.get("t"), parts.get("v")
        if kind == "e":
            return value or NOT_CALCULATED
        if "f" not in parts or "is" in parts:
            return None
        if kind == "str":  # a formula may well give the empty text
            return NOT_CALCULATED if self._zero_is_no_result and value is None else None
        is_zero = kind in (None, "n") and value in ("0", "0.0")
        return NOT_CALCULATED if not value or (is_zero and self._zero_is_no_result) else None


def _elements(xml: bytes) -> Iterator[tuple[int, int, ElementTree.Element]]:
    """Yield each cell with its row and column, which the XML may leave out, and each merge."""
    row = -1
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        tag = local(element.tag)
        if tag == "row":
            row, column = int(element.get("r", row + 2)) - 1, -1
            for cell in element:
                row, column = _corners(cell.attrib["r"])[0] if cell.get("r") else (row, column + 1)
                yield row, column, cell
            element.clear()
        elif tag == "mergeCell":
            yield row, 0, element


def _corners(reference: str) -> list[tuple[int, int]]:
    """Return the first and last cell of a range such as B2:B5, as rows and columns from 0."""
    cells = _REFERENCE.findall(reference.upper())
    return [(int(row) - 1, _column_number(letters) - 1) for letters, row in (cells[0], cells[-1])]


@cache
def _column_number(letters: str) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + ord(letter) - 64
    return number
