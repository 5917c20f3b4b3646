"""Join the tables into a problem, and check them against each other."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fass_pyomo.common.arrays import Floats, Ints
from fass_pyomo.common.phrases import quoted
from fass_pyomo.errors import InputError, warn
from fass_pyomo.parts import Pairs, pair_keys
from fass_pyomo.problem import Problem
from fass_pyomo.reading.assembly.name_lookup import UNKNOWN
from fass_pyomo.reading.assembly.parts import Parts
from fass_pyomo.reading.faults import Faults
from fass_pyomo.reading.formats.document import Document
from fass_pyomo.reading.options import ReadOptions
from fass_pyomo.reading.schema import TEXT_COLUMNS, squeezed
from fass_pyomo.reading.shapes.table import Table

_RULES = ("pin", "forbid")


def problem_from_frames(frames: Mapping[str, Any], options: ReadOptions) -> Problem:
    documents = {
        name: Document(frame, f"the {name} table")
        for name, frame in frames.items()
        if frame is not None
    }
    return assemble(documents, options, Faults())


def assemble(
    documents: Mapping[str, Document],
    options: ReadOptions,
    faults: Faults,
    sources: tuple[Path, ...] = (),
) -> Problem:
    """Build the problem. `faults` holds what went wrong in opening the documents."""
    tables = _read_tables(documents, options, faults)
    parts = Parts(tables, options)
    own = tables.get("scores", tables.get("qos"))
    measure = next((name for name in ("score", "cost") if name in tables.get("scores", ())), "qos")
    listed = Pairs()
    if own is not None:
        listed = _distinct(own, parts, measure, own.numbers[measure])
    rules = _rules(tables["rules"], parts) if "rules" in tables else Pairs()
    access = None
    if "access" in tables:
        access = np.unique(pair_keys(*parts.keys(tables["access"])))
    faults.raise_any()
    if (
        options.maximize is not None
        and measure != "qos"
        and options.maximize != (measure == "score")
    ):
        raise InputError(
            f"--{'maximize' if options.maximize else 'minimize'} contradicts the column "
            f"'{measure}'. Leave it out, or rename the column: a score is better high, a cost low."
        )
    options.limits.enforce("pairs", len(listed), "The tables list")
    if access is not None:
        keys = pair_keys(listed.request, parts.services.provider[listed.service])
        listed = listed.where(np.isin(keys, access))
    if measure == "qos" and "services" in tables and "qos" in tables["services"]:
        shared = _shared_pairs(parts, tables["services"].numbers["qos"], access, options)
        listed = _overriding(listed, shared)
    return Problem(
        parts.requests,
        parts.services,
        parts.providers,
        listed,
        measure,
        pins=rules.where(rules.measure == _RULES.index("pin")),
        forbids=rules.where(rules.measure == _RULES.index("forbid")),
        objective=options.objective,
        higher_qos_is_better=_higher_qos_is_better(measure, options),
        decimals=options.decimals,
        extras={
            name: pd.DataFrame(columns).set_axis(parts.index(table))
            for name, table in tables.items()
            if (columns := table.extra_columns())
        },
        sources=sources,
    )


def _read_tables(
    documents: Mapping[str, Document], options: ReadOptions, faults: Faults
) -> dict[str, Table]:
    tables = {}
    for name, document in documents.items():
        with faults.collecting():
            tables[name] = Table(name, document, options)
    whole = not faults
    shown = {(t.sheet.delimiter, t.reader.mark) for t in tables.values() if t.reader.mark}
    for table in tables.values():
        # Files with one delimiter were saved alike, so they can settle each other's decimal mark.
        marks = [
            mark for delimiter, mark in shown if delimiter and delimiter == table.sheet.delimiter
        ]
        if len(marks) == 1:
            table.reader.default_to(marks[0])
        table.read_cells(faults)
    if not whole:  # with a table missing, the checks between tables would only mislead
        faults.raise_any()
    headers = {squeezed(cell) for table in tables.values() for cell in table.sheet.header}
    for ours, theirs in (options.columns or {}).items():
        # The mapping of a name may be meant for an assignment file.
        spare = ours in TEXT_COLUMNS and any(ours in table for table in tables.values())
        if squeezed(theirs) not in headers and not spare:
            faults.add(f"No table has the column {quoted(theirs)} that --column gives for {ours}.")
    if "scores" in tables and (ignored := tables.pop("qos", None)) is not None:
        warn(f"{ignored.sheet.label} is ignored, because a scores table replaces pricing.")
    if gap := _what_is_lacking(tables):
        faults.add(gap)
        faults.raise_any()
    return tables


def _what_is_lacking(tables: Mapping[str, Table]) -> str | None:
    """Say why these tables do not add up to a problem, if they do not."""
    if "scores" in tables:
        for column in ("max_qos", "min_qos"):
            if column in tables.get("requests", ()):
                return (
                    f"{tables['requests'].sheet.label} has a {column}, but a scores table gives "
                    "no QoS to limit. Remove the column, and leave those pairs out of the scores."
                )
    elif "qos" not in tables and "qos" not in tables.get("services", ()):
        where = tables["services"].sheet.label if "services" in tables else "a services table"
        return (
            f"Nothing gives the pairs a value. Add a column 'qos' to {where} (or point to yours "
            "with --column qos=NAME), a qos table, or a scores table."
        )
    elif "requests" not in tables and not any(len(tables.get(n, ())) for n in ("qos", "access")):
        return "There are no requests. Add a requests table, with a column 'request'."
    elif "services" not in tables and len(tables["qos"]) == 0:
        return f"{tables['qos'].sheet.label} has no rows below its header. Add some."
    return None


def _higher_qos_is_better(measure: str, options: ReadOptions) -> bool:
    if measure != "qos" or options.maximize is None:
        return options.higher_qos_is_better
    if options.objective in (None, "payment"):
        if not options.maximize:
            raise InputError("A payment is always maximised. Leave out --minimize.")
        return options.higher_qos_is_better
    if options.higher_qos_is_better and not options.maximize:
        raise InputError("--minimize contradicts --higher-qos-is-better. Leave one out.")
    return options.maximize


def _distinct(table: Table, parts: Parts, column: str, values: Floats) -> Pairs:
    """Return a table's pairs, sorted and each once. Rows with no value are left out."""
    request, service = parts.keys(table)
    keys = pair_keys(request, service)
    rows = np.flatnonzero((request != UNKNOWN) & (service != UNKNOWN))
    keys = keys[rows]
    if not (keys[1:] > keys[:-1]).all():
        order = np.argsort(keys, kind="stable")
        rows, keys = rows[order], keys[order]
        again = np.flatnonzero(keys[1:] == keys[:-1])
        now, before = values[rows[again + 1]], values[rows[again]]
        clash = again[(now != before) & ~(np.isnan(now) & np.isnan(before))]
        earlier = dict(zip(rows[clash[:100] + 1].tolist(), rows[clash[:100]].tolist(), strict=True))

        def complaint(row: int) -> str:
            pair = (
                f"{quoted(table.names['request'][row])} and {quoted(table.names['service'][row])}"
            )
            return (
                f"the pair of {pair} has {quoted(table.cell(row, column))} here and "
                f"{quoted(table.cell(earlier[row], column))} in row "
                f"{table.sheet.rows[earlier[row]]}. Keep one of the two."
            )

        table.fault(rows[clash + 1], column, complaint)
        rows = np.delete(rows, again + 1)
    rows = rows[~np.isnan(values[rows])]
    return Pairs(request[rows], service[rows], values[rows])


