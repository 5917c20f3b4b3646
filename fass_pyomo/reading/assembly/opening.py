"""Read each of a problem's documents as its table, and check that the options found their use."""

from collections.abc import Mapping

from fass_pyomo.common.phrases import listed, quoted
from fass_pyomo.errors import InputError, warn
from fass_pyomo.reading.faults import Faults
from fass_pyomo.reading.formats.document import Document
from fass_pyomo.reading.options import ReadOptions
from fass_pyomo.reading.schema import TABLES, TEXT_COLUMNS, squeezed
from fass_pyomo.reading.shapes.listing import Listing
from fass_pyomo.reading.shapes.recognition import read_preferences
from fass_pyomo.reading.shapes.records import Records
from fass_pyomo.reading.shapes.tables.roster import roster_table
from fass_pyomo.reading.shapes.tables.start import our_table
from fass_pyomo.reading.shapes.tables.table import Table

_FOR_SCORES = ("shape", "transpose", "scale", "forbid_if", "unlisted")


def read_tables(
    documents: Mapping[str, Document], options: ReadOptions, faults: Faults
) -> dict[str, Records]:
    tables: dict[str, Records] = {}
    for name in sorted(documents, key=lambda name: name != "scores"):
        with faults.collecting():
            if name == "scores":
                tables[name] = read_preferences(documents[name], options)
            elif name not in ("requests", "services") or "scores" not in documents:
                tables[name] = our_table(name, documents[name], options)
            elif "scores" in tables:
                known = tables["scores"].names[name.removesuffix("s")].distinct
                tables[name] = roster_table(name, documents[name], known, options)
    tables = {name: tables[name] for name in TABLES if name in tables}
    whole = not faults
    _share_decimal_marks([table for table in tables.values() if isinstance(table, Table)])
    for table in tables.values():
        table.read_cells(faults)
    if not whole:  # with a table missing, the checks between tables would only mislead
        faults.raise_any()
    _check_options(tables, options, faults)
    if "scores" in tables and (ignored := tables.pop("qos", None)) is not None:
        options.account.tell(
            f"{ignored.label} is ignored, because a scores table replaces pricing."
        )
    return tables


def _share_decimal_marks(tables: list[Table]) -> None:
    """Files with one delimiter were saved alike, so they can settle each other's decimal mark."""
    shown = {(t.sheet.delimiter, t.reader.mark) for t in tables if t.reader.mark}
    for table in tables:
        marks = [
            mark for delimiter, mark in shown if delimiter and delimiter == table.sheet.delimiter
        ]
        if len(marks) == 1:
            table.reader.default_to(marks[0])


def _check_options(tables: Mapping[str, Records], options: ReadOptions, faults: Faults) -> None:
    idle = [
        name
        for name in _FOR_SCORES
        if getattr(options, name) is not None and getattr(options, name) is not False
    ]
    if idle and "scores" not in tables:
        flags = " and ".join(f"--{name.replace('_', '-')}" for name in idle)
        raise InputError(
            f"There are no scores or preferences for {flags} to apply to. Give them with --table "
            "scores=FILE, or leave that out."
        )
    is_alone = len(tables) == 1 and isinstance(tables.get("scores"), Listing)
    for ours, theirs in (options.columns or {}).items():
        if squeezed(theirs) in options.account.headers:
            continue
        text = f"No table has the column {quoted(theirs)} that --column gives for {ours}."
        # The mapping of a name may be meant for an assignment file.
        spare = ours in TEXT_COLUMNS and any(ours in table for table in tables.values())
        if is_alone or (spare and isinstance(tables.get("scores"), Listing)):
            warn(text)
        elif not spare:
            faults.add(text)
    if unseen := [name for name in options.ignored if name not in options.account.ignored]:
        faults.add(f"No table has {listed(unseen)}, which --ignore names. Check the spelling.")
