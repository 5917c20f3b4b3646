"""Say why a model has no fairest solution, by the names of its components."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, hstack, identity, vstack

from fass_pyomo.backends.matrix import Rows, linear_program
from fass_pyomo.backends.proving import Prover
from fass_pyomo.common.arrays import Floats, Ints
from fass_pyomo.common.phrases import listed, quoted
from fass_pyomo.errors import InfeasibleError, InputError, SolverError
from fass_pyomo.lexicographic.conflicts import find_conflict
from fass_pyomo.lexicographic.extraction import Extraction
from fass_pyomo.lexicographic.form import Form

_MOST_NAMES = 8
_MANY_DIGITS = 7


def refuse_if_conflicting(source: Extraction, prover: Prover) -> None:
    """Raise InfeasibleError if the rows cannot hold, even with no variable held to whole values."""
    form = source.form
    if (conflict := find_conflict(form.rows, form.lower, form.upper, prover)) is None:
        return
    bounded = [source.variables[column].name for column in conflict.columns.tolist()]
    within = f" within the bounds of {listed(bounded, _MOST_NAMES)}" if bounded else ""
    raise InfeasibleError(_cannot_hold(source, np.flatnonzero(conflict.weights), within))


def whole_conflict(source: Extraction, is_infeasible: Callable[[Form], bool]) -> InfeasibleError:
    """Name few rows that allow no whole values. `is_infeasible` may say False if it cannot tell."""
    form, needed = source.form, np.arange(len(source.constraints))
    size = len(needed)
    while size > 1:
        size, place = (size + 1) // 2, 0
        while place < len(needed):
            rest = np.delete(needed, slice(place, place + size))
            if len(rest) and is_infeasible(replace(form, rows=form.rows.take(rest))):
                needed = rest
            else:
                place += size
    used = np.unique(form.rows.matrix[needed].indices)
    whole = [source.variables[column].name for column in used[form.whole[used]].tolist()]
    how = f" with whole values of {listed(whole, _MOST_NAMES)} within their bounds"
    return InfeasibleError(_cannot_hold(source, needed, how if whole else ""))


def refuse_if_unbounded(source: Extraction, prover: Prover) -> None:
    """Raise InputError if, from any solution, something can gain without end at no outcome's cost.

    In every other feasible model there is a fairest solution.
    """
    form = source.form
    if len(endless := _endless(form, np.arange(form.count), prover)):
        names = [source.outcome_name(outcome) for outcome in endless.tolist()]
        subject = "outcome {} is" if len(names) == 1 else "outcomes {} are"
        raise InputError(
            f"The {subject.format(listed(names, _MOST_NAMES))} unbounded: there is always a better "
            "value, at no cost to any other outcome. Look for a missing bound or constraint, and "
            "check whether higher or lower is better (maximize)."
        )
    if form.has_then and len(_endless(form, np.array([form.count]), prover)):
        raise InputError(
            "The expression then is unbounded: it falls without end among the fairest solutions. "
            "It is minimised, so put a minus before what should be high."
        )


def with_widest_row(source: Extraction, error: SolverError) -> SolverError:
    """Add a likely cause to a solver's failure: one sum with numbers of very different sizes."""
    form = source.form
    matrix = csr_array(vstack([form.rows.matrix, form.gains[: form.count]], format="csr"))
    if matrix.nnz == 0:
        return error
    filled, digits = np.flatnonzero(np.diff(matrix.indptr)), np.log10(np.abs(matrix.data))
    starts = matrix.indptr[filled]
    spans = np.maximum.reduceat(digits, starts) - np.minimum.reduceat(digits, starts)
    if spans.max() < _MANY_DIGITS:
        return error
    row, height = filled[spans.argmax()], len(source.constraints)
    name = source.constraints[row].name if row < height else source.outcome_name(row - height)
    return SolverError(
        f"{error}\nThe coefficients of {quoted(name)} differ by a factor of 1e{spans.max():.0f}, "
        "which may be the cause."
    )


def _endless(form: Form, asked: Ints, prover: Prover) -> Ints:
    """Return those of the asked gains that grow along a direction in which no outcome falls."""

    def cone(bounds: Floats) -> Floats:
        return np.where(np.isfinite(bounds), 0, bounds)

    count, width = asked[-1] + 1, len(form.lower)
    gains = csr_array(hstack([form.gains[:count], -identity(count)], format="csr"))
    own = Rows(form.rows.matrix, cone(form.rows.lower), cone(form.rows.upper))
    rows = Rows.stacked(
        own.widened(width + count), Rows(gains, np.zeros(count), np.full(count, np.inf))
    )
    most = np.isin(np.arange(count), asked).astype(float)
    lower, upper = np.append(cone(form.lower), np.zeros(count)), np.append(cone(form.upper), most)
    found = prover.best(linear_program(rows, lower, upper, np.append(np.zeros(width), -most)))
    return np.flatnonzero(found.values[width:] > 0.5)


def _cannot_hold(source: Extraction, rows: Ints, how: str) -> str:
    names = listed([source.constraints[row].name for row in rows.tolist()], _MOST_NAMES)
    what = (
        f"constraint {names} cannot hold"
        if len(rows) == 1
        else f"constraints {names} cannot all hold"
    )
    return f"The model is infeasible: the {what}{how}."
