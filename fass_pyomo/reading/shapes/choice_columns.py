"""Find the columns that hold choices: a numbered series, or a whole ranking in each cell."""

import re
from collections import Counter
from collections.abc import Container, Iterable
from typing import NamedTuple

from fass_pyomo.common.phrases import flag, listed, printable
from fass_pyomo.errors import InputError
from fass_pyomo.reading.cells.places import Place, place_of_cell, places_in
from fass_pyomo.reading.cells.values import keenness
from fass_pyomo.reading.schema import positions_named
from fass_pyomo.reading.shapes.listing import sides
from fass_pyomo.reading.shapes.row_names import is_own_number, is_row_number
from fass_pyomo.reading.shapes.sample import Sample
from fass_pyomo.reading.vocabulary import (
    CHOICE,
    CONTACT,
    NAME,
    OPTION,
    PERSON,
    QUESTION,
    RANKING,
    REMARK,
    Words,
)

_RANK_OF = Words("rank(ing)?, prio(rity)?")
"""With a number, these may head the rank of that service, or the service at that rank."""
_NUMBER_SIGN = Words("no, nr, q, " + OPTION.pattern)
_SEPARATORS = ";>|,\n"


class ChoiceColumns(NamedTuple):
    places: dict[int, int]
    """The place of each column, by its position."""
    is_sure: bool
    """Whether the headers say that these are choices."""
    separator: str | None = None
    """What stands between the choices, if one column holds them all."""


def could_head_choices(sample: Sample, is_first: bool) -> bool:
    """Whether the first row is a header, rather than a row with cells such as "Project 1".

    Below another full row, only a header that says "choice" will do.
    """
    numbered = {
        k: header
        for k, header in enumerate(sample.header)
        if any(is_first or place.is_choice for place in places_in(header))
    }
    below = {cell for k in numbered for cell in sample.filled(k)}
    if not is_first and (not below or all(map(place_of_cell, below))):
        return False
    lettered = {header for header in numbered.values() if not header.isdecimal()}
    recurs = 2 * len(lettered & below) > len(lettered) or (
        not lettered and numbered and set(numbered.values()) <= below
    )
    if recurs and any(p.is_choice for header in lettered for p in places_in(header)):
        # Services may be called "Choice 1", but the cells of a grid are nothing but places.
        return not all(place_of_cell(c) or keenness(c) is not None for c in below)
    first = sample.header[0] if sample.header else ""
    return bool(numbered) and not (recurs and not (PERSON.are(first) or NAME.are_in(first)))


def choice_series(sample: Sample) -> ChoiceColumns | None:
    """Return the numbered columns that hold choices. Two plausible readings are an InputError."""
    numbered = _numbered(sample)
    sure = {k: own[0] for k, own in numbered.items() if own and own[0].is_choice}
    if not _is_forced(sample):
        sure = {k: place for k, place in sure.items() if not _holds_verdicts(sample, k, place)}
    if len(sure) == 1 and not _stands_alone(sample, *sure):
        sure = {}
    if sure:
        series = _one_series(sample, sure)
        return _from_one(series, True) if _sure_series_holds_choices(sample, series) else None
    found = [own for own in _numbered_alike(sample, numbered) if _holds_names(sample, own)]
    if not found:
        return None
    series = _one_series(sample, {k: place for own in found for k, place in own.items()})
    if sample.options.maximize is not None and len(_value_columns(sample, series)) > len(series):
        _refuse_both(sample, list(series), "the columns of numbers could be a matrix")
    return _from_one(series, False)


def doubtful_series(sample: Sample) -> list[str]:
    """Return headers such as "Option 1" of a matrix whose numbers could be names of services."""
    numbered = _numbered(sample)
    for series in _numbered_alike(sample, numbered):
        stem = next(iter(series.values())).rest.replace("_", "")
        if (
            _NUMBER_SIGN.are(stem)
            and all(map(sample.is_whole, series))
            and _are_lists(sample, series)
        ):
            return [sample.header[k] for k in series]
    return []


