"""Read the cells of choice lists as a row, a place and a service's name each."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fass_pyomo.common.arrays import Bools, Ints
from fass_pyomo.common.phrases import listed, printable
from fass_pyomo.reading.cells.names import Names, read_names
from fass_pyomo.reading.cells.numbers import error_complaint
from fass_pyomo.reading.faults import Faults
from fass_pyomo.reading.formats.columns import as_mask, as_text, has_error, joined
from fass_pyomo.reading.formats.sheet import Sheet
from fass_pyomo.reading.options import ReadOptions
from fass_pyomo.reading.shapes.choices.columns import ChoiceColumns
from fass_pyomo.reading.vocabulary import NO_CHOICE

_MAY_BE_A_NAME = ("NA", "Nan", "Na", "Nil", "0")
"""These stand for no choice only where no choice ever follows them."""


class Choices(NamedTuple):
    """In the order of the rows, and within a row from the best."""

    row: Ints
    place: Ints
    names: Names

    def where(self, keep: Bools) -> "Choices":
        return Choices(self.row[keep], self.place[keep], self.names.take(keep))

    def named(self, marked: Bools) -> Bools:
        return marked[self.names.codes]


def read_choice_cells(
    sheet: Sheet, columns: ChoiceColumns, options: ReadOptions, faults: Faults
) -> Choices:
    choices = _split(sheet, columns) if columns.separator else _stacked(sheet, columns)
    lowered = pc.utf8_lower(choices.names.distinct)
    markers = pc.utf8_lower(pa.array(["", *options.markers], pa.string()))
    choices = choices.where(~choices.named(as_mask(pc.is_in(lowered, markers))))
    failed = np.flatnonzero(choices.named(has_error(choices.names.distinct)))
    faults.add_rows(
        sheet.label,
        sheet.rows[choices.row[failed]],
        lambda k: (None, error_complaint(choices.names[failed[k]])),
    )
    choices = choices._replace(names=_without_point_zero(choices.names))
    choices = choices.where(~choices.named(as_mask(pc.is_in(choices.names.distinct, markers))))
    if "" not in options.markers:
        choices = _without_placeholders(choices, sheet, options)
    if columns.separator:  # an empty item takes no place
        first = np.searchsorted(choices.row, choices.row)
        choices = choices._replace(place=np.arange(len(first)) - first + 1)
    return choices


def _stacked(sheet: Sheet, columns: ChoiceColumns) -> Choices:
    positions = sorted(columns.places, key=columns.places.__getitem__)
    cells = joined([as_text(sheet.columns[k]).cast(pa.string()) for k in positions])
    names = read_names(cells, escaped=sheet.delimiter is not None)
    codes = names.codes.reshape(len(positions), len(sheet)).T.ravel()
    return Choices(
        np.repeat(np.arange(len(sheet), dtype=np.int32), len(positions)),
        np.tile(np.array([columns.places[k] for k in positions], dtype=np.int32), len(sheet)),
        Names(codes, names.distinct),
    )


def _split(sheet: Sheet, columns: ChoiceColumns) -> Choices:
    [position] = columns.places
    cells = joined([as_text(sheet.columns[position]).cast(pa.string())]).combine_chunks()
    # pandas and JSON write a list as ['a', 'b'].
    bracketed = pc.all(pc.match_substring_regex(cells, r"^\s*(\[.*\])?\s*$")).as_py()
    cells = pc.utf8_trim(cells, " []") if bracketed else cells
    if columns.separator != ";":  # someone always types the other sign
        cells = pc.replace_substring(cells, ";", columns.separator)
    lists = pc.split_pattern(cells, columns.separator)
    items = pc.utf8_trim(lists.flatten(), " '\"") if bracketed else lists.flatten()
    row = np.asarray(pc.list_parent_indices(lists))
    return Choices(row, np.zeros(len(row), dtype=np.int32), read_names(items))


def _without_point_zero(names: Names) -> Names:
    """pandas writes the project 12 as 12.0 in a column that has a blank."""
    distinct = names.distinct
    if pc.any(pc.match_substring_regex(distinct, r"^\d+\.\d*[1-9]")).as_py():
        return names
    floats = distinct.filter(pc.match_substring_regex(distinct, r"^-?\d+\.0$")).to_pylist()
    return names.renamed({name: name.removesuffix(".0") for name in floats})


def _without_placeholders(choices: Choices, sheet: Sheet, options: ReadOptions) -> Choices:
    """Leave out what people write for no choice, which would otherwise be a service with a seat."""
    distinct = choices.names.distinct
    short = np.flatnonzero(as_mask(pc.match_substring_regex(distinct, r"^(\D{1,30}|0|-1)$")))
    found = {
        int(code): name
        for code, name in zip(short, distinct.take(short).to_pylist(), strict=True)
        if NO_CHOICE.are(name) or name in ("0", "-1") or not name.strip("-–—_?./ ")
    }
    marked = np.isin(choices.names.codes, list(found))
    followed = np.append((choices.row[1:] == choices.row[:-1]) & ~marked[1:], False)
    for code, name in list(found.items()):
        own = choices.names.codes == code
        once = name == "0" and own.sum() < 2
        if name in _MAY_BE_A_NAME and ((own & followed).any() or once):
            del found[code]
    if not found:
        return choices
    options.account.tell(
        f"In {printable(sheet.label)}, {listed(found.values())} was read as no choice. If that "
        "names a service, pass --missing=''."
    )
    return choices.where(~np.isin(choices.names.codes, list(found)))
