"""Say of a table's column that has no effect which option would give it one."""

from collections.abc import Container

from fass_pyomo.common.phrases import flag, quoted
from fass_pyomo.reading.account import FOR_CONSTRAINTS
from fass_pyomo.reading.schema import SCHEMAS, squeezed
from fass_pyomo.reading.shapes.sample import Sample
from fass_pyomo.reading.vocabulary import BAN, CAPACITY, LEAST, MIN_LOAD, MOST, OWNER, count_headed

_HOMES = {
    "capacity": "services",
    "min_load": "services",
    "max_qos": "requests",
    "min_qos": "requests",
}


def limit_headed(header: str) -> str | None:
    """Return the limit that a header seems to name."""
    if found := next(
        (
            name
            for name in ("max_qos", "min_qos", "min_load")
            if squeezed(header).startswith(squeezed(name))
        ),
        None,
    ):
        return found
    if MIN_LOAD.are_in(header) or LEAST.start(header):
        return "min_load"
    is_capacity = (
        CAPACITY.are_in(header) or MOST.start(header) or squeezed(header).startswith("capacit")
    )
    return "capacity" if is_capacity else None


def advice_on_column(table: str, sample: Sample, position: int, used: Container[str]) -> str:
    """Return the rest of a sentence that starts with the column's name."""
    header, limit = sample.header[position], limit_headed(sample.header[position])
    free = [name for name in SCHEMAS[table].columns if name not in used]

    def mapped(ours: str) -> str:
        return flag("column", f"{ours}={header}")

    if (
        table in ("requests", "scores", "qos")
        and (option := count_headed(header))
        and not getattr(sample.options, option)
    ):
        return f"{FOR_CONSTRAINTS}, or as the {option} with {flag(option, header)}"
    if limit in free:
        return f"sets no limit; {mapped(limit)} would"
    if limit and limit not in used:
        return (
            f"sets no limit; for that, it must be the {quoted(limit)} of a {_HOMES[limit]} table, "
            f"given with --table {_HOMES[limit]}=FILE"
        )
    if table == "scores" and BAN.are_in(header):
        return f"forbids no pair; {flag('forbid-if', header)} would"
    if "provider" in free and OWNER.are_in(header):
        return f"is not the provider; {mapped('provider')} would make it that"
    if table == "scores" and sample.is_numeric(position):
        use = f"as the values with {mapped('cost' if 'cost' in used else 'score')}"
    elif table == "scores":
        use = f"to forbid pairs with {flag('forbid-if', header)}"
    elif "capacity" in free and sample.is_whole(position):
        use = f"as the capacity with {mapped('capacity')}"
    else:
        return FOR_CONSTRAINTS
    return f"{FOR_CONSTRAINTS}, or {use}"
