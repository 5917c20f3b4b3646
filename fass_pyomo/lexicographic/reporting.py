"""Turn the record of a loop into a result, in the user's own names and signs."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from fass_pyomo.backends.numerics.tolerance import TOLERANCE
from fass_pyomo.common.arrays import Floats, Ints
from fass_pyomo.common.clock import Clock
from fass_pyomo.common.phrases import counted, number, printable
from fass_pyomo.lexicographic.answer import LeximinResult
from fass_pyomo.lexicographic.extraction import Extraction
from fass_pyomo.lexicographic.form import Fixing, Progress, ceilings
from fass_pyomo.lexicographic.record import stop_note

_COLUMNS = ["round", "settled", "value", "constraints", "fixing", "seconds"]
_MOST_NAMES = 3


def result_of(
    source: Extraction,
    solution: Floats,
    record: Progress,
    maximize: bool,
    solver: str,
    stop: BaseException | None,
) -> LeximinResult:
    form, sign = source.form, 1 if maximize else -1
    gains, notes, bound = (form.gains @ solution + form.constants)[:-1], [], None
    interrupted = isinstance(stop, KeyboardInterrupt)
    if record.tolerance > TOLERANCE:
        notes.append(
            "The closest values could not be told apart, as happens with a big M or many near "
            f"ties. So the proof only rules out gains of more than {record.tolerance:g} times the "
            "outcomes' size."
        )
    if stop is not None:
        notes.append(stop_note(interrupted, "solution", record.proven, form.count))
        if record.proven < form.count:
            bound = sign * _bound(source, record, gains) + 0.0
            notes[-1] += _next_value(sign * np.sort(gains)[record.proven] + 0.0, bound)
        elif form.has_then:
            notes[-1] += " The expression then is not proven least."
    return LeximinResult(
        pd.Series(sign * gains + 0.0, source.index, name=source.name),
        maximize,
        status="optimal" if stop is None else "time_limit",
        method="integer" if form.whole.any() else "continuous",
        solver=solver,
        proven=record.proven,
        bound=bound,
        tolerance=record.tolerance,
        rounds=_rounds(source, record, sign),
        seconds=record.elapsed,
        interrupted=interrupted,
        notes=tuple(notes),
    )


def _bound(source: Extraction, record: Progress, gains: Floats) -> float:
    form, bound = source.form, record.bound
    if not np.isfinite(bound):
        most = ceilings(form.gains, form.constants, *form.implied_bounds(Clock()))[:-1]
        named = [outcome for row in record.rounds for outcome in row["fixing"].outcomes.tolist()]
        bound = np.sort(np.delete(most, named))[record.proven - len(named)]
    return float(max(bound, np.sort(gains)[record.proven]))


def _next_value(value: float, bound: float) -> str:
    limit = f"cannot be better than {number(bound)}" if np.isfinite(bound) else "has no known bound"
    return f" The next is {number(value)}, and {limit}."


def _rounds(source: Extraction, record: Progress, sign: int) -> pd.DataFrame:
    rows, constraints = [], 0
    for row in record.rounds:
        fixing: Fixing = row["fixing"]
        value = sign * fixing.level + 0.0
        constraints += (len(fixing.outcomes) or 1) + len(fixing.rows) + len(fixing.columns)
        text = _in_words(source, fixing, value)
        rows.append((row["round"], row["settled"], value, constraints, text, row["seconds"]))
    return pd.DataFrame(rows, columns=_COLUMNS)


def _in_words(source: Extraction, fixing: Fixing, value: float) -> str:
    who = _some(fixing.outcomes, source.outcome_name) or f"any {counted(fixing.settled, 'outcome')}"
    rows = _some(fixing.rows, lambda row: source.constraints[row].name)
    columns = _some(fixing.columns, lambda column: source.variables[column].name)
    parts = [f"{who} at {value:.6g}", rows and f"{rows} tight", columns and f"{columns} at a bound"]
    return printable("; ".join(filter(None, parts)))


def _some(items: Ints, name: Callable[[int], str]) -> str:
    rest = f" and {len(items) - _MOST_NAMES:,} more" if len(items) > _MOST_NAMES else ""
    return ", ".join(map(name, items[:_MOST_NAMES].tolist())) + rest
