"""Give a solver rows and variables of a size that it can handle, at the price of loosening some."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fass_pyomo.backends.matrix import Rows
from fass_pyomo.backends.numerics.inequalities import Inequalities
from fass_pyomo.backends.numerics.tightening import tightened_bounds, tightened_rows
from fass_pyomo.common.arrays import Bools, Floats
from fass_pyomo.common.clock import Clock

_HALF_SPAN = 10
"""A solver sees coefficients from 2^-10 to 2^10."""
_LARGEST_WHOLE = 2.0**16
"""An `own` integer variable that runs beyond this is given to the solver as a continuous one."""
_LARGEST_BOUND = 2.0**24
_LARGEST_EXACT = 2.0**48
"""The largest bound where a column that must keep its unit runs that far."""


class Relaxation(NamedTuple):
    """Rows over the variables `(value - origin) / unit`, which the bounds are of too."""

    rows: Rows
    lower: Floats
    upper: Floats
    whole: Bools
    origin: Floats
    unit: Floats


def relaxation(
    given: Rows,
    lower: Floats,
    upper: Floats,
    whole: Bools,
    own: Bools,
    clock: Clock,
    costless: bool = True,
) -> Relaxation | None:
    """Return well-scaled rows that allow the integer columns all that `given` does, or more.

    That does not go for the `own` columns, which are in no other row. Only they get a
    unit. If they are `costless`, they also lose the values that no row asks of them.
    Returns None if the rows are plainly infeasible.
    """
    with np.errstate(all="ignore"):
        rows = Inequalities.of(given, whole)
        lower, upper = tightened_bounds(rows, lower, upper, whole, own & costless, clock)
        if (lower > upper).any():
            return None
        rows = tightened_rows(rows, lower, upper, whole)
        origin = np.clip(0, lower, upper)
        rows = _moved(rows, origin[rows.column]).without(entries=(lower == upper)[rows.column])
        origin[~own & (lower == upper)] = 0
        lower, upper = lower - origin, upper - origin
        unit = _units(rows, np.maximum(-lower, upper), whole, own, clock)
        whole = whole & (unit <= _LARGEST_WHOLE)
        unit = np.where(whole, 1, np.ldexp(0.5, np.frexp(unit)[1]))
        lower, upper = lower / unit, upper / unit
        rows = _narrowed(replace(rows, number=rows.number * unit[rows.column]), lower, upper)
        empty = rows.count(rows.number != 0) == 0
        if (empty & (rows.bound < 0)).any():
            return None
        is_wide = (~own & (np.maximum(-lower, upper) > _LARGEST_WHOLE)).any()
        largest = _LARGEST_EXACT if is_wide else _LARGEST_BOUND
        rows = _centred(rows.without(empty), largest)
    lower[lower < -largest], upper[upper > largest] = -np.inf, np.inf
    return Relaxation(rows.as_rows(len(unit)), lower, upper, whole, origin, unit)


def _moved(rows: Inequalities, values: Floats) -> Inequalities:
    """Take the terms at these values, one for each entry, over to the bounds."""
    room, margin = rows.room(values)
    return replace(rows, bound=np.where(rows.count(values != 0) > 0, room + margin, rows.bound))


def _units(rows: Inequalities, reach: Floats, whole: Bools, own: Bools, clock: Clock) -> Floats:
    """Estimate how large each variable gets, in a way that no choice of the user's units changes.

    Binary variables are of size 1. From them sizes spread through the rows: a variable is as large
    as it must be to balance the others, or to meet a bound that 0 does not.
    """
    unit, size = np.where(own, 0.0, 1.0), np.abs(rows.number)
    while (waiting := unit[rows.column] == 0).any():
        clock.check()
        others = rows.largest(size * unit[rows.column])[rows.row]
        guess = np.maximum(others, -rows.bound[rows.row]) / size
        reached = waiting & (guess > 0) & np.isfinite(guess)
        # A bound alone is a last resort: it may be no more than the margin that `_moved` left.
        if (reached & (others > 0)).any():
            reached &= others > 0
        elif not reached.any():  # what is left has no tie to any binary variable
            reached, guess = waiting, np.where(np.isfinite(reach), reach, 1)[rows.column]
        least, most = np.full(len(unit), np.inf), np.zeros(len(unit))
        np.minimum.at(least, rows.column[reached], guess[reached])
        np.maximum.at(most, rows.column[reached], guess[reached])
        found = np.clip(np.minimum(np.sqrt(least) * np.sqrt(most), reach), 1e-150, 1e150)
        unit = np.where(most > 0, np.maximum(found, whole), unit)
    return np.where(unit > 0, unit, 1)


def _narrowed(rows: Inequalities, lower: Floats, upper: Floats) -> Inequalities:
    """Give each term that is too small for its row its best value. With none, the row goes."""
    size = np.abs(rows.number)
    small = size < np.ldexp(rows.largest(size), -2 * _HALF_SPAN)[rows.row]
    best = np.where(small, rows.best(lower, upper), 0)
    endless = np.isinf(best)
    return _moved(rows, np.where(endless, 0, best)).without(rows.count(endless) > 0, small)


def _centred(rows: Inequalities, largest: float) -> Inequalities:
    """Scale each row so that its coefficients start at 1, or lower if they span too much."""
    size = np.abs(rows.number)
    at_most = _HALF_SPAN - np.frexp(rows.largest(size))[1]
    rows = rows.times(np.minimum(np.ceil(np.log2(rows.largest(1 / size))), at_most).astype(int))
    bound = np.maximum(rows.bound, -largest)
    return replace(rows, bound=bound).without(bound > largest)
