"""Read an .ods workbook from its XML.

The library that reads .xlsx would hide its errors, expand its repeats before their size is known,
and refuse the files that pandas 2.1 writes.
"""

import datetime
from collections.abc import Iterator
from typing import Any, NamedTuple
from xml.etree import ElementTree

from fass_pyomo.reading.formats.archive import local, open_archive
from fass_pyomo.reading.formats.columns import NOT_CALCULATED, is_error
from fass_pyomo.reading.formats.workbook import Marks, Rows, Workbook

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_MOST_SPACES = 100


class _Block(NamedTuple):
    """A filled cell, with its repeats. A few bytes can ask for a billion of those."""

    rows: range
    columns: range
    value: Any
    merged_rows: int


class Ods(Workbook):
    def _open(self, data: bytes) -> list[str]:
        self._blocks: dict[str, list[_Block]] = {}
        blocks: list[_Block] = []
        top = 0
        with open_archive(data, self.label, self._limits).open("content.xml") as xml:
            for _, element in ElementTree.iterparse(xml):
                if element.tag == f"{_TABLE}table-row":
                    rows = range(top, top := top + _count(element, "number-rows-repeated"))
                    blocks += _blocks(element, rows)
                    element.clear()
                elif element.tag == f"{_TABLE}table":
                    self._blocks[element.attrib[f"{_TABLE}name"]], blocks, top = blocks, [], 0
        return [name for name, own in self._blocks.items() if own]

    def _cells(self, name: str) -> tuple[Rows, Marks]:
        blocks = self._blocks[name]
        height, width = blocks[-1].rows.stop, max(block.columns.stop for block in blocks)
        self._enforce_size(name, height, width)
        rows: Rows = [[""] * width for _ in range(height)]
        marks = Marks([], [])
        for own, columns, value, merged_rows in blocks:
            for row in own:
                rows[row][columns.start : columns.stop] = [value] * len(columns)
            if merged_rows > 1:
                marks.merged.append((columns.start, own.start, own.start + merged_rows - 1))
        return rows, marks


def _blocks(row: ElementTree.Element, rows: range) -> Iterator[_Block]:
    left = 0
    for cell in row:
        columns = range(left, left := left + _count(cell, "number-columns-repeated"))
        if (value := _value(cell)) != "":
            is_narrow = _count(cell, "number-columns-spanned") == 1
            yield _Block(rows, columns, value, _count(cell, "number-rows-spanned") * is_narrow)


def _value(cell: ElementTree.Element) -> Any:
    kind, text = cell.get(f"{_OFFICE}value-type"), "\n".join(map(_text, cell.iterfind("{*}p")))
    # Newer programs mark an error as one. Older ones store a 0, and only show it.
    if any(local(key) == "value-type" and own == "error" for key, own in cell.items()):
        return text if is_error(text) else "#ERROR!"
    if f"{_TABLE}formula" in cell.attrib and (is_error(text) or not (kind or len(cell))):
        return text or NOT_CALCULATED
    if kind in ("float", "percentage", "currency"):
        return float(cell.attrib[f"{_OFFICE}value"])
    if kind == "date":
        return datetime.datetime.fromisoformat(cell.attrib[f"{_OFFICE}date-value"])
    if kind == "boolean":
        return cell.get(f"{_OFFICE}boolean-value", "").lower() == "true"
    return cell.get(f"{_OFFICE}string-value") or text


def _text(element: ElementTree.Element) -> str:
    """Return a paragraph's text. Further spaces, tabs and line breaks are elements in it."""
    parts = [element.text or ""]
    for part in element:
        times = next((int(own) for key, own in part.items() if local(key) == "c"), 1)
        blanks = {"s": " " * min(times, _MOST_SPACES), "tab": "\t", "line-break": "\n"}
        parts += [blanks.get(local(part.tag)) or _text(part), part.tail or ""]
    return "".join(parts)


def _count(element: ElementTree.Element, name: str) -> int:
    return max(1, int(element.get(_TABLE + name, 1)))
