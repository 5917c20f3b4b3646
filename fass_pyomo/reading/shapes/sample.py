"""A look at the first rows of a sheet, by which its shape and its columns' roles are judged."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from fass_pyomo.common.phrases import listed, printable, quoted
from fass_pyomo.errors import InputError
from fass_pyomo.reading.cells.numbers import looks_numeric
from fass_pyomo.reading.cells.values import is_answer, is_value
from fass_pyomo.reading.formats.delimited import Layout
from fass_pyomo.reading.formats.document import Document
from fass_pyomo.reading.formats.sheet import WIDEST_FORM, Head, Sheet
from fass_pyomo.reading.options import ReadOptions
from fass_pyomo.reading.schema import INDEX_HEADER, positions_named, squeezed
from fass_pyomo.reading.vocabulary import CONTACT, TIME, VALUE

_ROWS = 200
_DATE = re.compile(r"\d{1,4}([-/.])\d{1,2}\1\d{2,4}\b")
_PLAIN = re.compile(r"(?:-?[0-9]++(?:\.[0-9]++)?\0)*+")
"""The commonest cells, joined, which one look shows to be numbers."""
_WHOLE = re.compile(r"\d{1,18}(\.0+)?")


class Start(NamedTuple):
    """Where a file's table starts, as far as can be told without knowing its columns."""

    delimiter: str | None
    head: Head
    row: int

    @classmethod
    def of(cls, document: Document) -> "Start":
        """Take the delimiter that splits most rows alike, and the first row that is no title."""
        if document.is_frame:
            return cls(None, document.heads[None], 0)
        starts = [cls(d, head, _first_full_row(head, d)) for d, head in document.heads.items()]
        # What splits the rows and not their header stands within the cells.
        return max(starts, key=lambda own: (min(fit := own._regularity(), 0.8), -own.row, fit))

    def _regularity(self) -> float:
        rows = [row for row in self.head[self.row :] if _filled(row)]
        if not rows or _filled(rows[0]) < 2:
            return 0.1 * (self.delimiter == ",")
        fits = [1 if len(row) == len(rows[0]) else 0.6 * (len(row) > 1) for row in rows[1:]] or [
            0.6
        ]
        # If the second row stays whole, a title was split. And names have spaces in them, so those
        # are the delimiter only if nothing else is.
        fit = float(np.mean(fits)) * (1 if fits[0] else 0.7) * (0.3 if self.delimiter == " " else 1)
        in_a_cell = self.delimiter == ";" and all(
            re.search(r"\D,\S|,[^\s\d]", row[0]) for row in rows
        )
        return 0.7 * fit if in_a_cell else fit  # as in Ann,Art;Chess

    def glimpse(self, label: str) -> Sheet:
        """Return the first rows and columns as a sheet of text."""
        header = [cell.strip() for cell in self.head[self.row][:WIDEST_FORM]] if self.head else []
        body = [row for row in self.head[self.row + 1 :] if _filled(row)]
        columns = [
            pa.array([row[k] if k < len(row) else "" for row in body], pa.string())
            for k in range(len(header))
        ]
        return Sheet(
            label, header, columns, np.arange(len(body)), self.row + 1, self.delimiter or ","
        )

    def sheet(self, document: Document, layout: Layout) -> Sheet:
        return document.sheet(lambda _, own: own == self.delimiter, lambda _: self.row, layout)


def _filled(row: Sequence[str]) -> int:
    return sum(bool(cell.strip()) for cell in row[:WIDEST_FORM])


