"""Tell the columns of a grid from those that a form or its owner put beside them."""

from dataclasses import replace
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from fass_pyomo.common.phrases import listed, printable
from fass_pyomo.reading.cells.numbers import looks_numeric
from fass_pyomo.reading.cells.values import is_value
from fass_pyomo.reading.formats.columns import Cells, as_mask, as_text, is_blank
from fass_pyomo.reading.formats.sheet import WIDEST_FORM, Sheet
from fass_pyomo.reading.options import ReadOptions
from fass_pyomo.reading.schema import positions_named
from fass_pyomo.reading.shapes.matrix.attributes import refuse_attributes
from fass_pyomo.reading.shapes.name_column import (
    given_name_column,
    is_own_number,
    is_row_number,
    name_cells,
    name_columns,
    naming_advice,
)
from fass_pyomo.reading.shapes.sample import Sample
from fass_pyomo.reading.vocabulary import (
    ASKING,
    ATTRIBUTE,
    CAPACITY,
    FAMILY_NAME,
    GIVEN_NAME,
    IDENTIFIER,
    MIN_LOAD,
    OWN_NAME,
    PERSON,
    RANKING,
    REMARK,
    TIME,
    grid_headers,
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
    given = [options.column("request") or "", *options.ignored, *options.counted.values()]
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
    naming, header = given_name_column(sample), sheet.header
    limits = _limit_columns(sample, looked_at) if options.transpose else {}
    aside: dict[int, str] = {}
    if options.shape != "matrix":
        items = _question_items(sample, looked_at)
        others = [k for k in looked_at if k not in items and k not in limits.values()]
        naming = naming or _naming(sample, others)
        others = [k for k in others if k not in naming]
        aside = {k: why for k in others if (why := _why_aside(sample, k, naming, bool(items)))}
        refuse_attributes(sample, [k for k in others if k not in aside], naming, list(aside))
        header = [items.get(k, name) for k, name in enumerate(header)]
    for k, why in aside.items():
        if not sample.is_index(k):
            name = sheet.title(k)
            options.account.unused(sheet.label, name, naming_advice(sample, k, why))
    rest = sorted(set(range(width)).difference(naming, aside, limits.values()))
    limit_cells = {name: sheet.columns[k] for name, k in limits.items()}
    grid = replace(sheet, header=header)
    if not naming:
        return Grid(grid.only(rest) if rest else grid, False, limit_cells)
    grid = grid.only([naming[0], *rest])
    grid = replace(
        grid,
        header=[" and ".join(sheet.header[k] for k in naming), *grid.header[1:]],
        columns=[_labels(sheet, naming), *grid.columns[1:]],
    )
    is_named = naming != [0] or bool(aside or given_name_column(sample)) or _is_numbered(sample)
    return Grid(grid, is_named, limit_cells)


def _labels(sheet: Sheet, naming: list[int]) -> Cells:
    """A row that was added to a form's, such as "Capacity", has its label in the first column."""
    names = name_cells(sheet, naming)
    if 0 in naming or not (blank := is_blank(names)).any():
        return names
    first = as_text(sheet.columns[0]).cast(pa.string())
    worded = as_mask(pc.match_substring_regex(first, r"^\s*\pL[^@]*$"))
    return pc.if_else(pa.array(blank & worded), first, as_text(names).cast(pa.string()))


def _naming(sample: Sample, others: list[int]) -> list[int]:
    labels = sample.options.labels
    if labels == "columns" or not others:
        return []
    # A frame's own index names its rows.
    is_index = sample.sheet.has_own_index
    if 0 in others and (is_index or (labels == "both" and not sample.is_index(0))):
        return [0]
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
    found = grid_headers(sample.header)
    questions = {question.strip() for question, _ in found.values()}
    asked = any(RANKING.are_in(q) or ASKING.are_in(q) or q.endswith(("?", ":")) for q in questions)
    if not (found and (asked or any(TIME.are(sample.header[k]) for k in positions[:3]))):
        return {}
    if len(questions) > 1:  # as in "Monday [9 am]", the question is part of the name
        sample.options.account.tell(
            f"{printable(sample.sheet.label)} has the grids {listed(sorted(questions))}, which "
            "were read as one. To leave one out, pass its question as in --ignore "
            "'QUESTION*'."
        )
    return {
        k: (sample.header[k] if len(questions) > 1 else item).strip()
        for k, (_, item) in found.items()
    }


def _why_aside(sample: Sample, position: int, naming: list[int], has_question: bool) -> str | None:
    header = sample.header[position]
    before_names = position < min(naming, default=0)
    if has_question:
        return "is not part of the grid's question; with --shape matrix, every column is a service"
    is_number = is_own_number(sample, position) and sample.distinct_share(position) > 0.7
    is_counter = before_names and is_row_number(sample, position)
    if sample.is_time(position) or is_number or is_counter or sample.is_contact(position):
        advice = "is about the row; with --shape matrix, every column is a service"
        return advice if naming else None
    wordy = REMARK.are_in(header) or any(
        kind.are(header) for kind in (OWN_NAME, GIVEN_NAME, FAMILY_NAME)
    )
    if wordy and (sample.words(position) or is_blank(sample.sheet.columns[position]).all()):
        is_graded = not REMARK.are(header) and any(
            is_value(word, sample.options) for word in sample.words(position)
        )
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
