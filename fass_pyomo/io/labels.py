"""Decide whether a matrix has labels in its first row and its first column."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from fass_pyomo.errors import InputError
from fass_pyomo.io.cells import as_text
from fass_pyomo.io.numbers import looks_numeric
from fass_pyomo.io.options import ReadOptions
from fass_pyomo.io.schema import squeezed
from fass_pyomo.io.sheet import Sheet, warn
from fass_pyomo.phrases import quoted

Kind = Literal["text", "numbers", "mixed", "empty"]

_CORNER_WORDS = {"request", "requests", "name", "names", "id", "index", "unnamed0", "user", "row"}
_NO_VALUE = {"nan", "na", "n/a", "#n/a", "null", "none", "-", "?"}
_CHOICES = "--labels none, rows (the first column), columns (the first row) or both"


def find_labels(sheet: Sheet, options: ReadOptions) -> tuple[bool, bool]:
    """Return whether the rows, and whether the columns, have labels. Doubt is an InputError."""
    if options.labels is not None:
        return options.labels in ("rows", "both"), options.labels in ("columns", "both")
    marker = str(options.missing).strip().lower() if options.missing is not None else ""
    corner, top = sheet.header[0], sheet.header[1:]
    side = [cell.strip() for cell in as_text(sheet.columns[0]).to_pylist()]
    side = [cell for cell, blank in zip(side, sheet.blank_rows(), strict=True) if not blank]
    first, across, down = (_kind(cells, marker) for cells in ([corner], top, side))
    if first == "numbers":  # a number in the corner is a value, unless names follow it
        if across == down == "text" or ("mixed" in (across, down) and "text" not in (across, down)):
            raise _doubt(sheet, top if across != "numbers" else side, marker)
        if (across == "text" and len(top) == 1) or (down == "text" and len(side) == 1):
            raise _doubt(sheet, top if across == "text" else side, marker)
        if "text" not in (across, down) and top and _counts_up([corner, *top], 0):
            return False, _header_of_numbers(sheet)
        return down == "text", across == "text"
    if first == "empty":
        if corner == "" and ("text" in (across, down) or across == down == "mixed"):
            return True, True
        if corner == "" and _counts_up(top, 0) and _counts_up(side, 0):  # as pandas writes it
            return True, True
        if "mixed" in (across, down) or "text" in (across, down):
            raise _doubt(sheet, top if across in ("mixed", "text") else side, marker)
        if corner == "" and _could_be_names(top) and _could_be_names(side):
            raise _ambiguous(sheet, "its first row and column could be numbered labels, or values")
        return False, False
    if squeezed(corner) in _CORNER_WORDS or (
        ("/" in corner or "\\" in corner) and across == "text"
    ):
        return True, True
    if across in ("text", "mixed") and down in ("text", "mixed") and "text" in (across, down):
        return True, True
    if "mixed" in (across, down):
        raise _doubt(sheet, top if across == "mixed" else side, marker)
    if down == "text":
        if len(top) > 2 and _could_be_names(top) and not _alike(corner, side):
            raise _ambiguous(sheet, "its first row could be numbered labels, or values")
        return True, False
    if across == "text":
        if len(side) > 2 and _could_be_names(side) and not _alike(corner, top):
            raise _ambiguous(sheet, "its first column could be numbered labels, or values")
        return False, True
    if "empty" in (across, down):
        return down == "empty", across == "empty" and down != "empty"
    raise _doubt(sheet, [corner], marker)


def _is_word(cells: Sequence[str], marker: str) -> np.ndarray:
    nothing = np.array([cell.lower() in ("", marker) for cell in cells], dtype=bool)
    return ~looks_numeric(cells) & ~nothing


def _kind(cells: Sequence[str], marker: str) -> Kind:
    filled = [cell for cell in cells if cell.lower() not in ("", marker)]
    if not filled:
        return "empty"
    words = _is_word(filled, marker)
    if words.all() and not all(cell.lower() in _NO_VALUE for cell in filled):
        return "text"
    return "mixed" if words.any() else "numbers"


def _counts_up(cells: Sequence[str], start: int) -> bool:
    return len(cells) > 0 and list(cells) == [str(start + k) for k in range(len(cells))]


def _could_be_names(cells: Sequence[str]) -> bool:
    """Whether these are whole numbers in rising order, as identifiers usually are."""
    if not cells or not all(cell.isascii() and cell.isdigit() and len(cell) < 19 for cell in cells):
        return False
    return bool((np.diff([int(cell) for cell in cells]) > 0).all())


def _alike(corner: str, labels: Sequence[str]) -> bool:
    """Whether the corner is one more label of a numbered series, as `r0` is before `r1`."""
    stem = corner.rstrip("0123456789")
    return stem != corner and labels[0].rstrip("0123456789") == stem


def _header_of_numbers(sheet: Sheet) -> bool:
    """A first row of 0, 1, 2, … is what pandas writes as a header. It can also be values."""
    below = (cell.strip() for c in sheet.columns for cell in as_text(c[:20]).to_pylist())
    if any("." in cell or "," in cell for cell in below):
        raise _ambiguous(sheet, "its first row, 0, 1, 2, …, could be labels, or values")
    warn(
        f"{sheet.label} starts with the row 0, 1, 2, …, which was read as values. "
        "If it is a header, pass --labels columns."
    )
    return False


def _doubt(sheet: Sheet, cells: Sequence[str], marker: str) -> InputError:
    """The error for a text among numbers, in a place where labels could stand."""
    word = cells[int(np.argmax(_is_word(cells, marker)))]
    row, column = sheet.header_row, 1
    if word in sheet.header:
        column += sheet.header.index(word)
    else:
        side = [cell.strip() for cell in as_text(sheet.columns[0]).to_pylist()]
        row = sheet.rows[side.index(word)]
    return InputError(
        f"{sheet.label}, row {row}, column {column}: {quoted(word)} is not a number. Correct it, "
        f"or pass --missing={quoted(word)} if it stands for no value. If it is a label, say where "
        f"the labels are with {_CHOICES}."
    )


def _ambiguous(sheet: Sheet, why: str) -> InputError:
    return InputError(f"{sheet.label} is ambiguous: {why}. Say which with {_CHOICES}.")
