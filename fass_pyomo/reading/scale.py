"""The words that stand for values, as `--scale` gives them."""

import csv
import math
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from fass_pyomo.common.phrases import quoted
from fass_pyomo.errors import InputError

_FORMS = "Write the words best first, as in yes,maybe,no, or with numbers, as in yes=1,maybe=0.5."


def folded(word: str) -> str:
    """Return a word without its case, width and surplus spaces."""
    return " ".join(unicodedata.normalize("NFKC", word).casefold().split())


@dataclass(frozen=True)
class Scale:
    values: dict[str, float]
    """By folded word."""
    words: dict[float, str]
    """What the user calls each value."""
    is_ranked: bool
    """Whether the words came without numbers, so that their places are costs."""

    @classmethod
    def of(cls, given: str | Iterable[Any] | Mapping[Any, float]) -> "Scale":
        """Read a scale from the text of the option, a list of words, or a mapping.

        >>> Scale.of("Yes, maybe").values, Scale.of("yes=1,maybe=0.5").values
        ({'yes': 1.0, 'maybe': 2.0}, {'yes': 1.0, 'maybe': 0.5})
        """
        items, is_ranked = _items(given)
        values: dict[str, float] = {}
        words: dict[float, list[str]] = {}
        for word, value in items:
            if not folded(word) or folded(word) in values:
                fault = f"{quoted(word)} twice" if folded(word) else "an empty word"
                raise InputError(f"--scale has {fault}. {_FORMS}")
            values[folded(word)] = finite(value)
            if math.isnan(values[folded(word)]):
                raise InputError(f"--scale gives {quoted(word)} no finite number. {_FORMS}")
            words.setdefault(values[folded(word)], []).append(word.strip())
        if not values:
            raise InputError(f"--scale has no words. {_FORMS}")
        return cls(
            values, {v: " or ".join(map(quoted, own)) for v, own in words.items()}, is_ranked
        )


def finite(value: Any) -> float:
    """Return an option's value as a number, or NaN if it is no finite one."""
    try:
        return float(value) if math.isfinite(float(value)) else math.nan
    except (TypeError, ValueError, OverflowError):
        return math.nan


def _items(given: Any) -> tuple[list[tuple[str, Any]], bool]:
    if isinstance(given, Mapping):
        return [(str(word), value) for word, value in given.items()], False
    if isinstance(given, str):
        given = next(csv.reader([" ".join(given.split())], skipinitialspace=True), [])
        parts = [item.rpartition("=") for item in given]
        # "1 = poor" is a word, since no number follows its sign.
        if any(sign and not math.isnan(finite(value)) for _, sign, value in parts):
            return [(word, value) if sign else (value, None) for word, sign, value in parts], False
    if not isinstance(given, Iterable) or isinstance(given, set | frozenset):
        raise InputError(f"scale is a text, a list or a dict, not {quoted(given)}. {_FORMS}")
    return [(str(word), place) for place, word in enumerate(given, 1)], True