def _rules(table: Table, parts: Parts) -> Pairs:
    """Return the ruled pairs, with each rule's position in _RULES as its measure."""
    column = table.names["rule"]
    words = [squeezed(word) for word in column.distinct.to_pylist()]
    kind = np.array([_RULES.index(w) if w in _RULES else np.nan for w in words])[column.codes]
    wrong = np.setdiff1d(np.flatnonzero(np.isnan(kind)), column.blank)
    table.fault(wrong, "rule", "is not a rule. Write 'pin' or 'forbid'.")
    return _distinct(table, parts, "rule", kind)


def _shared_pairs(parts: Parts, qos: Floats, access: Ints | None, options: ReadOptions) -> Pairs:
    """Pair each request with every measured service of the providers that it may use."""
    measured = np.flatnonzero(~np.isnan(qos)).astype(np.int32)
    requests = len(parts.requests)
    advice = "Narrow them with an access table."
    if access is None:
        options.limits.enforce("pairs", requests * len(measured), "The tables imply", advice)
        request = np.repeat(np.arange(requests, dtype=np.int32), len(measured))
        service = np.tile(measured, requests)
        return Pairs(request, service, qos[service])
    owner = parts.services.provider[measured]
    by_owner = measured[np.argsort(owner, kind="stable")]
    size = np.bincount(owner, minlength=len(parts.providers))
    provider = access & 0xFFFFFFFF
    count = size[provider]
    options.limits.enforce("pairs", int(count.sum()), "The tables imply", advice)
    shift = (np.cumsum(size) - size)[provider] - (np.cumsum(count) - count)
    request = np.repeat((access >> 32).astype(np.int32), count)
    service = by_owner[np.arange(len(request)) + np.repeat(shift, count)]
    if not (owner[1:] >= owner[:-1]).all():
        service = service[np.argsort(pair_keys(request, service), kind="stable")]
    return Pairs(request, service, qos[service])


def _overriding(own: Pairs, shared: Pairs) -> Pairs:
    """Merge two sets of pairs. Where both have a pair, `own` wins."""
    if len(own) == 0:
        return shared
    request, service = (
        np.append(own.request, shared.request),
        np.append(own.service, shared.service),
    )
    first = np.unique(pair_keys(request, service), return_index=True)[1]
    return Pairs(request[first], service[first], np.append(own.measure, shared.measure)[first])
