"""Find the request, the service and the value in a table of pairs with its own headers, or none."""

import re
from itertools import pairwise

import numpy as np
import pandas as pd

from fass_pyomo.common.phrases import listed, printable
from fass_pyomo.errors import InputError
from fass_pyomo.reading.cells.numbers import looks_numeric
from fass_pyomo.reading.cells.values import is_value, keenness
from fass_pyomo.reading.schema import find_columns, positions_named
from fass_pyomo.reading.shapes.sample import Sample
from fass_pyomo.reading.vocabulary import (
    ATTRIBUTE,
    BAN,
    IDENTIFIER,
    PERSON,
    REMARK,
    THING,
    TIME,
    VALUE,
    Words,
    words,
)

_STRICTLY_VALUES = Words("affinity, similarity, bid, rank, rating, pref(erence)?")
"""Unlike "distance" or "weights", these are nobody's name for a service."""


def first_row_is_a_pair(sample: Sample) -> bool:
    """Whether a table has no header: its first row has a value where the others do."""
    options = sample.options
    if options.labels is not None:
        return options.labels in ("none", "rows")
    return any(
        numeric
        or is_value(cell, options)
        or cell in options.markers
        or (keenness(cell) is not None and not BAN.are(cell) and sample.holds_answers(k))
        for k, (cell, numeric) in enumerate(
            zip(sample.header, looks_numeric(sample.header), strict=True)
        )
        if cell
    )


def looks_like_pairs(sample: Sample, is_headed: bool) -> bool:
    """Whether each row is a pair. If it could as well be a matrix's row, that is an InputError."""
    usable, header = _usable(sample), sample.header
    if len(usable) < 3 or not sample.texts(usable[0]):
        return False
    valued = [k for k in usable if is_headed and _heads_values(header[k])]
    named = [k for k in usable if k not in valued and _could_be_names(sample, k)]
    repeats = len(set(sample.filled(usable[0]))) < len(sample.filled(usable[0]))
    if len(usable) > 3:
        is_late = len(valued) == 1 and valued[0] > usable[1] and _holds_values(sample, valued[0])
        return is_late and len(named) > 1 and sample.distinct_share(usable[0]) < 0.7
    first, second, third = usable
    is_side = is_headed and second in named and _heads_a_side(header[second])
    if len(valued) == 1 and len(named) == 2 and all(map(sample.is_text, named)):
        return VALUE.are(header[valued[0]]) or repeats
    if (
        valued == [third]
        and len(named) == 2
        and (is_side or (repeats and sample.is_text(first)) or sample.is_text(second))
    ):
        return True
    if valued == [second] and repeats and _heads_a_side(header[third]):
        return True
    has_sides = is_side and (sample.is_text(first) or _heads_a_side(header[first]))
    if has_sides and repeats and _holds_values(sample, third) and not _heads_a_side(header[third]):
        return True
    if is_headed and first in named and _STRICTLY_VALUES.are(header[third]) and second in named:
        raise _two_readings(sample)
    return _are_triples(sample, usable, is_headed)


def _heads_a_side(header: str) -> bool:
    bare = re.sub(r" (id|no|name|number)$", "", words(header))
    return THING.are(bare) or PERSON.are(bare)


def _two_readings(sample: Sample) -> InputError:
    return InputError(
        f"{printable(sample.sheet.label)} has two readings: each row could be a request, a "
        "service and their value, or the values of one request for several services. For the "
        "first, pass --shape table. For the second, pass --shape matrix."
    )


def pair_columns(sample: Sample, is_headed: bool) -> tuple[dict[str, list[int]], bool]:
    """Return the positions of our columns, and whether names were taken by their place."""
    header = sample.header
    found = find_columns(header, "scores", sample.options.columns)
    label = printable(sample.sheet.label)
    if "score" in found and "cost" in found:
        raise InputError(
            f"{label}: there is both a 'score' and a 'cost'. Leave one out with --ignore."
        )
    lacking = [name for name in ("request", "service") if name not in found]
    has_value = "score" in found or "cost" in found
    if has_value and not lacking:
        return found, False
    free = [k for k in _usable(sample) if not any(k in own for own in found.values())]
    if not has_value:
        valued = [k for k in free if is_headed and _heads_values(header[k])]
        valued = valued or [
            k
            for k in free[len(lacking) :]
            if _holds_values(sample, k) or len(free) == len(lacking) + 1
        ]
        if len(valued) == 1:
            found["score"] = valued
            free.remove(valued[0])
    if len(free) > len(lacking) == 2:
        free = _one_of_each_kind(sample, free)
    if len(free) == 2 and PERSON.start(header[free[1]]) and not PERSON.are_in(header[free[0]]):
        free.reverse()
    if len(free) == len(lacking):
        found |= {name: [k] for name, k in zip(lacking, free, strict=True)}
    if unsettled := [
        name
        for name in ("request", "service", "score")
        if name not in found and not (name == "score" and has_value)
    ]:
        names = " and no column ".join(
            "'score' or 'cost'" if n == "score" else f"'{n}'" for n in unsettled
        )
        raise InputError(
            f"{label} is read as a table of pairs, and there is no column {names}. The columns are "
            f"{listed([cell for cell in header if cell], 30) or 'none'}. Point to yours with "
            f"{' '.join(f'--column {name}=NAME' for name in unsettled)}."
            + (
                ""
                if sample.options.shape
                else " If each row is a request, pass --shape matrix or --shape choices."
            )
        )
    return dict(sorted(found.items(), key=lambda item: item[1])), bool(lacking)


