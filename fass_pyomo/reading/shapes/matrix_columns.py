"""Tell the columns of a grid from those that a form or its owner put beside them."""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

from fass_pyomo.common.phrases import flag, listed, printable
from fass_pyomo.errors import InputError
from fass_pyomo.reading.cells.numbers import looks_numeric
from fass_pyomo.reading.cells.values import is_value
from fass_pyomo.reading.formats.columns import Cells, is_blank
from fass_pyomo.reading.formats.sheet import WIDEST_FORM, Sheet
from fass_pyomo.reading.options import ReadOptions
from fass_pyomo.reading.schema import positions_named
from fass_pyomo.reading.shapes.listing import sides
from fass_pyomo.reading.shapes.row_names import (
    given_name_column,
    is_own_number,
    is_row_number,
    name_cells,
    name_columns,
    naming_advice,
)
from fass_pyomo.reading.shapes.sample import Sample
from fass_pyomo.reading.vocabulary import (
    ATTRIBUTE,
    CAPACITY,
    FAMILY_NAME,
    GIVEN_NAME,
    IDENTIFIER,
    LEAST,
    MIN_LOAD,
    MOST,
    OWN_NAME,
    PERSON,
    QUESTION,
    RANKING,
    REMARK,
    TIME,
    VALUE,
)

LIMIT_WORDS = {"capacity": CAPACITY, "min_load": MIN_LOAD}
TEXT_ADVICE = "is text; with --scale for its words, and --shape matrix, it would be a service"


class Grid(NamedTuple):
    sheet: Sheet
    is_named: bool
    """Whether the first column is now known to name the rows."""
    limits: dict[str, Cells]
    """Columns that limit the services, where those are the rows."""


def has_header(sheet: Sheet, options: ReadOptions) -> bool:
    """Whether the first row is clearly words about the columns. Numbers are judged later."""
    if sheet.header_row is None or options.labels is not None:
        return sheet.header_row is None or options.labels in ("columns", "both")
    header = sheet.header[:WIDEST_FORM]
    given = [options.column("request") or "", *options.ignored]
    if any(name and not name.isdecimal() and positions_named(name, header) for name in given):
        return True
    top = [cell for cell in header[1:] if cell]
    words = [c for c, numeric in zip(top, looks_numeric(top), strict=True) if not numeric]
    words = [cell for cell in words if not is_value(cell, options) and cell not in options.markers]
    headings = (kind.are(cell) for cell in header[:1] + words for kind in (TIME, OWN_NAME, PERSON))
    return 2 * len(words) > len(top) or any(headings) or _names_both_sides(header[0])


def arranged(sheet: Sheet, options: ReadOptions) -> Grid:
    """Put the names first, and leave out the columns that by their headers are no services."""
    sample, width = Sample(sheet, options), len(sheet.header)
    # In a very wide sheet, whatever is not a service stands at one of the ends.
    looked_at = [k for k in range(width) if width <= WIDEST_FORM or not 20 <= k < width - 20]
    naming, aside, header = given_name_column(sample), {}, sheet.header
    limits = _limit_columns(sample, looked_at) if options.transpose else {}
    if options.shape != "matrix":
        items = _question_items(sample, looked_at)
        others = [k for k in looked_at if k not in items and k not in limits.values()]
        if options.labels != "columns" and others:
            naming = _naming(sample, others)
        aside = {
            k: why
            for k in others
            if k not in naming and (why := _why_aside(sample, k, naming, bool(items)))
        }
        _refuse_attributes(sample, [k for k in others if k not in aside and k not in naming])
        header = [items.get(k, name) for k, name in enumerate(header)]
    for k, why in aside.items():
        if not sample.is_index(k):
            options.account.unused(
                sheet.label, sheet.header[k] or f"column {k + 1}", naming_advice(sample, k, why)
            )
    rest = sorted(set(range(width)).difference(naming, aside, limits.values()))
    limit_cells = {name: sheet.columns[k] for name, k in limits.items()}
    grid = replace(sheet, header=header)
    if not naming:
        return Grid(grid.only(rest) if rest else grid, False, limit_cells)
    corner = " and ".join(sheet.header[k] for k in naming)
    grid = grid.only([naming[0], *rest])
    grid = replace(
        grid,
        header=[corner, *grid.header[1:]],
        columns=[name_cells(sheet, naming), *grid.columns[1:]],
    )
    is_named = (
        naming != [0] or bool(aside) or bool(given_name_column(sample)) or _is_numbered(sample)
    )
    return Grid(grid, is_named, limit_cells)


def _naming(sample: Sample, others: list[int]) -> list[int]:
    naming = name_columns(sample, others, numbers_are_values=True)
    return naming or ([0] if 0 in others and _is_numbered(sample) else [])


