"""Find a matrix in a file: its delimiter, and the row at which it starts."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from fass_pyomo.reading.cells.numbers import looks_numeric
from fass_pyomo.reading.formats.sheet import Head

_LOOKED_AT = 200
"""Cells of a row that are enough to judge it."""


def rate_delimiter(head: Head, delimiter: str) -> float:
    """A tab, semicolon or bar that splits most rows is the delimiter.

    Commas and spaces also occur inside numbers, so they are rated by how many rows come out equally
    wide, and how many cells as numbers.
    """
    rows = [row for row in head[first_row(head) :] if _filled(row)]
    width = _usual_width(rows)
    if width < 2:
        return 0.0
    regular = sum(len(row) == width for row in rows) / len(rows)
    if delimiter not in ", " and any(len(_filled(row)) > 1 for row in rows):
        return 2.0 + regular
    if delimiter == "," and width > 2 and regular > 0.7 and _are_words(rows[0][1:]):
        return 1.5  # a form's answers may be words, and hold spaces and numbers of their own
    cells = [cell for row in rows for cell in _filled(row)]
    plain = [not re.search(r"\d \d|^0\d", cell) for cell in cells]
    return regular * float((looks_numeric(cells) & plain).mean()) + (
        0.01 if delimiter == "," else 0.005 * regular
    )


def first_row(head: Head) -> int:
    """Return the row at which the matrix starts. Only what cannot be part of it is passed over."""
    numbers = [k for k, row in enumerate(head) if _filled(row) and not re.match(r"#( |$)", row[0])]
    width = _usual_width([head[k] for k in numbers])
    for place, k in enumerate(numbers):
        # Whatever stands above a full row of column labels is a title, unless it has values.
        if width > 2 and len(head[k]) == width and _are_words(head[k][1:]):
            if all(len(_filled(head[j])) < width - 1 + (width == 3) for j in numbers[:place]):
                return k
            break
        if looks_numeric(_filled(head[k][1:])).any():
            break
    for k, below in pairwise(numbers):
        if not _is_title(head[k], head[below], width):
            return k
    return numbers[-1] if numbers else 0


def _is_title(row: Sequence[str], below: Sequence[str], width: int) -> bool:
    filled = _filled(row)
    if looks_numeric(filled[:1])[0]:
        return False
    if len(filled) > 1:  # a sentence that happens to hold the delimiter
        used = max(k for k, cell in enumerate(row) if cell.strip()) + 1
        is_labels = not row[0].strip() or width - 1 <= used <= width
        return not is_labels and not looks_numeric(filled[1:]).all()
    if len(row) == 1 or row[-1].strip():
        return len(row) == 1 < width
    # Padded to the full width, a lone text could also be a request that may use nothing.
    place = row.index(filled[0])
    label = below[place : place + 1]
    return not (_are_words(label) and looks_numeric(_filled(below[place + 1 :])).any())


def _filled(row: Sequence[str]) -> list[str]:
    return [cell for cell in row if cell.strip()][:_LOOKED_AT]


def _are_words(cells: Sequence[str]) -> bool:
    return all(cell.strip() for cell in cells) and not looks_numeric(cells[:_LOOKED_AT]).any()


def _usual_width(rows: Head) -> int:
    """The most common width of the rows with numbers; of equally common ones, the greatest."""
    numeric = [row for row in rows if looks_numeric(_filled(row)).any()]
    counts = Counter(map(len, numeric or rows))
    return max(counts, key=lambda width: (counts[width], width), default=0)
