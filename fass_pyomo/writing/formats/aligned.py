"""Write a frame as a table for a person to read."""

import unicodedata

import numpy as np
import pandas as pd

from fass_pyomo.common.phrases import printable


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
