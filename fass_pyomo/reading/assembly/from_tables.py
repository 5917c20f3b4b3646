"""Join the tables into a problem, and check them against each other."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fass_pyomo.common.phrases import listed
from fass_pyomo.errors import InputError
from fass_pyomo.parts import Pairs, pair_keys
from fass_pyomo.problem import Problem
from fass_pyomo.reading.assembly.allotment import allotted
from fass_pyomo.reading.assembly.counts import Counts
from fass_pyomo.reading.assembly.opening import read_tables
from fass_pyomo.reading.assembly.pairs import (
    allowed,
    distinct_pairs,
    overriding,
    shared_pairs,
    valued_pairs,
    with_unlisted,
)
from fass_pyomo.reading.assembly.parts import Parts
from fass_pyomo.reading.assembly.spellings import settle_spellings
from fass_pyomo.reading.faults import Faults
from fass_pyomo.reading.formats.document import Document
from fass_pyomo.reading.options import ReadOptions
from fass_pyomo.reading.schema import TABLES, squeezed
from fass_pyomo.reading.shapes.records import Preferences, Records, Valuation

_RULES = ("pin", "forbid")


def problem_from_arguments(given: Mapping[str, Any]) -> Problem:
    """`given` has the tables and the options of `Problem.from_tables`."""
    options = ReadOptions(**{name: own for name, own in given.items() if name not in TABLES})
    return problem_from_frames({name: given[name] for name in TABLES}, options)


def problem_from_frames(frames: Mapping[str, Any], options: ReadOptions) -> Problem:
    documents = {
        name: Document(frame, f"the {name} table", is_in_memory=True)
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
    tables = read_tables(documents, options, faults)
    if gap := _what_is_lacking(tables):
        faults.add(gap)
        faults.raise_any()
    settle_spellings(tables, options)
    parts, scores = Parts(tables, options), tables.get("scores")
    pairs, valuation = Pairs(), Valuation("qos")
    if isinstance(scores, Preferences):
        valuation = scores.valuation
        pairs = valued_pairs(
            scores, parts, scores.value_column, valuation.measure == "score", options
        )
    elif "qos" in tables:
        pairs = valued_pairs(
            tables["qos"], parts, "qos", _higher_qos_is_better("qos", options), options
        )
    rules = _rules(tables["rules"], parts) if "rules" in tables else Pairs()
    access = None
    if "access" in tables:
        access = np.unique(pair_keys(*parts.keys(tables["access"])))
    faults.raise_any()
    if options.unlisted is not None:
        pairs, valuation = with_unlisted(pairs, valuation, parts, options)
    elif scores is not None:
        _warn_of_silence(pairs, valuation, parts, options)
    pairs = allowed(pairs)
    options.limits.enforce("pairs", len(pairs), "The tables list")
    if access is not None:
        keys = pair_keys(pairs.request, parts.services.provider[pairs.service])
        pairs = pairs.where(np.isin(keys, access))
    if scores is None and "qos" in tables.get("services", ()):
        shared = shared_pairs(parts, tables["services"].numbers["qos"], access, options)
        pairs = overriding(pairs, shared)
    counts = Counts(tables, parts, options, faults)
    demand, pairs = counts.demands(), replace(pairs, size=counts.sizes(pairs))
    faults.raise_any()
    for table in tables.values():
        table.give_account()
    problem = Problem(
        parts.requests,
        parts.services,
        parts.providers,
        pairs,
        valuation.measure,
        pins=rules.where(rules.measure == _RULES.index("pin")),
        forbids=rules.where(rules.measure == _RULES.index("forbid")),
        objective=options.objective,
        higher_qos_is_better=_higher_qos_is_better(valuation.measure, options),
        decimals=options.decimals,
        extras={
            name: pd.DataFrame(columns).set_axis(parts.index(table))
            for name, table in tables.items()
            if (columns := table.extra_columns() | counts.columns_of(table))
        },
        sources=sources,
        value_words=dict(valuation.words),
    )
    return replace(allotted(problem, options, demand), how_read=options.account.close())


def _warn_of_silence(
    pairs: Pairs, valuation: Valuation, parts: Parts, options: ReadOptions
) -> None:
    has_pair = np.zeros(len(parts.requests), dtype=bool)
    has_pair[pairs.request] = True
    if not has_pair.all():
        value = "last" if valuation.measure == "cost" else "0"
        options.account.tell(
            f"No service is listed for {listed(parts.requests.names[~has_pair])}. To let everyone "
            f"take what was left blank, pass a value as in --unlisted {value}."
        )


def _what_is_lacking(tables: Mapping[str, Records]) -> str | None:
    """Say why these tables do not add up to a problem, if they do not."""
    if "scores" in tables:
        for column in ("max_qos", "min_qos"):
            if column in tables.get("requests", ()):
                return (
                    f"{tables['requests'].label} has a {column}, but a scores table gives "
                    "no QoS to limit. Remove the column, and leave those pairs out of the scores."
                )
    elif "qos" not in tables and "qos" not in tables.get("services", ()):
        where = tables["services"].label if "services" in tables else "a services table"
        return (
            f"Nothing gives the pairs a value. Add a column 'qos' to {where} (or point to yours "
            "with --column qos=NAME), a qos table, or a scores table."
        )
    elif "requests" not in tables and not any(len(tables.get(n, ())) for n in ("qos", "access")):
        return "There are no requests. Add a requests table, with a column 'request'."
    elif "services" not in tables and len(tables["qos"]) == 0:
        return f"{tables['qos'].label} has no rows below its header. Add some."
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


def _rules(table: Records, parts: Parts) -> Pairs:
    """Return the ruled pairs, with each rule's position in _RULES as its measure."""
    column = table.names["rule"]
    words = [squeezed(word) for word in column.distinct.to_pylist()]
    kind = np.array([_RULES.index(w) if w in _RULES else np.nan for w in words])[column.codes]
    wrong = np.setdiff1d(np.flatnonzero(np.isnan(kind)), column.blank)
    table.fault(wrong, "rule", "is not a rule. Write 'pin' or 'forbid'.")
    return allowed(distinct_pairs(table, parts, "rule", kind)[0])
