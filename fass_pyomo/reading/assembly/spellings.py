"""Make one name of its several spellings, in all tables, or warn that they stay apart."""

import re
from collections.abc import Mapping
from functools import lru_cache
from itertools import combinations

import numpy as np

from fass_pyomo.common.phrases import listed, printable, quoted
from fass_pyomo.reading.cells.spellings import (
    merged_phrase,
    spelling_groups,
    spelling_key,
    usual_spellings,
)
from fass_pyomo.reading.options import ReadOptions
from fass_pyomo.reading.schema import looks_mistyped
from fass_pyomo.reading.shapes.records import Preferences, Records
from fass_pyomo.reading.vocabulary import unaccented

_MOST_COMPARED = 300
_SHOWN = 5


def settle_spellings(tables: Mapping[str, Records], options: ReadOptions) -> None:
    scores = tables.get("scores")
    typed = scores.typed_kind if isinstance(scores, Preferences) else None
    for kind in ("request", "service", "provider"):
        having = [table for table in tables.values() if kind in table.names]
        having.sort(key=lambda table: (table.name != f"{kind}s", table.name != "scores"))
        if not having:
            continue
        first, has_own_table = having[0], having[0].name == f"{kind}s"
        if options.merge_names or kind == typed:
            settled = (
                len(first.names[kind].distinct) if has_own_table and not options.merge_names else 0
            )
            if changes := usual_spellings([table.names[kind] for table in having], settled):
                for table in having:
                    table.rename(kind, changes)
                options.account.tell(f"Names of {kind}s were merged: {merged_phrase(changes)}.")
            if kind == typed and not has_own_table:
                _warn_of_slips(first, kind, options)
        elif not has_own_table:  # whoever lists both in a table of their own means both
            _warn_of_twins(first, kind, options)


def _warn_of_twins(table: Records, kind: str, options: ReadOptions) -> None:
    names = table.names[kind].distinct
    if groups := spelling_groups(names):
        twins = "; ".join(listed(names.take(group).to_pylist()) for group in groups[:_SHOWN])
        more = f"; and {len(groups) - _SHOWN:,} more" if len(groups) > _SHOWN else ""
        options.account.tell(
            f"{printable(table.label)} has {kind}s whose names are nearly the same, and stay "
            f"apart: {twins}{more}. To read each as one, pass --merge-names."
        )


def _warn_of_slips(table: Records, kind: str, options: ReadOptions) -> None:
    """With no table to check them against, a mistyped choice is a service with seats of its own."""
    column = table.names[kind]
    if len(column.distinct) > _MOST_COMPARED:
        return
    uses = np.bincount(column.codes)
    names = [(column.distinct[k].as_py(), uses[k]) for k in np.argsort(uses, kind="stable")]
    slips = [
        f"{quoted(rare)} beside {quoted(usual)}"
        for (rare, times), (usual, often) in combinations(names, 2)
        if _bare(rare) == _bare(usual) or (times < min(3, often) and _is_slip(rare, usual))
    ]
    if slips:
        options.account.tell(
            f"{printable(table.label)} has choices that may be mistyped, and are {kind}s of their "
            f"own: {'; '.join(slips[:_SHOWN])}. If they are, correct them."
        )


@lru_cache(maxsize=_MOST_COMPARED)
def _bare(name: str) -> str:
    """Return a name without its accents, hyphens, apostrophes and leading zeros."""
    return re.sub(r"(?<=\D)[-'](?=\D)|(?<![\d.])0+(?=\d)", "", unaccented(spelling_key(name)))


def _is_slip(rare: str, usual: str) -> bool:
    """Names that differ in their last sign alone, as in "Project A", are meant to."""
    is_series = rare[:-1] == usual[:-1] or not rare.split()[-1][2:] or not usual.split()[-1][2:]
    return 4 < len(usual) < 60 and not is_series and looks_mistyped(rare, usual)