def ranking_column(sample: Sample) -> ChoiceColumns | None:
    """Return the column that has a whole list in each cell, as Microsoft Forms saves it."""
    options = sample.options
    found = {k: own for k in range(len(sample.header)) if (own := _separator(sample, k))}
    given = positions_named(options.column(sides(options)[1]) or "\0", sample.header)
    if given and (given[0] in found or _is_forced(sample)):
        return ChoiceColumns({given[0]: 1}, True, found.get(given[0], ";"))
    headed = {k: own for k, own in found.items() if RANKING.are_in(sample.header[k])}
    found = headed or {k: own for k, own in found.items() if not REMARK.are_in(sample.header[k])}
    if not found:
        return None
    if len(_value_columns(sample, found)) > 1 and not _is_forced(sample):
        if not headed:
            return None
        if options.maximize is not None or options.words:
            _refuse_both(sample, list(found), "the other columns could be a matrix")
    if len(found) > 1:
        commands = " or ".join(flag("column", f"service={sample.header[k]}") for k in found)
        raise InputError(
            f"{printable(sample.sheet.label)} has several columns of lists, and one can be read "
            f"as the choices. Say which with {commands}."
        )
    [(position, separator)] = found.items()
    return ChoiceColumns({position: 1}, bool(headed), separator)


def _separator(sample: Sample, position: int) -> str | None:
    cells = sample.words(position)
    if not cells or sample.is_time(position) or sample.is_contact(position):
        return None
    headed = RANKING.are_in(sample.header[position])
    for separator in _SEPARATORS if headed else ";":
        split = sum(separator in cell for cell in sample.filled(position))
        if split > (0 if headed and separator == ";" else len(sample.filled(position)) / 3):
            return separator
    return None


def _is_forced(sample: Sample) -> bool:
    return sample.options.shape == "choices"


def _holds_verdicts(sample: Sample, position: int, place: Place) -> bool:
    """Whether a column such as "Is your 2nd choice final?" is about a choice, rather than one."""
    if sample.options.words:
        return sample.holds_answers(position)
    # Services may be called Choice 1, Yes or X, so it also takes a header that says more.
    return len(place.rest.split()) > 3 and all(
        keenness(w) is not None for w in sample.words(position) or ["-"]
    )


def _numbered(sample: Sample) -> dict[int, list[Place]]:
    """Return the numbers in each header, with that of a choice first."""
    split = {
        k: found.groups() for k, h in enumerate(sample.header) if (found := QUESTION.fullmatch(h))
    }
    times = Counter(question for question, _ in split.values())
    numbered = {}
    for k, header in enumerate(sample.header):
        question, item = split.get(k, ("", ""))
        places = places_in(re.sub(r"\(.*\)", "", header))
        if (
            item and times[question] > 1
        ):  # of "Pick 3 [Art]" and "Pick 3 [1st]", only the item counts
            asks = CHOICE.are_in(question)
            places = [
                own._replace(
                    rest=f"{question} {own.rest}",
                    is_choice=own.is_choice or (asks and own.is_ordinal and own.rest == "_"),
                )
                for own in places_in(item)
            ]
        elif not any(place.is_choice for place in places):
            places = places_in(header)
        numbered[k] = sorted(places, key=lambda place: (not place.is_choice, not place.is_ordinal))
    return numbered


def _stands_alone(sample: Sample, position: int) -> bool:
    """Whether a single "First choice" is all that the file asks."""
    others = _value_columns(sample, [position])
    lists = any(_separator(sample, k) for k in range(len(sample.header)))
    return (
        sample.is_text(position)
        and len(others) < 2
        and not lists
        and not REMARK.are_in(sample.header[position])
    )


def _from_one(series: dict[int, Place], is_sure: bool) -> ChoiceColumns:
    shift = min(place.number for place in series.values()) == 0
    return ChoiceColumns({k: place.number + shift for k, place in series.items()}, is_sure)


def _numbered_alike(sample: Sample, numbered: dict[int, list[Place]]) -> list[dict[int, Place]]:
    """Return each run of headers that differ only in a number, which counts up from the start."""
    groups: dict[str, dict[int, Place]] = {}
    for position, places in numbered.items():
        for place in places:
            groups.setdefault(place.rest, {})[position] = place
    found = []
    for rest, series in groups.items():
        numbers = sorted(place.number for place in series.values())
        first = 0 if numbers[0] == 0 and rest != "_" else 1
        personal = NAME.are(rest.replace("_", ""))
        counts_up = len(numbers) > 1 and numbers == list(range(first, first + len(numbers)))
        if counts_up and not (personal or CONTACT.are_in(rest) or REMARK.are_in(rest)):
            found.append(series)
    return found


