"""Find the names that differ only in case, spacing, width or final punctuation."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fass_pyomo.common.phrases import listed, quoted
from fass_pyomo.reading.cells.names import Names

_FINAL = ".,;:!?。、"
"""Not every sign: C, C# and C++ are three names."""
_SHOWN = 10


def spelling_key(name: str) -> str:
    """Return what all spellings of a name share. A space between digits counts.

    >>> spelling_key("BOARD  games."), spelling_key("Ｒoom 1 2")
    ('boardgames', 'room1 2')
    """
    plain = " ".join(unicodedata.normalize("NFKC", name).casefold().replace("’", "'").split())
    return re.sub(r"(?<!\d) | (?!\d)", "", plain).rstrip(_FINAL) or name


def spelling_groups(names: pa.Array) -> list[list[int]]:
    """Return the positions of each name that these distinct names spell in several ways."""
    # A rough key for all at once leaves few names, as a rule none, for the exact one.
    rough = pc.ascii_rtrim(pc.ascii_lower(names), ".,;:!? ")
    rough = pc.replace_substring(rough, " ", "")
    if pc.any(unusual := pc.invert(pc.ascii_is_printable(names))).as_py():
        own = [spelling_key(name).replace(" ", "") for name in names.filter(unusual).to_pylist()]
        rough = pc.replace_with_mask(rough, unusual, pa.array(own, pa.string()))
    if rough.equals(names):
        return []
    codes = pc.dictionary_encode(rough).indices.to_numpy()
    alike = np.flatnonzero(np.bincount(codes)[codes] > 1)
    groups: dict[str, list[int]] = {}
    for position, name in zip(alike.tolist(), names.take(alike).to_pylist(), strict=True):
        groups.setdefault(spelling_key(name), []).append(position)
    return [group for group in groups.values() if len(group) > 1]


def usual_spellings(columns: Sequence[Names], settled: int = 0) -> dict[str, str]:
    """Map each other spelling of a name to the first column's most frequent one.

    The first `settled` names of that column are known to be different things, and stay as they are.
    """
    every = pc.unique(pa.concat_arrays([column.distinct for column in columns]))
    groups = spelling_groups(every)
    uses = np.bincount(columns[0].codes, minlength=len(every)) if groups else np.empty(0)
    names = every.to_pylist() if groups else []
    changes: dict[str, str] = {}
    for group in groups:
        if sum(position < settled for position in group) < 2:
            usual = max(group, key=lambda k: (uses[k], k < settled, _neatness(names[k])))
            changes |= {names[other]: names[usual] for other in group if other != usual}
    return changes


def _neatness(name: str) -> tuple[object, ...]:
    """Rank spellings that are equally frequent, so that the order of the rows plays no part."""
    is_tidy = name == " ".join(unicodedata.normalize("NFKC", name).split()).rstrip(_FINAL)
    return is_tidy, not name.isupper(), name[:1].isupper(), len(name), name


def merged_phrase(merged: dict[str, str]) -> str:
    """Say which spellings were read as which name."""
    by_name: dict[str, list[str]] = {}
    for spelling, name in merged.items():
        by_name.setdefault(name, []).append(spelling)
    parts = [f"{listed(own)} as {quoted(name)}" for name, own in list(by_name.items())[:_SHOWN]]
    more = len(by_name) - len(parts)
    return "; ".join(parts) + (f"; and {more:,} more" if more else "")
