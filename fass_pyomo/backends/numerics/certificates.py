"""Test whether values and duals prove each other optimal for an LP.

Every sum is judged against the sizes of its own terms, so no choice of units changes a verdict.
What passes is exactly optimal once each coefficient may move by that share of itself.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from fass_pyomo.backends.matrix import LinearProgram, Rows
from fass_pyomo.backends.numerics.equilibration import parts
from fass_pyomo.backends.numerics.tolerance import RELATIVE, TOLERANCE
from fass_pyomo.common.arrays import Floats


class Certificate(NamedTuple):
    """A positive dual or reduced cost holds a row or a column at its lower bound in every optimal
    solution, and a negative one at its upper bound. What is only rounding has been set to 0.
    """

    values: Floats
    duals: Floats
    reduced: Floats
    error: float
    """The largest share of its terms by which a sum fails."""
    primal_miss: float
    """The most by which a row fails, among those that fail by more than rounding."""
    dual_miss: float
    """The same of a reduced cost."""


def certify(
    program: LinearProgram, values: Floats, duals: Floats, noise: Floats | float
) -> Certificate:
    """Clean a solver's answer to a well-scaled LP, and judge it. `noise` may be left of a 0."""
    (matrix, lower, upper), row = program.rows, program.rows.entry_rows
    values = np.minimum(np.maximum(values, program.lower), program.upper)
    slack = np.abs(matrix @ values - np.where(duals > 0, lower, upper))
    rounding = RELATIVE * np.bincount(row, np.abs(matrix.data * values[matrix.indices]), len(lower))
    duals = _without_noise(program, np.where(slack <= np.abs(duals) + rounding, duals, 0))
    terms, width = matrix.data * duals[row], len(values)
    reduced = program.cost - np.bincount(matrix.indices, terms, width)
    weight = np.abs(program.cost) + np.bincount(matrix.indices, np.abs(terms), width)
    reduced[np.abs(reduced) <= TOLERANCE * weight] = 0
    due = np.where(reduced > 0, program.lower, program.upper)
    values = np.where((reduced != 0) & (np.abs(values - due) <= 1e3 * noise), due, values)
    astray = (reduced != 0) & (values != due)
    held = program.rows.held_by(duals)
    miss, share = misses(held, values)
    while (failing := share > RELATIVE).any():
        suspects = np.zeros(width, dtype=bool)
        suspects[matrix.indices[failing[row]]] = True
        suspects &= (values != 0) & (np.abs(values) <= noise) & (reduced == 0)
        suspects &= (program.lower <= 0) & (program.upper >= 0)
        if not suspects.any():
            break
        values = np.where(suspects, 0, values)
        miss, share = misses(held, values)
    wrong = np.abs(reduced[astray])
    error = max(share.max(initial=0), (wrong / weight[astray]).max(initial=0))
    return Certificate(
        values, duals, reduced, error, miss[failing].max(initial=0), wrong.max(initial=0)
    )


def misses(rows: Rows, values: Floats) -> tuple[Floats, Floats]:
    """Return by how much each row is missed, and that as a share of its terms and its bound."""
    (matrix, lower, upper), row = rows, rows.entry_rows
    terms = matrix.data * values[matrix.indices]
    total = np.bincount(row, terms, len(lower))
    nearest = np.minimum(np.maximum(total, lower), upper)
    miss, size = (
        np.abs(total - nearest),
        np.bincount(row, np.abs(terms), len(lower)) + np.abs(nearest),
    )
    return miss, miss / np.where(size > 0, size, 1)


def _without_noise(program: LinearProgram, duals: Floats) -> Floats:
    """Keep the duals that the objective leads to, through terms that count in their columns.

    Size alone cannot tell: along a chain of rows, a true dual may fall to any size.
    """
    sizes, costs = np.abs(duals), np.abs(program.cost)
    if not costs.any():
        return np.zeros_like(duals)
    if (sizes[sizes > 0] > 1e-6 * costs.max()).all():
        return duals
    matrix, row = program.rows.matrix, program.rows.entry_rows
    terms = np.abs(matrix.data) * sizes[row]
    least = TOLERANCE / 10 * (costs + np.bincount(matrix.indices, terms, len(costs)))
    counts = terms > least[matrix.indices]
    part = parts(csr_array((terms[counts], (row[counts], matrix.indices[counts])), matrix.shape))
    return np.where(np.isin(part[: len(duals)], part[len(duals) :][costs > least]), duals, 0)
