"""Shrink the bounds and the big Ms, which no scaling can bring in line with their rows."""

from dataclasses import replace

import numpy as np

from fass_pyomo.backends.numerics.inequalities import HUGE, Inequalities
from fass_pyomo.common.arrays import Bools, Floats
from fass_pyomo.common.clock import Clock

_PASSES = 20
_WORTHWHILE = 16
"""A coefficient is left as the user wrote it unless it shrinks by this factor."""


def tightened_bounds(
    rows: Inequalities, lower: Floats, upper: Floats, whole: Bools, own: Bools, clock: Clock
) -> tuple[Floats, Floats]:
    """Return bounds under which the other columns can take just the same values as before.

    The `own` columns are in no other row and have no cost. So besides what the rows forbid, they
    can do without whatever no row asks of them. Bounds that cross mean that nothing is feasible.
    """
    lower = np.where(lower < -HUGE, -np.inf, np.minimum(lower, HUGE))
    upper = np.where(upper > HUGE, np.inf, np.maximum(upper, -HUGE))
    rising, column = rows.number > 0, rows.column
    for _ in range(_PASSES):
        clock.check()
        lower, upper = np.where(whole, [np.ceil(lower), np.floor(upper)], [lower, upper])
        if (lower > upper).any():
            break
        before = np.array([lower, upper])
        allowed = _limits(rows, lower, upper)
        np.minimum.at(upper, column[rising], allowed[rising])
        np.maximum.at(lower, column[~rising], allowed[~rising])
        # Past this value a row holds whatever the other variables do.
        enough = _limits(rows.negated(), lower, upper)
        least, most = np.minimum(upper, 0), np.maximum(lower, 0)
        np.maximum.at(most, column[~rising], enough[~rising])
        np.minimum.at(least, column[rising], enough[rising])
        least, most = np.where(whole, [np.floor(least), np.ceil(most)], [least, most])
        upper = np.where(own, np.minimum(upper, most), upper)
        lower = np.where(own, np.maximum(lower, least), lower)
        if np.allclose(before, [lower, upper], rtol=0.05, atol=0):
            break
    lower, upper = np.where(whole, [np.ceil(lower), np.floor(upper)], [lower, upper])
    return lower, upper


def _limits(rows: Inequalities, lower: Floats, upper: Floats) -> Floats:
    """Return, for each entry, how far its row lets its variable go if the others do their best."""
    best = rows.best(lower, upper)
    endless = np.isinf(best)
    best[endless] = 0
    room, margin = rows.room(best)
    step = (room + margin)[rows.row] / rows.number
    outward = np.sign(rows.number)
    limit = best + step + outward * 1e-11 * (np.abs(best) + np.abs(step))
    known = (rows.count(endless)[rows.row] == endless) & (np.abs(limit) <= HUGE)
    return np.where(known, limit, outward * np.inf)


def tightened_rows(rows: Inequalities, lower: Floats, upper: Floats, whole: Bools) -> Inequalities:
    """Drop the rows that always hold, and cut each big M down to what its row can be missed by."""
    worst = rows.best(upper, lower)
    endless = rows.count(np.isinf(worst)) > 0
    worst[np.isinf(worst)] = 0
    room, margin = rows.room(worst)
    excess = np.where(endless, np.inf, -room - margin)
    # One step of such a variable away from its worst bound settles the row, however large it is.
    big = whole[rows.column] & (np.abs(rows.number) > _WORTHWHILE * excess[rows.row])
    big &= (excess[rows.row] > 0) & (lower < upper)[rows.column]
    number = np.where(big, np.copysign(excess[rows.row], rows.number), rows.number)
    changed = rows.count(big) > 0
    start = replace(rows, number=-number, bound=np.where(changed, -excess, 0))
    bound, margin = start.room(worst)
    cut = replace(rows, number=number, bound=np.where(changed, bound + margin, rows.bound))
    return cut.without(excess <= 0)
