"""Find the column that names the rows of a form, and give each name one row."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from fass_pyomo.common.arrays import Bools, Ints
from fass_pyomo.common.phrases import counted, flag, listed, printable, quoted
from fass_pyomo.errors import InputError
from fass_pyomo.reading.cells.names import Names, read_names
from fass_pyomo.reading.cells.numbers import error_complaint
from fass_pyomo.reading.cells.spellings import merged_phrase, usual_spellings
from fass_pyomo.reading.faults import Faults
from fass_pyomo.reading.formats.columns import ERROR, Cells, as_mask, as_text
from fass_pyomo.reading.formats.sheet import Sheet
from fass_pyomo.reading.options import ReadOptions
from fass_pyomo.reading.schema import positions_named
from fass_pyomo.reading.shapes.listing import sides
from fass_pyomo.reading.shapes.sample import Sample
from fass_pyomo.reading.vocabulary import (
    ATTRIBUTE,
    FAMILY_NAME,
    GIVEN_NAME,
    IDENTIFIER,
    NAME,
    OWN_NAME,
    OWNER,
    PERSON,
    REMARK,
)


def given_name_column(sample: Sample) -> list[int]:
    """Return the column that `--column` gives for the names of the rows, if it is here."""
    given = (sample.options.column(kind) for kind in (sides(sample.options)[0], "request"))
    return next(
        (own[:1] for name in given if name and (own := positions_named(name, sample.header))), []
    )


def name_columns(sample: Sample, among: Sequence[int], numbers_are_values: bool) -> list[int]:
    """Return the column that names the rows, or the two with given and family names, or none."""
    if given := given_name_column(sample):
        return given
    header = sample.header
    filled = [k for k in among if 2 * len(sample.filled(k)) > len(sample.texts(k))]
    texts = [k for k in filled if sample.is_text(k) and not sample.is_time(k)]
    first, last = ([k for k in texts if kind.are(header[k])] for kind in (GIVEN_NAME, FAMILY_NAME))
    first = first or [k for k in filled if GIVEN_NAME.are(header[k]) and not sample.is_whole(k)]
    leading = next((k for k in filled if not _is_added_by_a_form(sample, k)), None)

    def rank(k: int) -> int | None:
        own, is_text = header[k], k in texts
        if is_text and sample.holds_answers(k) and not (PERSON.are(own) or OWN_NAME.are(own)):
            return None
        if is_own_number(sample, k) and k == leading:
            return 0
        if (is_text or k == leading) and (OWN_NAME.are(own) or PERSON.are(own)):
            return 1
        if is_text and k == leading and not (ATTRIBUTE.are(own) or REMARK.are_in(own)):
            return 2 if sample.distinct_share(k) > 0.9 or NAME.are_in(own) else 5
        if is_text and NAME.are_in(own) and not OWNER.are_in(own):
            return 3
        if is_own_number(sample, k) or (
            is_text and (sample.is_contact(k) or IDENTIFIER.are_in(own))
        ):
            return 4
        if is_text and not REMARK.are_in(own):
            return 6 if sample.distinct_share(k) > 0.9 and not ATTRIBUTE.are(own) else None
        if k == leading and not numbers_are_values and sample.distinct_share(k) > 0.9:
            return 7
        if k == among[0] and _is_added_by_a_form(sample, k):
            return 8
        return None

    # A column in which most rows are alike, such as "anonymous", names nobody.
    ranked = sorted(
        (len(sample.texts(k)) > 3 and sample.distinct_share(k) < 0.4 and k != leading, place, k)
        for k in filled
        if (place := rank(k)) is not None
    )
    best = [k for _, _, k in ranked[:1]]
    if (
        first
        and last
        and first[0] != last[0]
        and (not best or ranked[0][1] > 1 or best[0] in first + last)
    ):
        return sorted([first[0], last[0]])
    return best


def is_own_number(sample: Sample, position: int) -> bool:
    """Whether a column is headed like "Student ID"."""
    header = sample.header[position]
    return (
        PERSON.are_in(header)
        and IDENTIFIER.are_in(header)
        and not ATTRIBUTE.are(header)
        and sample.distinct_share(position) > 0.5
    )


def is_row_number(sample: Sample, position: int) -> bool:
    """Whether a column is headed like "ID", or not at all, and numbers the rows."""
    headed = IDENTIFIER.are(sample.header[position]) or sample.is_index(position)
    return headed and sample.is_whole(position) and sample.distinct_share(position) == 1


def _is_added_by_a_form(sample: Sample, position: int) -> bool:
    return (
        sample.is_time(position) or sample.is_contact(position) or is_row_number(sample, position)
    )


def name_cells(sheet: Sheet, positions: Sequence[int]) -> Cells:
    if len(positions) == 1:
        return sheet.columns[positions[0]]
    parts = (
        pc.utf8_trim_whitespace(as_text(sheet.columns[k]).cast(pa.string())) for k in positions
    )
    return pc.binary_join_element_wise(*parts, " ")


def naming_advice(sample: Sample, position: int, otherwise: str) -> str:
    """Say how an unused column could be used: as the rows' names, if it could be that."""
    if (
        sample.distinct_share(position) > 0.9
        and not sample.is_time(position)
        and sample.header[position]
        and not REMARK.are_in(sample.header[position])
        and len(sample.texts(position)) > 1
    ):
        kind = sides(sample.options)[0]
        return f"could name the rows, with {flag('column', f'{kind}={sample.header[position]}')}"
    if REMARK.are_in(sample.header[position]):
        return "holds remarks"
    return "is a time" if sample.is_time(position) else otherwise