def _first_full_row(head: Head, delimiter: str | None) -> int:
    """Return the first row that is no comment, no title and no heading over a header."""
    if any(len(row) > 2 and row[0] == "#" for row in head[:1]) and delimiter != " ":
        return 0  # the heading of row numbers
    sizes = {
        k: size
        for k, row in enumerate(head)
        if (size := _filled(row)) and not re.match(r"#( |$)", row[0])
    }
    if not sizes:
        return 0
    usual = sorted(sizes.values())[len(sizes) // 2]
    if delimiter == " ":  # a title has as many cells as words
        most = max(list(sizes.values())[1:], default=usual)
        return next((k for k, size in sizes.items() if min(2, usual) <= size <= most + 1), 0)
    first = next((k for k, size in sizes.items() if size >= min(3, max(2, usual - 1))), min(sizes))
    is_heading = sizes.get(first + 1, 0) > sizes[first] and any(map(VALUE.are, head[first + 1][:9]))
    return first + is_heading


def ignored_columns(header: Sequence[str], options: ReadOptions) -> dict[str, list[int]]:
    """Return the columns that `ignore`, `demand` and `size` name here."""
    names = [*options.ignored, *options.counted.values()]
    return {name: own for name in names if (own := positions_named(name, header))}


def without_ignored(sheet: Sheet, options: ReadOptions, table: str = "scores") -> Sheet:
    """Leave out the columns that the user wants left out, and put that on record.

    Those of the demands and the sizes are set aside, for the assembly to read.
    """
    options.account.headers.update(map(squeezed, sheet.header if options.columns else ()))
    if options.counted and table in ("requests", "scores", "qos"):
        sheet = _without_counts(sheet, options, table)
    found = {
        n: own for n, own in ignored_columns(sheet.header, options).items() if n in options.ignored
    }
    dropped = sorted({position for own in found.values() for position in own})
    if not dropped:
        return sheet
    options.account.ignored.update(found)
    names = listed([sheet.header[k] for k in dropped])
    options.account.note(f"Left out of {printable(sheet.label)} by --ignore: {names}.")
    return sheet.only(sorted(set(range(len(sheet.header))).difference(dropped)))


def _without_counts(sheet: Sheet, options: ReadOptions, table: str) -> Sheet:
    options.account.could_count |= dict.fromkeys(filter(None, sheet.header))
    taken = []
    for option, name in options.counted.items():
        if len(own := positions_named(name, sheet.header)) > 1:
            raise InputError(
                f"--{option} needs one column {quoted(name)}, and {printable(sheet.label)} has "
                f"{listed([sheet.header[k] for k in own])}."
            )
        if own:
            options.account.set_aside[table, option] = sheet.only(own)
            taken += own
    if len(set(taken)) == len(sheet.header):
        raise InputError(f"{printable(sheet.label)} has no column but {listed(sheet.header)}.")
    return sheet.only(k for k in range(len(sheet.header)) if k not in taken)


class Sample:
    """What the first cells of each column are."""

    def __init__(self, sheet: Sheet, options: ReadOptions) -> None:
        self.sheet, self.header, self.options = sheet, sheet.header, options
        self._markers = {"", *(marker.lower() for marker in options.markers)}
        self._texts: dict[int, list[str]] = {}
        self._words: dict[int, list[str]] = {}

    def texts(self, position: int) -> list[str]:
        """The cells row by row; blank where one is marked as missing."""
        if position not in self._texts:
            cells = self.sheet.texts(position, _ROWS)
            self._texts[position] = [
                "" if cell.lower() in self._markers else cell for cell in cells
            ]
        return self._texts[position]

    def filled(self, position: int) -> list[str]:
        return [cell for cell in self.texts(position) if cell]

    def words(self, position: int) -> list[str]:
        """The cells that are no numbers."""
        if position not in self._words:
            cells = self.filled(position)
            plain = _PLAIN.fullmatch("\0".join([*cells, ""]))
            numeric = [True] * len(cells) if plain else looks_numeric(cells).tolist()
            self._words[position] = [c for c, n in zip(cells, numeric, strict=True) if not n]
        return self._words[position]

    def is_text(self, position: int) -> bool:
        return 2 * len(self.words(position)) > len(self.filled(position))

    def is_numeric(self, position: int) -> bool:
        return bool(self.filled(position)) and not self.is_text(position)

    def is_whole(self, position: int) -> bool:
        return bool(cells := self.filled(position)) and all(map(_WHOLE.fullmatch, cells))

    def holds_answers(self, position: int) -> bool:
        """Whether its words are those of a scale, places, or such as yes and maybe."""
        cells = self.words(position)
        yes_or_no = {cell.lower() for cell in cells} in ({"y", "n"}, {"n"})
        known = {cell: is_value(cell, self.options) or is_answer(cell) for cell in set(cells)}
        return yes_or_no or 3 * sum(map(known.__getitem__, cells)) > len(cells)

    def distinct_share(self, position: int) -> float:
        """How many different cells it has, for each row."""
        return len(set(self.filled(position))) / max(1, len(self.texts(position)))

    def is_index(self, position: int) -> bool:
        """Whether it is only the row numbers that pandas writes."""
        unnamed = position == 0 and INDEX_HEADER.fullmatch(self.header[0]) is not None
        return unnamed and self.is_whole(0) and self.distinct_share(0) == 1

    def is_time(self, position: int) -> bool:
        cells = self.filled(position)
        return TIME.are(self.header[position]) or (bool(cells) and all(map(_DATE.match, cells)))

    def is_contact(self, position: int) -> bool:
        cells = self.filled(position)
        mailed = 2 * sum(bool(re.fullmatch(r"[^@\s]+@\S+", cell)) for cell in cells) > len(cells)
        header = self.header[position]
        return mailed or (CONTACT.are(header) and (not cells or len(max(cells, key=len)) > 6))
