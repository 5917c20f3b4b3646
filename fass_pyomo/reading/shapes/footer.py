"""Find the remarks that stand below a table, and leave them out."""

import re

import numpy as np

from fass_pyomo.common.phrases import listed, printable
from fass_pyomo.reading.formats.columns import as_text, is_blank
from fass_pyomo.reading.formats.sheet import FOOTER_ROWS, Sheet
from fass_pyomo.reading.options import ReadOptions
from fass_pyomo.reading.vocabulary import FOOTNOTE, TOTAL


def without_footer(sheet: Sheet, options: ReadOptions, totals: bool = False) -> Sheet:
    """A row with a name and no values may be someone who did not vote, so its text must tell.

    With `totals`, a row called "Total" is a footer too.
    """
    rows = np.flatnonzero(~sheet.blank_rows)
    if len(rows) < 2 or len(sheet.header) < 2:
        return sheet
    looked_at = np.unique(np.append(rows[:200], rows[-FOOTER_ROWS:]))
    labels = [cell.strip() for cell in as_text(sheet.columns[0].take(looked_at)).to_pylist()]
    gaps = np.flatnonzero(np.diff(sheet.rows[rows]) > 1) + 1
    after_gap = len(looked_at) - len(rows) + gaps[0] if len(gaps) == 1 else len(looked_at)
    start = len(looked_at)
    for k in range(len(looked_at) - 1, max(0, len(looked_at) - 1 - FOOTER_ROWS), -1):
        above = labels[: min(k, max(1, after_gap))]
        continues = start == k + 1 or k == after_gap
        is_total = totals and TOTAL.are(labels[k]) and not any(map(TOTAL.are, above))
        if continues and (
            is_total or _is_footer(sheet, looked_at[k], labels[k], above, k >= after_gap)
        ):
            start = k
    if start == len(looked_at):
        return sheet
    first = looked_at[start]
    options.account.tell(
        f"In {printable(sheet.label)}, the footer from row {sheet.rows[first]} was skipped: "
        f"{listed([label for label in labels[start:] if label], 3)}."
    )
    return sheet.without(np.arange(len(sheet)) >= first)


def _is_footer(sheet: Sheet, row: int, label: str, above: list[str], after_gap: bool) -> bool:
    marked = _is_marked(label) and not _is_marked(above[0])
    usual = max(map(_word_count, [name for name in above if not _is_marked(name)] or above))
    is_long = _word_count(label) >= max(3, usual + (1 if after_gap else 3))
    ends = label.split()[:: max(1, len(label.split()) - 1)]
    is_name = all(word[0].isupper() for word in ends) and not re.search(r"[\d:;!?]", label)
    if not (marked or (is_long and not is_name) or (after_gap and re.search("[:=]", label))):
        return False
    if sheet.rows[row] in sheet.ragged:
        return marked or after_gap
    blank = [is_blank(column.slice(row, 1))[0] for column in sheet.columns[1:]]
    # "Source 1" or "Key West" with values is a request like any other.
    is_note = any(blank) and (":" in label or (after_gap and FOOTNOTE.are(label)))
    return all(blank) or (marked and (is_note or label.endswith(":")))


def _is_marked(label: str) -> bool:
    return FOOTNOTE.start(label) or re.match(r"[*©†]|#( |$)|[-=_`]{3}", label) is not None


def _word_count(label: str) -> int:
    return sum(any(map(str.isalpha, word)) for word in label.split())