def read_labels(cells: Cells, sheet: Sheet, rows: Ints, kind: str, faults: Faults) -> Names:
    """Read the names along one side. A blank one, or a workbook's error, is a fault."""
    names = read_names(cells, escaped=sheet.delimiter is not None)
    faults.add_rows(
        sheet.label, rows[names.blank], lambda _: (None, f"a {kind} has no label. Add one.")
    )
    if sheet.typed_header:
        failed = np.flatnonzero(
            as_mask(pc.match_substring_regex(names.distinct, ERROR))[names.codes]
        )
        faults.add_rows(
            sheet.label, rows[failed], lambda k: (None, error_complaint(names[failed[k]]))
        )
    return names


def one_row_each(
    names: Names, sheet: Sheet, options: ReadOptions, otherwise: str = ""
) -> tuple[Names, Bools]:
    """Return the names of the rows that count, and which those are.

    With `--repeats best` all count, and the better value of each pair is taken later. `otherwise`
    says what else a repeated name could mean.
    """
    kind, label = sides(options)[0], printable(sheet.label)
    if options.merge_names and (changes := usual_spellings([names])):
        names = names.renamed(changes)
        options.account.tell(f"In {label}, names were merged: {merged_phrase(changes)}.")
    earlier = pd.Index(names.codes).duplicated(keep="last")
    earlier[names.blank] = False
    if not earlier.any():
        return names, ~earlier
    repeated = names.take(earlier).distinct.to_pylist()
    if options.repeats is None:
        first, second = sheet.rows[names.codes == names.codes[earlier][0]][:2]
        others = (
            f" So {'is' if len(repeated) == 2 else 'are'} {listed(repeated[1:])}."
            if repeated[1:]
            else ""
        )
        raise InputError(
            f"{label}, row {second}: the {kind} {quoted(repeated[0])} is there twice, first in row "
            f"{first}.{others} Pass --repeats last to keep the later row, or --repeats best to "
            "keep "
            "the better value of each pair. If they are not the same, rename one or take the "
            "names "
            f"from another column with --column {kind}=NAME. {otherwise}".strip()
        )
    kept = "the last row" if options.repeats == "last" else "the better value of each pair"
    options.account.note(
        f"In {label}, {counted(len(repeated), 'name')} came more than once, and {kept} was kept: "
        f"{listed(repeated)}."
    )
    keep = ~earlier if options.repeats == "last" else np.ones(len(earlier), dtype=bool)
    return names.take(keep), keep


def last_lines(names: Names, rows: Ints) -> Ints:
    """Return the number of the last row that has each distinct name."""
    lines = np.zeros(len(names.distinct), dtype=np.int64)
    np.maximum.at(lines, names.codes, rows)
    return lines
