"""Find the rows of a matrix that are no requests: capacities, totals, and those to ignore."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fass_pyomo.common.arrays import Bools, Floats, Ints
from fass_pyomo.common.phrases import flag, printable, quoted
from fass_pyomo.errors import InputError, warn
from fass_pyomo.reading.cells.numbers import NumberReader
from fass_pyomo.reading.faults import Faults
from fass_pyomo.reading.formats.columns import Cells, as_mask, as_text
from fass_pyomo.reading.formats.sheet import WIDEST_FORM, Sheet
from fass_pyomo.reading.options import ReadOptions
from fass_pyomo.reading.schema import positions_named, squeezed
from fass_pyomo.reading.shapes.matrix_columns import LIMIT_WORDS
from fass_pyomo.reading.vocabulary import LEAST, MOST, TOTAL, words

_SURELY = re.compile(r"[ck]apa[cz]i|^m(ax|in)")
_ANY_LIMIT = "|".join(kind.pattern for kind in (*LIMIT_WORDS.values(), MOST, LEAST))


def special_rows(sheet: Sheet, options: ReadOptions) -> tuple[Bools, dict[str, int]]:
    """Mark the labelled rows that are no requests, and return the position of each limit's row."""
    label, account = printable(sheet.label), options.account
    dropped, limits = np.zeros(len(sheet), dtype=bool), {}
    given = {limit: name for limit in LIMIT_WORDS if (name := options.column(limit))}
    names = sheet.texts(0) if given or set(options.ignored) - account.ignored else []
    for name in set(options.ignored) - account.ignored:
        if rows := positions_named(name, names):
            dropped[rows] = True
            account.ignored.add(name)
            account.note(f"Left out of {label} by --ignore: the row {quoted(names[rows[0]])}.")
    for limit, name in given.items():
        if not options.transpose and (rows := positions_named(name, names)):
            limits[limit] = rows[0]
            account.headers.add(squeezed(name))
    for row in [] if options.shape == "matrix" else _likely_rows(sheet):
        name = sheet.text(row, 0).strip()
        if not dropped[row] and row not in limits.values() and _could_be_a_limit(sheet, row):
            limits |= _limit_of(name, row, limits, label, options)
    for limit, row in limits.items():
        dropped[row] = True
        account.tell(
            f"In {label}, the row {quoted(sheet.text(row, 0).strip())} gives each service's "
            f"{limit}."
        )
    return dropped, limits


def _likely_rows(sheet: Sheet) -> list[int]:
    """Return the rows at either end, and any other whose label starts like that of a limit."""
    text = pc.replace_substring(pc.utf8_lower(as_text(sheet.columns[0])), "_", " ")
    found = np.flatnonzero(as_mask(pc.match_substring_regex(text, rf"^\s*({_ANY_LIMIT})\W*($|\()")))
    ends = (row for row in (*range(3), *range(len(sheet) - 3, len(sheet))) if 0 <= row < len(sheet))
    return sorted({*found[:100].tolist(), *ends})


def _could_be_a_limit(sheet: Sheet, row: int) -> bool:
    """A row called "Places" or "Quota" may be a request, unless it has counts and is at an end."""
    if _SURELY.search(words(sheet.text(row, 0))):
        return True
    cells = (sheet.text(row, k).strip() for k in range(1, min(len(sheet.header), WIDEST_FORM)))
    return min(row, len(sheet) - 1 - row) < 2 and not any(
        re.match(r"-\d|\d*[.,]\d*[1-9]", c) for c in cells
    )


def _limit_of(
    name: str, row: int, found: dict[str, int], label: str, options: ReadOptions
) -> dict[str, int]:
    bare = re.sub(r"\(.*\)", "", name)
    limit = next((limit for limit, kind in LIMIT_WORDS.items() if kind.are(bare)), None)
    bound = "capacity" if MOST.are(bare) else "min_load" if LEAST.are(bare) else None
    if limit and limit not in found and not options.transpose:
        return {limit: row}
    # Max and Min are also people.
    if limit or (bound and name not in ("Max", "Min", "Lower", "Upper")):
        use = (
            f"If it gives each service's {limit or bound}, pass "
            f"{flag('column', f'{limit or bound}={name}')}. "
        )
        raise InputError(
            f"{label} has a row {quoted(name)}. {'' if options.transpose else use}To leave it out, "
            f"pass {flag('ignore', name)}. To take it like any other, pass --shape matrix."
        )
    return {}


def read_limit(cells: Cells, sheet: Sheet, rows: Ints, limit: str, options: ReadOptions) -> Floats:
    """Read a limit for each service. A blank one is NaN."""
    # A marker such as 0 is about pairs. Here it is a count, unless it is no count.
    plain = replace(options, missing=[m for m in options.markers if not m.isdecimal()])
    numbers, faults = NumberReader([cells], sheet.delimiter, plain).read(cells), Faults()
    values, texts = numbers.values, as_text(cells)
    unfit = numbers.unreadable | (values < 0) | (np.floor(values) < values)
    wrong = np.flatnonzero(unfit | (np.isinf(values) & (limit != "capacity")))
    advice = f"is not a count, as a {limit} must be. Use a whole number, 0 or more."
    faults.add_rows(
        sheet.label, rows[wrong], lambda k: (None, f"{quoted(texts[wrong[k]])} {advice}")
    )
    faults.raise_any()
    return values


def check_totals(label: str, values: Floats, rows: pa.Array, columns: pa.Array) -> None:
    """Refuse a last row or column that is called a total, and is one."""
    for names, lines, side in ((rows, values, "row"), (columns, values.T, "column")):
        if TOTAL.are(name := names[-1].as_py()) or squeezed(name) in ("all", "mean", "average"):
            place = f"{label}: the last {side}, {quoted(name)},"
            if np.allclose(np.nansum(lines[:-1], axis=0), np.nan_to_num(lines[-1]), rtol=0.01):
                raise InputError(
                    f"{place} adds up the rest. Leave it out with {flag('ignore', name)} or, to "
                    "take it like any other, pass --shape matrix."
                )
            warn(
                f"{place} was read like any other. If it sums up the rest, pass "
                f"{flag('ignore', name)}."
            )
