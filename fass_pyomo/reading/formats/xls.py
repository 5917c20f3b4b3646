"""Read an .xls workbook, as Excel wrote them until 2003."""

import io
from typing import Any

from fass_pyomo.reading.formats.columns import NOT_CALCULATED
from fass_pyomo.reading.formats.workbook import Marks, Rows, Workbook


class Xls(Workbook):
    def _open(self, data: bytes) -> list[str]:
        import xlrd

        # Ragged rows keep a stray cell from filling the rectangle before its size is known.
        self._book = xlrd.open_workbook(
            file_contents=data, logfile=io.StringIO(), formatting_info=True, ragged_rows=True
        )
        return [sheet.name for sheet in self._book.sheets() if self._extent(sheet)[0]]

    def _cells(self, name: str) -> tuple[Rows, Marks]:
        sheet = self._book.sheet_by_name(name)
        height, width = self._extent(sheet)
        self._enforce_size(name, height, width)
        rows = [[self._value(cell) for cell in sheet.row(row)[:width]] for row in range(height)]
        merged = [
            (left, top, end - 1)
            for top, end, left, right in sheet.merged_cells
            if right == left + 1
        ]
        return rows, Marks([], merged)

    def _extent(self, sheet: Any) -> tuple[int, int]:
        """Return how far the filled cells reach. Those that only have a format do not count."""
        import xlrd

        blank = bytes([xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK])
        widths = [len(bytes(sheet.row_types(row)).rstrip(blank)) for row in range(sheet.nrows)]
        return max((k + 1 for k, w in enumerate(widths) if w), default=0), max(widths, default=0)

    def _value(self, cell: Any) -> Any:
        import xlrd

        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#ERROR!")
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, self._book.datemode)
            return moment.time() if 0 <= cell.value < 1 else moment
        if cell.ctype == xlrd.XL_CELL_TEXT and not cell.value:
            return NOT_CALCULATED  # in this format, no result is stored as the empty text
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value
