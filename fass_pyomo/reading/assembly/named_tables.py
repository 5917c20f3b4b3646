"""Find the files of a folder, or the sheets of a workbook, that are named for our tables."""

from collections.abc import Container, Mapping

from fass_pyomo.common.phrases import flag, listed, quoted
from fass_pyomo.reading.faults import Faults
from fass_pyomo.reading.options import ReadOptions
from fass_pyomo.reading.schema import (
    TABLES,
    looks_mistyped,
    squeezed,
    table_named,
)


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
