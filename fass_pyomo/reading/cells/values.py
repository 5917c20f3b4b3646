"""Read the cells that value a pair: numbers, the words of a scale, or places such as "2nd"."""

import re
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from fass_pyomo.common.arrays import Bools
from fass_pyomo.common.phrases import counted, flag, flags, listed
from fass_pyomo.reading.cells.names import read_names
from fass_pyomo.reading.cells.numbers import NumberReader, Numbers, looks_numeric
from fass_pyomo.reading.cells.places import place_of_cell
from fass_pyomo.reading.formats.columns import Cells, as_mask, is_error
from fass_pyomo.reading.options import ReadOptions
from fass_pyomo.reading.scale import folded
from fass_pyomo.reading.vocabulary import VERDICTS

_LABELLED = re.compile(r"(\d{1,3}) ?(?:\([^\d()]+\)|[-–=:] ?[^\W\d]\D*)")
"""A number with its meaning, as the ends of a form's scale have it: "1 (best)", "5 - keen"."""
_LONGEST_SCALE = 12
_MOST_MARKERS = 4
FEW_SLIPS = 3
"""So many unreadable cells are each a fault of their own. More have one cause."""


class Values(NamedTuple):
    numbers: Numbers
    worded: Bools | None = None
    """The cells whose value comes from words; None if there are none."""
    are_places: bool = False
    """Whether those words are places, and so costs."""

    @property
    def last_place(self) -> int:
        values = self.numbers.values
        return int(np.nanmax(values[self.worded], initial=1)) if self.are_places else 0


def read_values(reader: NumberReader, cells: Cells, options: ReadOptions) -> Values:
    numbers, scale = reader.read(cells), options.words
    rows = np.flatnonzero(~numbers.blank & ~numbers.missing if scale else numbers.unreadable)
    if len(rows) == 0:
        return Values(numbers)
    names = read_names(cells.take(rows))
    meaning, is_place = np.full(len(names.distinct), np.nan), np.zeros(len(names.distinct), bool)
    if scale:
        meaning[:] = [scale.values.get(folded(w), np.nan) for w in names.distinct.to_pylist()]
    else:
        lettered = np.flatnonzero(as_mask(pc.match_substring_regex(names.distinct, r"\pL")))
        for k, word in zip(lettered, names.distinct.take(lettered).to_pylist(), strict=True):
            place, labelled = place_of_cell(word), _LABELLED.fullmatch(word)
            meaning[k], is_place[k] = place or (labelled[1] if labelled else np.nan), bool(place)
    found = meaning[names.codes]
    values, worded = numbers.values.copy(), np.zeros(len(numbers.values), dtype=bool)
    # Among places in a scale, a bare number has no meaning.
    own = ~np.isnan(found) | bool(scale and scale.is_ranked)
    values[rows[own]] = found[own]
    worded[rows] = ~np.isnan(found) if scale else is_place[names.codes]
    return Values(
        numbers._replace(values=values), worded if worded.any() else None, bool(is_place.any())
    )


def is_value(text: str, options: ReadOptions) -> bool:
    """Whether a cell that is no number has a value all the same."""
    if options.words:
        return folded(text) in options.words.values
    return bool(place_of_cell(text) or _LABELLED.fullmatch(text))


def keenness(word: str) -> int | None:
    """Return how far down a known answer stands, from 0; None for any other word."""
    return next((k for k, kind in enumerate(VERDICTS) if kind.are(word)), None)


def is_answer(word: str) -> bool:
    """Whether a word is such as yes or maybe. A single letter may as well be a name."""
    return len(word) > 1 and keenness(word) is not None


def advice_on_words(cells: Cells, read: Values, options: ReadOptions) -> str | None:
    """Say once what to do about all the cells with no value.

    Returns None if they are not words, or few enough to be slips.
    """
    unreadable, has_values = read.numbers.unreadable, not np.isnan(read.numbers.values).all()
    if unreadable.sum() <= (FEW_SLIPS if has_values and not options.words else 0):
        return None
    names = read_names(cells.take(np.flatnonzero(unreadable)))
    order = np.argsort(-np.bincount(names.codes), kind="stable")[:1000]
    common = names.distinct.take(order).to_pylist()
    if is_error(common[0]) or (looks_numeric(common[:1])[0] and not options.words):
        return None
    spellings: dict[str, str] = {}
    for word in common:
        spellings.setdefault(folded(word), word)
    found = list(spellings.values())
    holds = f"{counted(int(unreadable.sum()), 'cell')} with {listed(found)}"
    if options.words:
        return (
            f"{holds}, which --scale lacks. Add each word there or, if it means that the pair is "
            f"not allowed, pass it as in {flag('missing', found[0])}."
        )
    if len(found) > (_MOST_MARKERS if has_values else _LONGEST_SCALE):
        return (
            f"{holds}, which are not numbers. If they are grades, give them values with --scale; "
            "if they forbid a pair, give them to --missing."
        )
    if has_values:
        markers = flags("missing", found)
        return (
            f"{holds} among the numbers. If the pair is not allowed there, pass {markers}. "
            f"To give a word a value, pass it as in {flag('scale', found[0] + '=0')}."
        )
    return f"{holds}, and no numbers. {_scale_advice(found)}"


def _scale_advice(found: list[str]) -> str:
    rank = {word: 2.5 if (known := keenness(word)) is None else known for word in found}
    ordered = sorted(found, key=rank.__getitem__)
    banned = [word for word in ordered[1:] if rank[word] == len(VERDICTS) - 1]
    kept = ",".join(f'"{w}"' if "," in w else w for w in ordered if w not in banned)
    example = " ".join([flag("scale", kept), *(flag("missing", word) for word in banned)])
    return (
        "List the words best first with --scale, and give --missing any that forbids a pair, "
        f"as in {example}. Check that order."
    )
