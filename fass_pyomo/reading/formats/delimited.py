"""Split UTF-8 text into a sheet. Arrow reads a large regular file; the csv module the rest."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from itertools import chain, islice

import numpy as np
import pyarrow as pa
import pyarrow.csv

from fass_pyomo.common.arrays import Ints
from fass_pyomo.common.phrases import counted
from fass_pyomo.errors import InputError
from fass_pyomo.reading.faults import Faults
from fass_pyomo.reading.formats.columns import Cells
from fass_pyomo.reading.formats.sheet import HEAD_ROWS, Head, HeaderFinder, Sheet
from fass_pyomo.reading.options import ReadOptions

DELIMITERS = ("\t", ";", ",", "|", " ")
FAST_PATH_BYTES = 2**16
MOST_COLUMNS = 200_000

_SEP_LINE = re.compile(rb'"?sep=([\t -~])"?[\t ,;]*(?=[\r\n])', re.IGNORECASE)
_END = "\0"
"""A last line of our own. If it does not come back as a row, an open quote swallowed it."""

Rater = Callable[[Head, str], float]
"""Says how well the first rows, split by some delimiter, fit what the caller expects."""


class Text:
    """A delimited file whose delimiter is still open."""

    def __init__(self, data: bytes, label: str, options: ReadOptions) -> None:
        self._delimiter = options.delimiter
        if declared := _SEP_LINE.match(data):
            # Blank the line rather than drop it, so that the row numbers stay true.
            self._delimiter, data = self._delimiter or declared[1].decode(), data[declared.end() :]
        if not re.search(rb"[^\s,;]", data):
            raise InputError(f"{label} is empty. It needs a header and at least one row.")
        self._data, self._label, self._limits = data, label, options.limits

    def heads(self) -> dict[str, list[list[str]]]:
        """Return the first rows under each delimiter that the file may have."""
        lines, size = [], 0
        for line in islice(_lines(self._data), HEAD_ROWS):
            lines.append(line)
            size += len(line)
            if size > 2**18 and len(lines) > 3:
                break
        heads: dict[str, list[list[str]]] = {}
        for delimiter in self._delimiter or DELIMITERS:
            try:
                heads[delimiter] = list(_reader(iter(lines), delimiter))
            except csv.Error:  # a cell too long to be one, so this is not the delimiter
                heads[delimiter] = []
        return heads

    def sheet(self, rate: Rater, find_header: HeaderFinder) -> Sheet:
        heads = self.heads()
        # A single column fits every delimiter equally; it is then read as comma-separated.
        splitting = [d for d, head in heads.items() if any(len(row) > 1 for row in head)]
        rating = {delimiter: rate(head, delimiter) for delimiter, head in heads.items()}
        delimiter = max(heads, key=lambda d: (rating[d], d in splitting or d == ","))
        head = heads[delimiter]
        if not head:
            raise InputError(f"{self._label} has a cell that is too long. Check its quotes.")
        start = find_header(head)
        header = head[start]
        if len(header) == 1 and self._delimiter is None:
            delimiter = ","
        body = [row for row in head[start + 1 :] if any(cell.strip() for cell in row)]
        if body and all(len(row) == len(header) + 1 and row[-1].strip() for row in body):
            header = self._with_corner(header, body)
        while body and len(header) > max(map(len, body)) and not header[-1].strip():
            header = header[:-1]
        if len(header) > MOST_COLUMNS:
            raise InputError(
                f"{self._label} has over {MOST_COLUMNS:,} columns. Write it as a scores table, "
                "with one row for each pair."
            )
        header = [cell.strip() for cell in header]
        if (fast := self._fast(delimiter, start, len(header))) is not None:
            sheet = Sheet(self._label, header, *fast, start + 1, delimiter)
            # Arrow gives an empty line as a row of empty cells, which in a matrix is a request.
            blank = sheet.blank_rows()
            if not blank.any() or not re.search(rb'[\r\n][\t ",;|]+[\r\n]', self._data):
                return sheet.without(blank)
        careful = self._careful(delimiter, start, len(header))
        return Sheet(self._label, header, *careful, start + 1, delimiter)

    def _with_corner(self, header: list[str], body: list[list[str]]) -> list[str]:
        """R leaves out the header above its row names, and puts those names in quotes."""
        quoted_start = re.search(rb'[\r\n]"', self._data[: 2**18])
        return (
            ["", *header] if quoted_start and len({row[0] for row in body}) == len(body) else header
        )

    def _fast(self, delimiter: str, start: int, width: int) -> tuple[list[Cells], Ints] | None:
        data = self._data
        if len(data) < FAST_PATH_BYTES:
            return None
        quotes = data.count(b'"') if b'"' in data else 0
        if quotes and (quotes % 2 or delimiter == " " or b' "' in data):
            return None
        if delimiter == " ":
            data = b"\n".join(b" ".join(line.split()) for line in data.splitlines())
        reader = _reader(_lines(data), delimiter)
        longest = max(sum(map(len, row)) + len(row) for row in islice(reader, start + 1))
        names = [str(k) for k in range(width)]
        try:
            table = pa.csv.read_csv(
                pa.BufferReader(data),
                pa.csv.ReadOptions(
                    skip_rows=reader.line_num,  # type: ignore[attr-defined]
                    column_names=names,
                    block_size=min(2**30, max(2**22, 1000 * longest)),
                ),
                pa.csv.ParseOptions(
                    delimiter=delimiter, newlines_in_values=quotes > 0, ignore_empty_lines=False
                ),
                pa.csv.ConvertOptions(
                    column_types=dict.fromkeys(names, pa.string()), check_utf8=False
                ),
            )
        except pa.ArrowInvalid:
            return None
        return table.columns, np.arange(start + 2, start + 2 + table.num_rows, dtype=np.int32)

    def _careful(self, delimiter: str, start: int, width: int) -> tuple[list[Cells], Ints]:
        faults, ragged = Faults(), []
        chunks: list[list[pa.Array]] = [[] for _ in range(width)]
        batch: list[list[str]] = []
        numbers: list[int] = []

        def flush() -> None:
            for own, cells in zip(chunks, zip(*batch, strict=True), strict=False):
                own.append(pa.array(cells, pa.string()))
            batch.clear()

        reader = _reader(chain(_lines(self._data), [_END]), delimiter)
        number, row = 0, [_END]
        try:
            for number, row in enumerate(reader, 1):
                if number <= start + 1 or row == [_END]:
                    continue
                if len(row) != width:
                    if not any(cell.strip() for cell in row):
                        continue
                    if len(row) < width or any(cell.strip() for cell in row[width:]):
                        ragged.append((number, len(row)))
                        continue
                batch.append(row[:width])
                numbers.append(number)
                if len(batch) * width > 2**18:
                    flush()
        except csv.Error:
            number, row = number + 1, []
        if row != [_END]:
            raise InputError(
                f'{self._label}, row {number}: a quote (") opens here and does not close. '
                'Close it, and write a quote inside a name twice ("").'
            )
        flush()
        advice = "Add the missing cells, and put quotes around any cell that holds the delimiter."
        faults.add_rows(
            self._label,
            np.array([number for number, _ in ragged]),
            lambda k: (
                None,
                f"{counted(ragged[k][1], 'cell')} where the table has {width}. {advice}",
            ),
        )
        faults.raise_any()
        return [pa.chunked_array(own, pa.string()) for own in chunks], np.array(numbers, np.int32)


def _lines(data: bytes) -> Iterator[str]:
    return io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="")


def _reader(lines: Iterator[str], delimiter: str) -> Iterator[list[str]]:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
