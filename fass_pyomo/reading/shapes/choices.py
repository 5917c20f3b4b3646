"""Read lists of choices: a row for each request, with the services that it wants, best first."""

import pyarrow as pa
import pyarrow.compute as pc

from fass_pyomo.common.phrases import flag, listed, printable, quoted
from fass_pyomo.errors import InputError
from fass_pyomo.reading.cells.names import Names
from fass_pyomo.reading.cells.numbers import looks_numeric
from fass_pyomo.reading.faults import Faults
from fass_pyomo.reading.formats.columns import as_mask, as_text, is_blank
from fass_pyomo.reading.formats.delimited import Layout
from fass_pyomo.reading.formats.document import Document
from fass_pyomo.reading.formats.ragged import refuse_ragged
from fass_pyomo.reading.formats.sheet import Sheet
from fass_pyomo.reading.options import ReadOptions
from fass_pyomo.reading.schema import INDEX_HEADER
from fass_pyomo.reading.shapes.choice_cells import read_choice_cells
from fass_pyomo.reading.shapes.choice_columns import ChoiceColumns, choice_series, ranking_column
from fass_pyomo.reading.shapes.footer import without_footer
from fass_pyomo.reading.shapes.listing import Listing, sides
from fass_pyomo.reading.shapes.records import Valuation
from fass_pyomo.reading.shapes.row_names import (
    given_name_column,
    last_lines,
    name_cells,
    name_columns,
    naming_advice,
    one_row_each,
    read_labels,
)
from fass_pyomo.reading.shapes.sample import Sample, Start, without_ignored
from fass_pyomo.reading.vocabulary import (
    CONTACT,
    IDENTIFIER,
    OWN_NAME,
    PERSON,
    RANKING,
    REMARK,
    TIME,
)


def read_choices(document: Document, start: Start | None, options: ReadOptions) -> Listing:
    """`start` is the header that numbers the choices, or None if there is no such header."""
    if options.words:
        raise InputError(
            f"{document.label} lists choices, whose values are their places. Leave out --scale."
        )
    sheet, is_headed = _open(document, start, options)
    sample = Sample(sheet, options)
    columns = choice_series(sample) if start else None
    columns = columns or ranking_column(sample)
    others = [k for k in range(len(sheet.header)) if not columns or k not in columns.places]
    naming = _naming(sample, others, is_headed, columns is not None)
    columns = columns or _all_the_rest(sample, naming, is_headed)
    faults, kind = Faults(), sides(options)[0]
    cells = name_cells(sheet, naming) if naming else pa.array([f"row {k}" for k in sheet.rows])
    names, counts = one_row_each(
        read_labels(cells, sheet, sheet.rows, kind, faults), sheet, options
    )
    sheet = sheet.without(~counts)
    options.limits.enforce("pairs", len(sheet) * len(columns.places), f"{sheet.label} has room for")
    choices = read_choice_cells(sheet, columns, options, faults)
    faults.raise_any()
    if len(choices.row) == 0:
        raise InputError(f"{sheet.label} has no choices below its header. Add some.")
    _give_account(sample, naming, columns, is_headed)
    listing = Listing(
        sheet.label,
        Names(names.codes[choices.row], names.distinct),
        choices.names,
        choices.place.astype(float),
        Valuation.of_places(sheet.label, int(choices.place.max()), options),
        last_lines(names, sheet.rows),
        options,
    )
    listing.typed_kind = sides(options)[1]
    return listing


def _open(document: Document, start: Start | None, options: ReadOptions) -> tuple[Sheet, bool]:
    """Return the rows that are lists, and whether a header was above them."""
    is_headed = True
    if start is None:
        start = Start.of(document)
        is_headed = document.is_frame or _is_header(Sample(start.glimpse(document.label), options))
        start = start if is_headed else start._replace(row=_first_list(start))
        sheet = start.sheet(document, Layout.OPEN_LISTS)
    else:
        sheet = start.sheet(document, Layout.LISTS)
    sheet = sheet if is_headed else sheet.numbered()
    sheet = _without_comments(without_footer(sheet, options), options)
    sheet = sheet.without(sheet.blank_rows())
    refuse_ragged(sheet)
    filled = [k for k, own in enumerate(sheet.columns) if not is_blank(own).all()]
    if not filled:
        raise InputError(f"{sheet.label} has no rows below its header. Add some.")
    kept = [
        k
        for k, name in enumerate(sheet.header)
        if k in filled or (name and is_headed) or filled[0] < k < filled[-1]
    ]
    return without_ignored(sheet.only(kept), options), is_headed


def _first_list(start: Start) -> int:
    """Return the first row, even if it is only a name, unless it is a comment or a title."""
    for k, row in enumerate(start.head[: start.row]):
        cells = [cell for cell in row if cell.strip()]
        if cells and not cells[0].startswith("#") and (len(cells) > 1 or len(cells[0].split()) < 3):
            return k
    return start.row


