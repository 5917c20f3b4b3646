"""Write frames as the sheets of an .xlsx workbook."""

import io
from collections.abc import Mapping
from typing import BinaryIO

import pandas as pd

from fass_pyomo.errors import InputError

_SHEET_ROWS, _CELL_CHARACTERS = 1_048_575, 32_767


def write_workbook(sheets: Mapping[str, pd.DataFrame], stream: BinaryIO) -> None:
    import xlsxwriter

    # Built in memory, so that a full disk meets one plain write and leaves no scratch files.
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        bold = book.add_format({"bold": True})
        for name, frame in sheets.items():
            check_fits_sheet(len(frame))
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            for position, (title, column) in enumerate(frame.items()):
                sheet.write_string(0, position, str(title), bold)
                for row, cell in enumerate(column.tolist(), 1):
                    if isinstance(cell, str) and len(cell) > _CELL_CHARACTERS:
                        raise InputError("A name is too long for a workbook's cell. Write CSV.")
                    if isinstance(cell, str) and cell.startswith("<r>") and cell.endswith("</r>"):
                        # The library would take this for markup of its own, unless it is in pieces.
                        sheet.write_rich_string(row, position, cell[:1], cell[1:2], cell[2:])
                    elif isinstance(cell, str):
                        sheet.write_string(row, position, cell)
                    elif not pd.isna(cell):
                        sheet.write_number(row, position, cell)
            sheet.autofit()
    stream.write(buffer.getvalue())


def check_fits_sheet(rows: int) -> None:
    if rows > _SHEET_ROWS:
        raise InputError(f"A workbook's sheet holds {_SHEET_ROWS:,} rows, not {rows:,}. Write CSV.")
