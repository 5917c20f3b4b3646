"""Write a frame as CSV, in which no name is a spreadsheet's formula."""

from collections.abc import Iterator

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from fass_pyomo.common.conventions import FORMULA_START

_BATCH_ROWS = 2**18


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
