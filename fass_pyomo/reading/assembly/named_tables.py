"""Find a problem's tables among the files of a folder, or the sheets of a workbook."""

from collections.abc import Callable, Mapping
from pathlib import Path

from fass_pyomo.common.phrases import listed, quoted
from fass_pyomo.errors import InputError, warn
from fass_pyomo.problem import Problem
from fass_pyomo.reading.assembly.from_tables import assemble
from fass_pyomo.reading.faults import Faults
from fass_pyomo.reading.formats.document import Document
from fass_pyomo.reading.options import ReadOptions
from fass_pyomo.reading.schema import TABLES, looks_mistyped, squeezed, table_named


def named_tables_problem(
    members: Mapping[str, Callable[[], Document]],
    stem: Callable[[str], str],
    lacks: str,
    options: ReadOptions,
    sources: tuple[Path, ...],
) -> Problem:
    """Read those files of a folder, or sheets of a workbook, that are named for a table."""
    faults, documents = Faults(), {}
    named: dict[str | None, list[str]] = {}
    for member in members:
        named.setdefault(table_named(stem(member)), []).append(member)
    others = named.pop(None, [])
    for table in TABLES:
        own = named.get(table, [])
        if len(own) > 1:
            faults.add(f"{listed(own)} are each the {table} table. Keep one of them.")
        elif own:
            with faults.collecting():
                documents[table] = members[own[0]]()
        for member in () if own else others:
            if looks_mistyped(stem(member), table):
                faults.add(
                    f"{quoted(member)} looks like the {table} table. Correct its name or, if it "
                    "is something else, give it a more distinct one."
                )
            elif squeezed(stem(member)).startswith(table):
                warn(f"{quoted(member)} is ignored. To use it as the {table} table, name it so.")
    if not named and not faults:
        raise InputError(
            f"{lacks} named for a table. It needs 'requests' and 'services', or 'scores'."
            + (f" It has {listed(others)}." if others else "")
        )
    return assemble(documents, options, faults, sources)
