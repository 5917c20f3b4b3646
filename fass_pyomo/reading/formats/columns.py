"""A column of raw cells, and what a person sees in them."""

import datetime
import re
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from fass_pyomo.common.arrays import Bools

Cells: TypeAlias = pa.Array | pa.ChunkedArray
"""A column of text, of numbers, or MIXED."""
MIXED = pa.struct({"text": pa.string(), "number": pa.float64()})
"""Cells of several types. One that is typed as a number keeps it, so it is never parsed."""
NOT_CALCULATED = "#NOT CALCULATED"
"""Stands in a workbook's cell for a formula that has no stored result."""
ERROR = rf"^(#[A-Z][A-Z/0_]+[!?]|#N/A|#NV|Err:5\d\d|{NOT_CALCULATED})$"
"""How spreadsheets spell a cell whose formula failed."""


def is_error(text: str) -> bool:
    return text.startswith(("#", "Err:")) and re.match(ERROR, text) is not None


def is_text(cells: Cells) -> bool:
    return pa.types.is_string(cells.type) or pa.types.is_large_string(cells.type)


def as_mask(flags: Cells, null: bool = False) -> Bools:
    return np.asarray(flags.fill_null(null), dtype=bool)


def has_error(texts: Cells) -> Bools:
    """Mark the cells that hold a formula's error."""
    return as_mask(pc.match_substring_regex(texts, ERROR))


def is_blank(cells: Cells) -> Bools:
    cells = pc.struct_field(cells, "text") if cells.type == MIXED else cells
    if is_text(cells):
        return as_mask(pc.or_(pc.equal(cells, ""), pc.utf8_is_space(cells)), null=True)
    return as_mask(pc.is_null(cells, nan_is_null=True))


def cell_text(value: Any) -> str:
    """Return what a person sees in a cell.

    >>> cell_text(7.0), cell_text(0.5), cell_text(None)
    ('7', '0.5', '')
    """
    if isinstance(value, str):
        return value
    if value != value if type(value) is float else pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, float | np.floating) and -1e16 < value < 1e16 and value % 1 == 0:
        return str(int(value))
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return str(value.date())
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)


def text_array(values: Sequence[Any]) -> pa.Array:
    texts = [cell_text(value) for value in values]
    try:
        return pa.array(texts, pa.string())
    except UnicodeError:  # half of a surrogate pair
        return pa.array([text.encode("utf-8", "replace") for text in texts], pa.string())


def mixed_array(values: Sequence[Any]) -> pa.Array:
    numbers = [float(v) if isinstance(v, float | np.floating) else None for v in values]
    fields = [text_array(values), pa.array(numbers, pa.float64(), from_pandas=True)]
    return pa.StructArray.from_arrays(fields, fields=list(MIXED))


def as_mixed(cells: Cells) -> Cells:
    return cells if cells.type == MIXED else mixed_array(cells.to_pylist())


def as_text(cells: Cells) -> Cells:
    if cells.type == MIXED:
        return pc.struct_field(cells, "text")
    if is_text(cells) or pa.types.is_integer(cells.type):
        return (cells if is_text(cells) else cells.cast(pa.string())).fill_null("")
    return text_array(cells.to_pylist())


def joined(columns: Sequence[Cells]) -> Cells:
    """Return columns of one type as one long column, so that each step on them is one call."""
    chunks = (c.chunks if isinstance(c, pa.ChunkedArray) else [c] for c in columns)
    return pa.chunked_array([chunk for own in chunks for chunk in own], columns[0].type)
