"""Find a table in a file: its delimiter, and the row that is its header."""

from collections.abc import Sequence

from fass_pyomo.reading.formats.document import Document
from fass_pyomo.reading.formats.sheet import Head, Sheet
from fass_pyomo.reading.options import ReadOptions
from fass_pyomo.reading.schema import SCHEMAS, find_columns


def table_sheet(document: Document, table: str, options: ReadOptions) -> Sheet:
    """Return the sheet whose header is the first row that names most of the table's columns."""

    def fit(row: Sequence[str]) -> tuple[int, int, int]:
        found = find_columns(row, table, options.columns)
        required = sum(name in found for name in SCHEMAS[table].required)
        return required, len(found), sum(bool(c.strip()) for c in row) if found else any(row)

    def best_row(head: Head) -> int:
        return max(range(len(head)), key=lambda k: fit(head[k]))

    def rate(head: Head, delimiter: str) -> float:
        if not head:
            return -1
        row = best_row(head)
        (_, found, _), width = fit(head[row]), len(head[row])
        if delimiter == " ":  # headers such as "Request ID" have spaces too, so it comes last
            return 0.9 if found > 1 else -1
        regular = width > 1 and any(len(other) == width for other in head[row + 1 :])
        return found + regular / 4 if found > 1 or regular else found / 2

    return document.sheet(rate, best_row)