def _is_numbered(sample: Sample) -> bool:
    """Whether the first column is headed like "Team no." or "Student/Event", and so holds names."""
    corner, *top = sample.header[:WIDEST_FORM]
    headed = IDENTIFIER.are_in(corner) or _names_both_sides(corner)
    alone = 2 * sum(map(IDENTIFIER.are_in, top)) < len(top)
    return headed and alone and sample.is_whole(0) and sample.distinct_share(0) == 1


def _names_both_sides(corner: str) -> bool:
    return "/" in corner and PERSON.are(corner.partition("/")[0])


def _question_items(sample: Sample, positions: list[int]) -> dict[int, str]:
    """Return the name of each column of a form's grid, which is headed "The question [name]"."""
    found = {
        k: match for k, name in enumerate(sample.header) if (match := QUESTION.fullmatch(name))
    }
    times = Counter(match[1] for match in found.values())
    found = {k: match for k, match in found.items() if times[match[1]] > 1}
    questions = {match[1].strip() for match in found.values()}
    asked = any(
        RANKING.are_in(q) or len(q.split()) > 2 or q.endswith(("?", ":")) for q in questions
    )
    if not (found and (asked or any(map(sample.is_time, positions[:3])))):
        return {}
    if len(questions) > 1:  # as in "Monday [9 am]", the question is part of the name
        sample.options.account.tell(
            f"{printable(sample.sheet.label)} has the grids {listed(sorted(questions))}, which "
            "were "
            "read as one. To leave one out, pass its question as in --ignore 'QUESTION*'."
        )
    return {k: (match[0] if len(questions) > 1 else match[2]).strip() for k, match in found.items()}


def _why_aside(sample: Sample, position: int, naming: list[int], has_question: bool) -> str | None:
    header = sample.header[position]
    before_names = position < min(naming, default=0)
    if has_question:
        return "is not part of the grid's question; with --shape matrix, every column is a service"
    if sample.is_time(position) or is_own_number(sample, position):
        return (
            "is about the row; with --shape matrix, every column is a service" if naming else None
        )
    if (before_names and is_row_number(sample, position)) or sample.is_contact(position):
        return (
            "is about the row; with --shape matrix, every column is a service" if naming else None
        )
    wordy = REMARK.are_in(header) or any(
        kind.are(header) for kind in (OWN_NAME, GIVEN_NAME, FAMILY_NAME)
    )
    if wordy and (sample.words(position) or is_blank(sample.sheet.columns[position]).all()):
        is_graded = any(is_value(word, sample.options) for word in sample.words(position))
        return (
            None
            if is_graded or (sample.is_numeric(position) and not REMARK.are(header))
            else TEXT_ADVICE
        )
    all_text = len(sample.words(position)) == len(sample.filled(position)) > 0
    return (
        TEXT_ADVICE
        if ATTRIBUTE.are(header) and all_text and not sample.holds_answers(position)
        else None
    )


def _limit_columns(sample: Sample, positions: list[int]) -> dict[str, int]:
    """Where the rows are the services, a column may give their capacities."""
    found = {}
    for limit, words in LIMIT_WORDS.items():
        given = sample.options.column(limit)
        own = positions_named(given, sample.header) if given else []
        if not own and sample.options.shape != "matrix":
            own = [k for k in positions[1:] if words.are(sample.header[k])]
        if len(own) == 1:
            found[limit] = own[0]
            sample.options.account.tell(
                f"In {printable(sample.sheet.label)}, the column {listed([sample.header[own[0]]])} "
                f"gives each service's {limit}."
            )
    return found


def _refuse_attributes(sample: Sample, positions: list[int]) -> None:
    """Nobody may be assigned to "slots" or "Year" unasked."""

    def describes_the_row(k: int) -> bool:
        header = sample.header[k]
        bound = (
            (MOST.are(header) or LEAST.are(header)) and len(header) == 3 and not header.istitle()
        )
        if VALUE.are(header):  # beside other text, it is rather the value in a table of pairs
            return ATTRIBUTE.are(header) or any(map(sample.is_text, positions))
        return ATTRIBUTE.are(header) or bound or (k > 0 and is_row_number(sample, k))

    found = [
        sample.header[k]
        for k in positions
        if describes_the_row(k) and (k > 0 or sample.is_numeric(0))
    ]
    if not found:
        return
    limit = ""
    if any(map(CAPACITY.are, found)) and not sample.options.transpose:
        limit = " If the rows are the services, and it is their capacity, pass --transpose."
    if any(map(VALUE.are, found)):
        limit += " If each row is one pair, pass --shape table."
    raise InputError(
        f"{printable(sample.sheet.label)} is read as a matrix, in which {listed(found)} would be "
        f"among the {sides(sample.options)[1]}s. If that is not meant, pass "
        f"{' '.join(flag('ignore', name) for name in found)}.{limit} To take every column as it "
        "is, pass --shape matrix."
    )