def _is_header(sample: Sample) -> bool:
    """Whether the first row of a file, which numbers no choices, is a header all the same."""
    if (labels := sample.options.labels) is not None:
        return labels in ("columns", "both")
    first, *rest = sample.header or [""]
    below = [set(sample.filled(k)) for k in range(1, len(sample.header))]
    rest = [cell for cell in rest if cell]
    if any(kind.are(first) for kind in (OWN_NAME, PERSON, TIME, IDENTIFIER)) or any(
        map(RANKING.are, rest)
    ):
        return True
    if ranking := ranking_column(sample):
        [position], separator = ranking.places, str(ranking.separator)
        items = {item.strip() for cell in sample.filled(position) for item in cell.split(separator)}
        return items.isdisjoint(
            filter(None, map(str.strip, sample.header[position].split(separator)))
        )
    given = sample.options.column("request")
    if given and not given.isdecimal() and given_name_column(sample):
        return True
    if (
        not rest
        or looks_numeric(rest).any()
        or any(c in own or ";" in c for c in rest for own in below)
    ):
        return not first
    rows = [
        set(row) - {""}
        for row in zip(*map(sample.texts, range(1, len(sample.header))), strict=True)
    ]
    sharing = sum(any(row & other for other in rows if other is not row) for row in rows)
    if first and len(rows) > 1 and sharing > 0.8 * len(rows):
        raise InputError(
            f"{sample.sheet.label} is ambiguous: its first row, {listed(sample.header, 4)}, could "
            "be "
            "a header or someone's choices. Pass --labels both for a header, or --labels rows."
        )
    return not first


def _without_comments(sheet: Sheet, options: ReadOptions) -> Sheet:
    """Leave out the lines that start with "# ", and the line of codes that Qualtrics adds."""
    pattern = r'^(#( |$)|\{"ImportId")'
    comments = as_mask(pc.match_substring_regex(as_text(sheet.columns[0]), pattern))
    if comments.any():
        rows = ", ".join(map(str, sheet.rows[comments][:10]))
        options.account.tell(
            f"In {printable(sheet.label)}, comments were skipped, as in row {rows}."
        )
    return sheet.without(comments)


def _naming(sample: Sample, others: list[int], is_headed: bool, has_columns: bool) -> list[int]:
    """Return the columns that name the rows."""
    if sample.options.labels in ("none", "columns") or not others:
        return []
    if not is_headed:
        return given_name_column(sample) or others[:1]
    if not has_columns and sample.is_index(0) and len(others) > 2:
        others = others[1:]
    naming = name_columns(sample, others, numbers_are_values=False)
    if has_columns and naming and sample.is_time(naming[0]) and not given_name_column(sample):
        return []  # two may have sent the form at once
    return naming or ([] if has_columns else others[:1])


def _all_the_rest(sample: Sample, naming: list[int], is_headed: bool) -> ChoiceColumns:
    def is_about_the_row(k: int) -> bool:
        header = sample.header[k]
        return (
            sample.is_index(k)
            or TIME.are(header)
            or OWN_NAME.are(header)
            or REMARK.are(header)
            or (k < max(naming, default=0) and (sample.is_time(k) or sample.is_contact(k)))
            or CONTACT.are(header)
        )

    positions = [
        k
        for k in range(len(sample.header))
        if k not in naming and not (is_headed and is_about_the_row(k))
    ]
    if not positions:
        raise InputError(f"{sample.sheet.label} has names and no choices. Check its delimiter.")
    numeric = [sample.header[k] for k in positions if sample.filled(k) and not sample.words(k)]
    if numeric and any(len(sample.words(k)) == len(sample.filled(k)) > 1 for k in positions):
        sample.options.account.tell(
            f"In {printable(sample.sheet.label)}, the numbers in column {listed(numeric)} were "
            "read "
            f"as choices. If they are not, pass {' '.join(flag('ignore', n) for n in numeric)}."
        )
    return ChoiceColumns({position: k for k, position in enumerate(positions, 1)}, True)


def _give_account(
    sample: Sample, naming: list[int], columns: ChoiceColumns, is_headed: bool
) -> None:
    sheet, options, header = sample.sheet, sample.options, sample.header
    label, kind = printable(sheet.label), sides(options)[0]
    word = "" if is_headed else "column "
    names = f"The {kind}s are named by {word}{listed([header[k] for k in naming])}."
    if not naming:
        names = f"No column names the {kind}s, so each is called after its row."
    elif INDEX_HEADER.fullmatch(header[naming[0]]):
        names = f"The {kind}s are named by the first column."
    chosen = listed(
        [
            header[k] or f"column {k + 1}"
            for k in sorted(columns.places, key=columns.places.__getitem__)
        ]
    )
    where = f"in {word}{chosen}" + (
        f", between {quoted(columns.separator)}" if columns.separator else ""
    )
    start = "" if sheet.header_row is None else f", with its header in row {sheet.header_row}"
    text = (
        f"{label} is read as choices{start if is_headed else ', with no header'}. {names} The "
        f"choices, best first, are {where}."
    )
    if columns.is_sure:
        options.account.note(text)
    else:
        options.account.tell(f"{text} If they are something else, pass --ignore or --shape.")
    for k in sorted(set(range(len(header))) - {*naming, *columns.places}):
        if not sample.is_index(k):
            options.account.unused(
                label,
                header[k] or f"column {k + 1}",
                naming_advice(
                    sample, k, "is outside the choices; only --column request=NAME could use it"
                ),
            )
