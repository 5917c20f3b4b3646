"""Find the numbered columns that hold choices, and tell them from those of a matrix."""

from collections import Counter
from collections.abc import Container, Iterable
from typing import NamedTuple

from fass_pyomo.common.phrases import flags, listed, printable
from fass_pyomo.errors import InputError
from fass_pyomo.reading.cells.places import Place
from fass_pyomo.reading.cells.values import is_answer
from fass_pyomo.reading.shapes.choices.numbered_headers import (
    Series,
    numbered_alike,
    numbers_in_headers,
    said_to_be_choices,
)
from fass_pyomo.reading.shapes.name_column import is_own_number, is_row_number
from fass_pyomo.reading.shapes.sample import Sample
from fass_pyomo.reading.vocabulary import (
    FALLBACK,
    IDENTIFIER,
    OPTION,
    OWN_NAME,
    RANKING,
    REMARK,
    Words,
    words,
)

_SOFT = Words("rank(ing)?, prio(rity)?, pick, selection")
"""With a number, these may head the service at that place, or be a service of that name."""


class ChoiceColumns(NamedTuple):
    places: dict[int, int]
    """The place of each column, by its position."""
    is_sure: bool
    """Whether the headers say that these are choices."""
    separator: str | None = None
    """What stands between the choices, if one column holds them all."""


def choice_series(sample: Sample) -> ChoiceColumns | None:
    """Return the numbered columns that hold choices. Two plausible readings are an InputError."""
    numbered = numbers_in_headers(sample)
    sure = said_to_be_choices(numbered)
    if sample.options.shape != "choices":
        sure = {k: place for k, place in sure.items() if not _holds_verdicts(sample, k, place)}
    if len(sure) > 1 or (sure and _stands_alone(sample, *sure)):
        series = _one_series(sample, sure)
        return _completed(sample, series, True) if _holds_choices(sample, series) else None
    found = [own for own in numbered_alike(numbered) if _holds_names(sample, own)]
    if not found:
        return None
    series = _one_series(sample, {k: place for own in found for k, place in own.items()})
    if sample.options.maximize is not None and len(value_columns(sample, series)) > len(series):
        refuse_both(sample, list(series), "the columns of numbers could be a matrix")
    return _completed(sample, series, False)


def _completed(sample: Sample, series: Series, is_sure: bool) -> ChoiceColumns:
    """Add the neighbours that are choices with no number, such as "Favourite" or "Reserve"."""
    shift = min(place.number for place in series.values()) == 0
    places = {k: series[k].number + shift for k in sorted(series)}
    pool = {cell for k in series for cell in sample.filled(k)}
    first, last = min(series), max(series)
    lacks_first = places[first] > 1 or FALLBACK.are_in(sample.header[first])

    def belongs(k: int) -> bool:
        if k in series or not 0 < k < len(sample.header):
            return k in series
        header, cells = sample.header[k], sample.filled(k)
        if not cells or REMARK.are_in(header) or OWN_NAME.are(header) or sample.holds_answers(k):
            return False
        shares = 2 * sum(cell in pool for cell in cells) >= len(cells)
        says = RANKING.are_in(header) or words(header).startswith("prefer")
        if k < min(series):
            return lacks_first and k == min(series) - 1 and (shares or says)
        has_gap = max(places.values()) > len(places) and k < max(series)
        return FALLBACK.are_in(header) or (has_gap and shares and says)

    first -= belongs(first - 1)
    while belongs(last + 1):
        last += 1
    every = [k for k in range(first, last + 1) if belongs(k)]
    if len(every) > len(places) and list(places.values()) == sorted(set(places.values())):
        return ChoiceColumns({k: place for place, k in enumerate(every, 1)}, False)
    return ChoiceColumns(places, is_sure)


def doubtful_series(sample: Sample) -> list[str]:
    """Return the numbered headers of a matrix whose numbers could as well name services."""
    for series in numbered_alike(numbers_in_headers(sample)):
        stem = next(iter(series.values())).rest.replace("_", "").strip()
        if len(stem) < 2 or not (all(map(sample.is_whole, series)) and _are_lists(sample, series)):
            continue
        cells = [cell for k in series for cell in sample.filled(k)]
        in_two_columns = len(set(cells)) < sum(len(set(sample.filled(k))) for k in series)
        in_two_columns &= len(set(cells)) <= 0.75 * len(cells)
        beyond_ranks = max(map(float, cells)) > 2 * len(series)
        if (
            OPTION.are(stem)
            or IDENTIFIER.are(stem)
            or (in_two_columns and beyond_ranks and not stem.startswith("serv"))
        ):
            return [sample.header[k] for k in series]
    return []


def _holds_verdicts(sample: Sample, position: int, place: Place) -> bool:
    """Whether a column such as "Is your 2nd choice final?" is about a choice, rather than one."""
    if sample.options.words:
        return sample.holds_answers(position)
    # Services may be called Yes or Good, so it also takes a header that says more.
    return len(place.rest.split()) > 3 and all(
        is_answer(word) for word in sample.words(position) or ["-"]
    )