def _one_series(sample: Sample, series: dict[int, Place]) -> dict[int, Place]:
    """Settle which columns count, where several claim a place."""
    if _clashing(sample, series):
        series = {k: p for k, p in series.items() if not REMARK.are_in(sample.header[k])} or series
    if not (clash := _clashing(sample, series)):
        return series
    groups: dict[str, list[int]] = {}
    for position, place in series.items():
        groups.setdefault(place.rest, []).append(position)
    whole = [own for own in groups.values() if len(own) > 1]
    readings = whole if len(whole) > 1 else [[*(set(series) - set(clash)), k] for k in clash]
    commands = "\n  ".join(
        f"for {listed([sample.header[k] for k in sorted(own)], 3)}: "
        + " ".join(flag("ignore", sample.header[k]) for k in series if k not in own)
        for own in readings[:6]
    )
    raise InputError(
        f"{printable(sample.sheet.label)} has more than one list of choices in a row, and one can "
        f"be read at a time. Leave out the rest:\n  {commands}"
    )


def _clashing(sample: Sample, series: dict[int, Place]) -> list[int]:
    """Return columns with one place. A form's sections repeat a question, but each fills one."""
    by_place: dict[int, list[int]] = {}
    for position, place in series.items():
        by_place.setdefault(place.number, []).append(position)
    for own in by_place.values():
        if len(own) > 1 and any(sum(map(bool, row)) > 1 for row in _rows(sample, own)):
            return own
    return []


def _rows(sample: Sample, positions: Iterable[int]) -> list[tuple[str, ...]]:
    return list(zip(*map(sample.texts, positions), strict=True))


def _are_lists(sample: Sample, series: dict[int, Place]) -> bool:
    """Whether few rows have a cell twice, as is common among values and rare among choices."""
    rows = [[cell for cell in row if cell not in ("", "0", "-1")] for row in _rows(sample, series)]
    repeating = sum(max(Counter(row).values(), default=0) > 1 for row in rows)
    return repeating <= len(rows) / 4


def _is_text(sample: Sample, series: dict[int, Place]) -> bool:
    cells = sum(len(sample.filled(k)) for k in series)
    return 2 * sum(len(sample.words(k)) for k in series) > cells


def _holds_names(sample: Sample, series: dict[int, Place]) -> bool:
    """Whether columns that are only numbered hold choices."""
    if _is_forced(sample):
        return True
    if not _is_text(sample, series):
        bare = all(place.is_ordinal and place.rest == "_" for place in series.values())
        if bare and all(map(sample.is_whole, series)) and _are_lists(sample, series):
            _refuse_both(sample, list(series), "their numbers could be values")
        return False
    answers = sample.options.words or any(map(sample.holds_answers, series))
    return not answers and _are_lists(sample, series)


def _sure_series_holds_choices(sample: Sample, series: dict[int, Place]) -> bool:
    """Numbers under such headers name services, unless they look like values."""
    filled = [k for k in series if sample.filled(k)]
    if _is_forced(sample) or not filled or _is_text(sample, series):
        return True
    direction = sample.options.maximize
    numbers = {cell for k in filled for cell in sample.filled(k)}.difference(
        *map(sample.words, filled), ["-1"]
    )
    whole = all(cell.removesuffix(".0").isdecimal() for cell in numbers)
    ordinal = any(place.is_ordinal for place in series.values())
    if not whole and direction is not None and not ordinal:
        return False
    could_be_ranks = numbers <= set(map(str, range(1, len(series) + 1))) and all(
        _RANK_OF.are_in(place.rest) for place in series.values()
    )
    like_values = direction is not None and not ordinal and not _are_lists(sample, series)
    if not whole or direction or like_values or (could_be_ranks and not ordinal):
        _refuse_both(sample, list(series), "their numbers could be values")
    return True


def _value_columns(sample: Sample, besides: Container[int]) -> list[int]:
    """Return the other columns that could be those of a matrix."""
    return [
        k
        for k in range(1, len(sample.header))
        if k not in besides
        and (sample.is_numeric(k) or (sample.options.words and sample.holds_answers(k)))
        and not (sample.is_time(k) or is_row_number(sample, k) or is_own_number(sample, k))
    ]


def _refuse_both(sample: Sample, positions: list[int], otherwise: str) -> None:
    if _is_forced(sample):
        return
    options, headers = sample.options, [sample.header[k] for k in positions]
    wordy = [sample.header[k] for k in positions if sample.is_text(k)]
    matrix = " ".join(flag("ignore", header) for header in wordy) or "--shape matrix"
    if options.maximize is None and not options.words:
        matrix += " with --minimize or --maximize"
    choices = "--shape choices" + (" without --maximize" if options.maximize else "")
    raise InputError(
        f"{printable(sample.sheet.label)} has two readings: {listed(headers, 3)} could name "
        f"services, best first, or {otherwise}. For the first, pass {choices}. For the second, "
        "pass "
        f"{matrix}."
    )
