"""Write a frame as CSV, as an aligned table or as a workbook. Names stay text in each."""

import unicodedata
from collections.abc import Iterator, Mapping
from typing import BinaryIO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from fass_pyomo.common.phrases import printable
from fass_pyomo.errors import InputError
from fass_pyomo.io.cells import FORMULA_START

_BATCH_ROWS = 2**18
_SHEET_ROWS, _CELL_CHARACTERS = 1_048_575, 32_767


def csv_chunks(frame: pd.DataFrame) -> Iterator[bytes]:
    """Yield a frame as UTF-8 CSV, with numbers that read back to the same bits."""
    yield _csv_lines([_csv_cells(pd.Series([name], dtype=str)) for name in frame.columns])
    for start in range(0, len(frame), _BATCH_ROWS):
        batch = frame.iloc[start : start + _BATCH_ROWS]
        yield _csv_lines([_csv_cells(column) for _, column in batch.items()])


def _csv_cells(column: pd.Series) -> pa.Array:
    cells = pa.array(column, from_pandas=True)
    cells = cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells
    text = cells.cast(pa.string()).fill_null("")
    if pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type):
        return text
    # A spreadsheet may split at any of these, and run what then starts a cell.
    special = pc.match_substring_regex(text, rf'^{FORMULA_START}|[",;\t\r\n|]')
    if not pc.any(special).as_py():
        return text
    inert = pc.replace_substring_regex(text, f"^({FORMULA_START})", r"'\1")
    in_quotes = pc.binary_join_element_wise('"', pc.replace_substring(inert, '"', '""'), '"', "")
    return pc.if_else(special, in_quotes, text)


def _csv_lines(columns: list[pa.Array]) -> bytes:
    lines = pc.binary_join_element_wise(*columns, ",")
    whole = pc.binary_join(pa.ListArray.from_arrays([0, len(lines)], lines), "\n")
    return whole[0].as_buffer().to_pybytes() + b"\n"


def text_table(frame: pd.DataFrame, digits: int = 12) -> str:
    """Return a frame as aligned plain text that is safe to print to a terminal.

    >>> print(text_table(pd.DataFrame({"name": ["a", "bc"], "value": [1.5, 10.0]})))
    name  value
    a       1.5
    bc       10
    """
    columns = []
    for title, column in frame.items():
        numeric = pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column)
        spell = f"{{:.{digits}g}}".format if pd.api.types.is_float_dtype(column) else printable
        cells = [printable(title), *(spell(cell) for cell in column.tolist())]
        for row in np.flatnonzero(column.isna()):
            cells[row + 1] = "-"
        widths = [_width(cell) for cell in cells]
        padding = [" " * gap for gap in (max(widths) - np.array(widths)).tolist()]
        pieces = zip(padding, cells, strict=True) if numeric else zip(cells, padding, strict=True)
        columns.append([one + other for one, other in pieces])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    marks = sum(unicodedata.category(c) == "Mn" for c in text)
    return len(text) - marks + sum(unicodedata.east_asian_width(c) in "WF" for c in text)


def write_workbook(sheets: Mapping[str, pd.DataFrame], stream: BinaryIO) -> None:
    import io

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
