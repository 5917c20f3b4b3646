"""Read a table of services or requests in its owner's words, by the names that it shares."""

import pyarrow as pa

from fass_pyomo.common.phrases import listed, printable, quoted
from fass_pyomo.errors import warn
from fass_pyomo.reading.cells.numbers import looks_numeric
from fass_pyomo.reading.cells.spellings import spelling_key
from fass_pyomo.reading.formats.delimited import Layout
from fass_pyomo.reading.formats.document import Document
from fass_pyomo.reading.options import ReadOptions
from fass_pyomo.reading.schema import find_columns
from fass_pyomo.reading.shapes.sample import Sample, Start
from fass_pyomo.reading.shapes.table import Table
from fass_pyomo.reading.shapes.table_start import our_table, tidied
from fass_pyomo.reading.shapes.unused_columns import limit_headed


def roster_table(name: str, document: Document, known: pa.Array, options: ReadOptions) -> Table:
    """`known` has the names of this kind that the preferences use."""
    kind = name.removesuffix("s")
    rows = (
        row for head in document.heads.values() for row in head[: 1 if document.is_frame else None]
    )
    if any(kind in find_columns(row, name, options.columns) for row in rows):
        return our_table(name, document, options)
    start, keys = Start.of(document), set(map(spelling_key, known.to_pylist()))
    sheet = start.sheet(document, Layout.TABLE)
    is_named = any(spelling_key(cell) in keys for cell in sheet.header)
    if not document.is_frame and (is_named or looks_numeric(sheet.header[1:]).any()):
        sheet = sheet.numbered()
    is_headed = document.is_frame or sheet.header_row is not None
    sheet = tidied(sheet, name, options)
    sample, found = Sample(sheet, options), find_columns(sheet.header, name, options.columns)
    free = [k for k in range(len(sheet.header)) if [k] not in found.values()]
    limits = {k: limit_headed(sheet.header[k]) for k in free if not sample.is_text(k)}
    shared = {
        k: len(keys.intersection(map(spelling_key, sheet.texts(k))))
        for k in free
        if not limits.get(k) and sample.distinct_share(k) > 0.5
    }
    best = max(shared, key=shared.__getitem__, default=None)
    if best is None or 2 * shared[best] < min(len(keys), len(sheet)):
        return Table(name, sheet, found, options)  # which refuses it
    found[kind], roles = [best], f"{quoted(sheet.header[best])} names the {name}"
    counts = [
        k for k, limit in limits.items() if k != best and (limit == "capacity" or not is_headed)
    ]
    if name == "services" and "capacity" not in found and len(counts) == 1:
        found["capacity"], roles = (
            counts,
            f"{roles}, and {listed([sheet.header[counts[0]]])} is the capacity",
        )
    warn(f"In {printable(sheet.label)}, the column {roles}. If not, say which does with --column.")
    return Table(name, sheet, found, options)
