"""Find a problem's tables among the files of a folder, or the sheets of a workbook."""

from collections.abc import Callable, Container, Mapping
from functools import cache, partial

from fass_pyomo.common.phrases import flag, listed, quoted
from fass_pyomo.errors import InputError
from fass_pyomo.reading.cells.places import places_in
from fass_pyomo.reading.faults import Faults
from fass_pyomo.reading.formats.document import Document, sheet_document
from fass_pyomo.reading.formats.workbook import Workbook
from fass_pyomo.reading.options import ReadOptions
from fass_pyomo.reading.schema import (
    TABLES,
    canonical,
    find_columns,
    looks_mistyped,
    squeezed,
    table_named,
)
from fass_pyomo.reading.shapes.recognition import holds_preferences
from fass_pyomo.reading.shapes.sample import Start
from fass_pyomo.reading.shapes.unused_columns import limit_headed
from fass_pyomo.reading.vocabulary import NOTES


def named_members(
    stems: Mapping[str, str], given: Container[str], options: ReadOptions, faults: Faults
) -> dict[str, str]:
    """Return the file or sheet that is named for each table, other than the `given` ones."""
    named: dict[str | None, list[str]] = {}
    for member, stem in stems.items():
        named.setdefault(table_named(stem), []).append(member)
    found, others = {}, named.pop(None, [])
    for table in TABLES:
        own = named.get(table, [])
        if table in given:
            if own:
                options.account.note(f"{listed(own)} is ignored, since --table gives the {table}.")
        elif len(own) > 1:
            faults.add(f"{listed(own)} are each the {table} table. Keep one of them.")
        elif own:
            found[table] = own[0]
        for member in () if own or table in given else others:
            if looks_mistyped(stems[member], table):
                faults.add(
                    f"{quoted(member)} looks like the {table} table. Correct its name or, if it "
                    "is something else, give it a more distinct one."
                )
            elif squeezed(stems[member]).startswith(table):
                options.account.tell(
                    f"{quoted(member)} is ignored. To use it as the {table} table, name it so, or "
                    f"pass {flag('table', f'{table}={member}')}."
                )
    return found


def workbook_tables(
    book: Workbook,
    sheets: list[str],
    given: Mapping[str, Document],
    options: ReadOptions,
    faults: Faults,
) -> dict[str, Document]:
    """Return the tables among these sheets: by their names, and the scores by what they hold."""
    document: Callable[[str], Document] = cache(partial(sheet_document, book))
    named = [
        name
        for name in sheets
        if table_named(name) and not _is_prose(document(name), name, options)
    ]
    named = [name for name in named if not _holds_choices(document(name), name, options)]
    found = {table: name for name in named if (table := table_named(name))}
    tables = {**{table: document(name) for table, name in found.items()}, **given}
    others = [name for name in sheets if name not in named]
    if not _has_values(tables, options):
        found["scores"] = _sheet_of_scores(book, others, document, bool(named), options)
        others = [name for name in others if name != found["scores"]]
        for name in others:
            _note_skipped(name, document(name), "services" not in tables, options)
    elif others:
        options.account.note(f"Of {book.label}, {listed(others)} was not read.")
    stems = {name: name for name in (*named, *(n for n in others if not table_named(n)))}
    scores = {"scores": found["scores"]} if found.get("scores") not in (None, "", *named) else {}
    found = scores | named_members(stems, {*given, *scores}, options, faults)
    return {table: document(name) for table, name in found.items()}


def is_tabular(sheet: Document) -> bool:
    """Whether a workbook's sheet has several rows of several cells, as notes seldom do."""
    return sum(sum(map(bool, row)) > 1 for row in sheet.heads[None]) > 1


def _is_prose(document: Document, name: str, options: ReadOptions) -> bool:
    """Whether a sheet called "Rules", say, has the rules of the game."""
    table, head = str(table_named(name)), document.heads[None]
    is_narrow = all(sum(map(bool, row)) < 2 for row in head)
    return (
        is_narrow
        and table not in ("requests", "services")
        and not any(find_columns(row, table, options.columns) for row in head)
    )


def _holds_choices(document: Document, name: str, options: ReadOptions) -> bool:
    """Whether a sheet called "Requests" has the choices that people requested."""
    header = Start.of(document).glimpse(name).header if table_named(name) == "requests" else []
    is_ours = "request" in map(canonical, header)
    return not is_ours and sum(any(own.sureness for own in places_in(cell)) for cell in header) > 1


def _has_values(tables: Mapping[str, Document], options: ReadOptions) -> bool:
    heads = tables["services"].heads.values() if "services" in tables else ()
    measured = any(
        "qos" in find_columns(row, "services", options.columns) for head in heads for row in head
    )
    return measured or "scores" in tables or "qos" in tables


def _sheet_of_scores(
    book: Workbook,
    sheets: list[str],
    document: Callable[[str], Document],
    has_tables: bool,
    options: ReadOptions,
) -> str:
    """Return the one sheet that holds preferences. Beside other tables, there may be none."""
    found = [name for name in sheets if holds_preferences(document(name), options)]
    wide = [name for name in sheets if is_tabular(document(name))]
    found = found or ([] if has_tables else wide)
    found = [name for name in found if not NOTES.are(name)] or found
    if len(found) == 1 or (has_tables and not found):
        return found[0] if found else ""
    if not sheets:
        raise InputError(f"{book.label} has no cells, or no sheet that is left for the scores.")
    commands = " or ".join(flag("table", f"scores={name}") for name in (found or sheets)[:12])
    holds = f"{len(found)} sheets that could hold" if found else "no sheet that clearly holds"
    raise InputError(f"{book.label} has {holds} the preferences. Say which with {commands}.")


def _note_skipped(
    name: str, document: Document, may_be_services: bool, options: ReadOptions
) -> None:
    header = Start.of(document).glimpse(name).header
    if may_be_services and len(header) > 1 and "capacity" in map(limit_headed, header):
        options.account.tell(
            f"{document.label} was not read, and seems to hold capacities. To use it, pass "
            f"{flag('table', f'services={name}')}."
        )
    else:
        options.account.note(f"{document.label} was not read.")
