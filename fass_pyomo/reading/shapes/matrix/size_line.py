"""Read a matrix that starts with its size and is wrapped anywhere, as OR-Library has them."""

import re

from fass_pyomo.errors import InputError
from fass_pyomo.reading.formats.delimited import Text
from fass_pyomo.reading.formats.document import Document
from fass_pyomo.reading.options import ReadOptions

_SIZE = re.compile(rb"\s*(\d{1,7})(?:[ \t,;]+(\d{1,7}))?[ \t,;]*[\r\n]")
_LONGEST_NUMBER = 40
_SPLITS = (re.compile(rb"\S+").findall, re.compile(rb"[^\s,;]+").findall)


def unwrapped(document: Document, options: ReadOptions) -> Document | None:
    """Return the matrix with a line for each row, if the first line is its size."""
    if not isinstance(document.content, Text) or options.labels not in (None, "none"):
        return None
    data = document.content.data
    if (size := _SIZE.match(data)) is None:
        return None
    rows, columns = int(size[1]), int(size[2] or size[1])
    if rows < 2 or not rows <= len(data) <= _LONGEST_NUMBER * rows * max(rows, columns):
        return None
    lines = [line for line in data[size.end() :].splitlines() if line.strip()]
    has_commas = re.search(rb"[,;]", size[0]) is not None
    for split in _SPLITS[has_commas:]:
        widths = [len(split(line)) for line in lines]
        if size[2] is None and len(lines) == rows and set(widths) == {widths[0]} != {1}:
            columns = widths[0]
        if sum(widths) == rows * columns > 0:
            break
    else:
        _refuse_if_cut_short(document, lines, rows * (size[2] is None))
        return None
    if set(widths) == {1 + bool(size[2])}:  # the size could be a row like any other
        if options.shape == "matrix" or any(b"," in line for line in lines):
            return None
        if size[2] or options.capacity is not None:
            options.account.tell(
                f"The first line of {document.label} was read as values. If it is the size of the "
                "matrix, delete it, and give each row a line."
            )
            return None
    options.limits.enforce("pairs", rows * columns, f"{document.label} has")
    cells = split(data[size.end() :])
    text = b"\n".join(b"\t".join(cells[k : k + columns]) for k in range(0, len(cells), columns))
    options.account.note(f"The first line of {document.label} gives the size of its matrix.")
    label = f"{document.label} (as {rows:,} rows of {columns:,})"
    return Document(Text(text, label, ReadOptions(delimiter="tab", limits=options.limits)), label)


def _refuse_if_cut_short(document: Document, lines: list[bytes], size: int) -> None:
    count = sum(len(line.split()) for line in lines)
    if len(lines) < count < 2 * size**2 < 4 * count and all(
        re.fullmatch(rb"[-\d.\s]+", line) for line in lines
    ):
        raise InputError(
            f"{document.label} starts with the size {size:,}, which calls for {size**2:,} numbers, "
            f"and it has {count:,}. If it was cut short, copy it again."
        )
