"""Look for a fairer solution one step away, which needs no solver and so can catch one out."""

from collections.abc import Iterator

import numpy as np

from fass_pyomo.common.arrays import Floats
from fass_pyomo.common.clock import Clock
from fass_pyomo.lexicographic.form import Form
from fass_pyomo.lexicographic.integer.completion import Solution
from fass_pyomo.lexicographic.integer.gains import Gains


def fairer_neighbours(form: Form, gains: Gains, best: Solution, clock: Clock) -> Iterator[Floats]:
    """Yield whole values that differ from the best by 1 in one variable, and look fairer."""
    (matrix, lower, upper), row, values = form.rows, form.rows.entry_rows, best.values
    totals, by_column = matrix @ values, gains.matrix.tocsc()
    noise, before = 100 * best.noise.max(), _ranked(best.gains)
    for way in (1, -1):
        moved = totals[row] + way * matrix.data
        breaks = np.bincount(
            matrix.indices, (moved < lower[row]) | (moved > upper[row]), len(values)
        )
        free = (
            form.whole & (breaks == 0) & (form.lower <= values + way) & (values + way <= form.upper)
        )
        helps = np.bincount(gains.matrix.indices, way * gains.matrix.data > 0, len(values)) > 0
        for column in np.flatnonzero(free & helps).tolist():
            clock.check()
            own, after = slice(*by_column.indptr[column : column + 2]), best.gains.copy()
            after[by_column.indices[own]] += way * by_column.data[own]
            rise = _ranked(after) - before
            if (rise[rise != 0][:1] > noise).any():
                yield np.where(form.whole, values + way * (np.arange(len(values)) == column), 0)


def _ranked(gains: Floats) -> Floats:
    return np.append(np.sort(gains[:-1]), gains[-1])
