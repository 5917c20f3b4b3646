"""Tell the shape of a file that holds a whole problem."""

from collections.abc import Iterator

from fass_pyomo.reading.formats.document import Document
from fass_pyomo.reading.options import ReadOptions
from fass_pyomo.reading.schema import find_columns


def is_table(document: Document, options: ReadOptions) -> bool:
    """Whether a header names two columns of a scores table, or has a `score` after others."""
    return any(
        len(found) > 1 or found.get("score", found.get("cost", [0]))[0] > 1
        for found in _possible_headers(document, options)
    )


def _possible_headers(document: Document, options: ReadOptions) -> Iterator[dict[str, list[int]]]:
    """Yield the columns of a scores table that each of the first rows names."""
    heads = document.heads()
    for delimiter, head in heads.items():
        # Split at its spaces, a title such as "Service cost in May" names two columns too. So
        # the last delimiter, which is the space unless one was named, must show both names.
        strict = delimiter is not None and delimiter == list(heads)[-1]
        for row in head:
            found = find_columns(row, "scores", options.columns)
            if not strict or {"request", "service"} <= set(found):
                yield found
