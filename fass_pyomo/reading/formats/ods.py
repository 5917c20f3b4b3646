"""Read an .ods workbook. A library reads its values; its XML tells what that leaves out."""

from collections.abc import Iterator
from typing import NamedTuple
from xml.etree import ElementTree

from fass_pyomo.reading.formats.archive import local, open_archive, open_values
from fass_pyomo.reading.formats.columns import NOT_CALCULATED, is_error
from fass_pyomo.reading.formats.workbook import Marks, Rows, Workbook

_VALUES = {"value", "string-value", "date-value", "time-value", "boolean-value"}


class _Block(NamedTuple):
    """A filled cell, with its repeats."""

    rows: range
    columns: range
    error: str | None
    merged_rows: int


class Ods(Workbook):
    def _open(self, data: bytes) -> list[str]:
        self._marks: dict[str, Marks] = {}
        cells = 0
        # A few bytes can repeat a cell a billion times, and the library loads all sheets at once.
        with open_archive(data, self.label, self._limits).open("content.xml") as xml:
            blocks: list[_Block] = []
            top = height = width = 0
            for _, element in ElementTree.iterparse(xml):
                if local(element.tag) == "table-row":
                    rows = range(top, top := top + _count(element, "number-rows-repeated"))
                    for block in _blocks(element, rows):
                        height, width = rows.stop, max(width, block.columns.stop)
                        blocks += [block] if block.error or block.merged_rows > 1 else []
                    element.clear()
                elif local(element.tag) == "table":
                    name = _attributes(element)["name"]
                    self._enforce_size(name, height, width, besides=cells)
                    if height:
                        self._marks[name], cells = _marks_of(blocks), cells + height * width
                    blocks, top, height, width = [], 0, 0, 0
        self._values = open_values(data)
        return list(self._marks)

    def _cells(self, name: str) -> tuple[Rows, Marks]:
        rows = self._values.get_sheet_by_name(name).to_python(skip_empty_area=False)
        return rows, self._marks[name]


def _blocks(row: ElementTree.Element, rows: range) -> Iterator[_Block]:
    left = 0
    for cell in row:
        columns = range(left, left := left + _count(cell, "number-columns-repeated"))
        given = _attributes(cell)
        text = "".join(t for part in cell.iterfind("{*}p") for t in part.itertext()).strip()
        has_value, error = bool(_VALUES & set(given)), None
        if any(local(key) == "value-type" and kind == "error" for key, kind in cell.items()):
            error = text or "#ERROR!"
        elif "formula" in given and not (has_value or len(cell)):
            error = NOT_CALCULATED
        elif "formula" in given and is_error(text):
            error = text  # older programs store a 0 and show the error
        if has_value or text or error or "value-type" in given:
            one_column = _count(cell, "number-columns-spanned") == 1
            spanned = _count(cell, "number-rows-spanned") if one_column else 1
            yield _Block(rows, columns, error, spanned)


def _marks_of(blocks: list[_Block]) -> Marks:
    return Marks(
        [
            (r, c, block.error)
            for block in blocks
            if block.error
            for r in block.rows
            for c in block.columns
        ],
        [
            (column, block.rows.start, block.rows.start + block.merged_rows - 1)
            for block in blocks
            for column in block.columns
        ],
    )


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {local(key): value for key, value in element.items()}


def _count(element: ElementTree.Element, name: str) -> int:
    return max(1, int(element.get(f"{{urn:oasis:names:tc:opendocument:xmlns:table:1.0}}{name}", 1)))
