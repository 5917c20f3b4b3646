"""Find rows that cannot hold together, with a proof."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, hstack

from fass_pyomo.backends.matrix import Rows, linear_program
from fass_pyomo.backends.numerics.equilibration import Units
from fass_pyomo.backends.numerics.tolerance import RELATIVE
from fass_pyomo.backends.proving import Prover
from fass_pyomo.common.arrays import Floats, Ints


class Conflict(NamedTuple):
    """The sum of the rows, each times its weight, falls short of its bound by `amount` or more.

    A row with a positive weight enters with its lower bound, and the others with their upper.
    """

    weights: Floats
    amount: float
    rounding: float
    """An amount no larger than this would prove nothing."""
    columns: Ints
    """The variables whose bounds it rests on."""


def find_conflict(rows: Rows, lower: Floats, upper: Floats, prover: Prover) -> Conflict | None:
    """Return None if the rows hold together, up to rounding.

    All rows may give way by one common amount, which is made least. The duals are the weights.
    """
    row, is_upper = np.nonzero(np.column_stack([rows.lower > -np.inf, rows.upper < np.inf]))
    matrix, low, high = rows.take(row)
    give = np.where(is_upper, -1, 1) / Units(rows).row[row]
    sides = Rows(
        csr_array(hstack([matrix, csr_array(give[:, None])], format="csr")),
        np.where(is_upper, -np.inf, low),
        np.where(is_upper, high, np.inf),
    )
    cost = np.append(np.zeros(len(lower)), 1)
    found = prover.best(linear_program(sides, np.append(lower, 0), np.append(upper, np.inf), cost))
    amount = float(found.values[-1])
    rounding = RELATIVE * float(np.abs(found.duals) @ (abs(sides.matrix) @ np.abs(found.values)))
    if amount <= rounding:
        return None
    weights = np.bincount(row, found.duals, len(rows.lower)).astype(float)
    return Conflict(weights, amount, rounding, np.flatnonzero(found.reduced[:-1]))