def _usable(sample: Sample) -> list[int]:
    """Return the columns that could be one of the three."""
    banning = {
        k for name in sample.options.forbidding for k in positions_named(name, sample.header)
    }
    return [
        k
        for k, header in enumerate(sample.header)
        if k not in banning
        and (header or sample.filled(k))
        and not (sample.is_index(k) and len(sample.header) > 3)
        and not (TIME.are(header) or BAN.are(header))
        and not (REMARK.are(header) and not sample.is_numeric(k))
    ]


def _one_of_each_kind(sample: Sample, positions: list[int]) -> list[int]:
    """Of columns that go together, as a paper's number and title do, keep the surest name."""
    kinds: dict[tuple[int, ...], list[int]] = {}
    for k in positions:
        kinds.setdefault(
            tuple(pd.factorize(np.array(sample.texts(k), dtype=object))[0]), []
        ).append(k)
    return [
        max(own, key=lambda k: (sample.is_contact(k), IDENTIFIER.are_in(sample.header[k])))
        for own in kinds.values()
    ]


def _heads_values(header: str) -> bool:
    return VALUE.are(header) or VALUE.are(words(header).rpartition(" ")[2])


def _could_be_names(sample: Sample, position: int) -> bool:
    return sample.is_text(position) or sample.is_whole(position)


def _holds_values(sample: Sample, position: int) -> bool:
    return sample.is_numeric(position) or sample.holds_answers(position)


def _are_triples(sample: Sample, positions: list[int], is_headed: bool) -> bool:
    """Judge by the cells alone."""
    first, second, third = positions
    left, right = sample.texts(first), sample.texts(second)
    named = all(_could_be_names(sample, k) and all(sample.texts(k)[:-1]) for k in (first, second))
    if not (named and _holds_values(sample, third)) or len(
        set(zip(left, right, strict=True))
    ) < 0.7 * len(left):
        return False
    repeats = len(set(left)) < len(left)
    about_the_row = ATTRIBUTE.are(sample.header[third]) or IDENTIFIER.are(sample.header[third])
    if is_headed and ((about_the_row and not repeats) or sample.is_time(first)):
        return False
    if sample.is_text(second):
        alike = set(sample.words(second)) & set(sample.words(third))
        answers = sample.holds_answers(second) and not (repeats and sample.is_numeric(third))
        return not alike and not answers and len(sample.words(second)) == len(sample.filled(second))
    # Numbers in the second column could be values, unless the third's are of another kind.
    other_kind = not sample.is_whole(third) and bool(sample.filled(third))
    if sample.is_text(first):
        return repeats and other_kind
    could_be = _could_be_numbered_pairs(left, right, sample.texts(third), other_kind)
    if could_be and (repeats or (other_kind and not is_headed)):
        raise _two_readings(sample)
    return False


def _could_be_numbered_pairs(
    left: list[str], right: list[str], values: list[str], other_kind: bool
) -> bool:
    """Whether three columns of numbers show more order than values have by chance."""
    rows = len(left)
    if rows < 4 or len(set(zip(left, right, strict=True))) < rows:
        return False
    if len({frozenset(row) for row in zip(left, right, values, strict=True)}) == 1:
        return False  # ranks
    if {*left, *right, *values} <= {"0", "1"}:
        return False
    runs = [1 + sum(a != b for a, b in pairwise(own)) for own in (left, right)]
    grouped = any(
        own == len(set(side)) <= rows / 2 for own, side in zip(runs, (left, right), strict=True)
    )
    repeating = max(len(set(left)), len(set(right))) < rows
    is_complete = rows == len(set(left)) * len(set(right)) > 5
    return grouped or is_complete or (other_kind and (repeating or rows > 20))