def _stands_alone(sample: Sample, position: int) -> bool:
    """Whether a single "First choice" is all that the file asks."""
    others = value_columns(sample, [position])
    lists = any(";" in cell for k in range(len(sample.header)) for cell in sample.filled(k)[:3])
    return (
        sample.is_text(position)
        and len(others) < 2
        and not lists
        and not REMARK.are_in(sample.header[position])
    )


def _one_series(sample: Sample, series: Series) -> Series:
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
        + flags("ignore", (sample.header[k] for k in series if k not in own))
        for own in readings[:6]
    )
    raise InputError(
        f"{printable(sample.sheet.label)} has more than one list of choices in a row, and one can "
        f"be read at a time. Leave out the rest:\n  {commands}"
    )


def _clashing(sample: Sample, series: Series) -> list[int]:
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


def _are_lists(sample: Sample, series: Series) -> bool:
    """Whether few rows have a cell twice, as is common among values and rare among choices."""
    rows = [[cell for cell in row if cell not in ("", "0", "-1")] for row in _rows(sample, series)]
    repeating = sum(max(Counter(row).values(), default=0) > 1 for row in rows)
    return repeating <= len(rows) / 4


def _is_text(sample: Sample, series: Series) -> bool:
    cells = sum(len(sample.filled(k)) for k in series)
    return 2 * sum(len(sample.words(k)) for k in series) > cells


def _holds_names(sample: Sample, series: Series) -> bool:
    """Whether columns that are only numbered hold choices."""
    if sample.options.shape == "choices":
        return True
    if not _is_text(sample, series):
        bare = all(place.is_ordinal and place.rest == "_" for place in series.values())
        return bare and _holds_choices(sample, series)
    answers = sample.options.words or any(map(sample.holds_answers, series))
    return not answers and _are_lists(sample, series)


def _holds_choices(sample: Sample, series: Series) -> bool:
    """Numbers under headers that say "choice" name services, unless they look like values."""
    filled = [k for k in series if sample.filled(k)]
    if sample.options.shape == "choices" or not filled or _is_text(sample, series):
        return True
    direction, cells = sample.options.maximize, [cell for k in filled for cell in sample.filled(k)]
    numbers = set(cells).difference(*map(sample.words, filled), ["-1"])
    whole = all(cell.removesuffix(".0").isdecimal() for cell in numbers)
    # Projects may be numbered 1.1 and 1.2, but then several people want the same.
    is_shared = len(numbers) < len(cells) and _are_lists(sample, series)
    if not whole and is_shared and len(numbers) <= 0.75 * len(cells):
        if direction is not None:
            refuse_both(sample, list(series), "their numbers could be values")
        return True
    if any(place.is_ordinal and place.sureness for place in series.values()):
        is_doubtful = not whole or direction is True
    else:
        is_soft = all(_SOFT.are_in(place.rest) or not place.sureness for place in series.values())
        like_values = direction is True or not _are_lists(sample, series)
        if direction is not None and (not whole or (is_soft and like_values)):
            return False
        # Where few want the same, little shows that the numbers are names.
        unshared = len(numbers) > (0.7 if is_soft else 0.99) * len(cells) and len(cells) > len(
            filled
        )
        are_ranks = is_soft and numbers <= set(map(str, range(1, len(series) + 1)))
        is_doubtful = (
            not whole or are_ranks or (direction is not None and (like_values or unshared))
        )
        is_doubtful |= is_soft and direction is not None and bool(value_columns(sample, series))
    if is_doubtful:
        refuse_both(sample, list(series), "their numbers could be values")
    return True


def value_columns(sample: Sample, besides: Container[int]) -> list[int]:
    """Return the other columns that could be those of a matrix."""
    return [
        k
        for k in range(1, len(sample.header))
        if k not in besides
        and (sample.is_numeric(k) or sample.holds_answers(k))
        and not (sample.is_time(k) or is_row_number(sample, k) or is_own_number(sample, k))
    ]


def refuse_both(sample: Sample, positions: list[int], otherwise: str) -> None:
    if sample.options.shape == "choices":
        return
    options, headers = sample.options, [sample.header[k] for k in positions]
    wordy = [sample.header[k] for k in positions if sample.is_text(k)]
    matrix = flags("ignore", wordy) or "--shape matrix"
    if options.maximize is None and not options.words:
        matrix += " with --minimize or --maximize"
    choices = "--shape choices" + (" without --maximize" if options.maximize else "")
    raise InputError(
        f"{printable(sample.sheet.label)} has two readings: {listed(headers, 3)} could name "
        f"services, best first, or {otherwise}. For the first, pass {choices}. For the second, "
        f"pass {matrix}."
    )
