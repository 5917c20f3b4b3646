"""By how much a row may be missed and still hold. This is room for rounding, and for no more."""

import numpy as np
from scipy.sparse import csr_array

from fass_pyomo.common.arrays import Bools, Floats

RELATIVE = 1e-12
"""Of the sizes of a row's terms, added up. So 0.1 + 0.2 <= 0.3 holds."""
TOLERANCE = 1e-9
"""The same for sums over a solver's continuous values and duals, where RELATIVE is out of reach."""
_WHOLE_UP_TO = 2.0**50
"""Beyond this, most floats are whole by accident."""
_NOISE_BITS = 12


def most_slack(matrix: csr_array, whole: Bools) -> Floats:
    """Return a cap for each row, so that the slack of large terms never swallows a small one.

    It is half the smallest step of an integer variable, and a quarter if all steps are whole.
    """
    row = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    size, steps = np.abs(matrix.data), whole[matrix.indices]
    largest = np.zeros(matrix.shape[0])
    np.maximum.at(largest, row, size)
    # What rounding leaves of a 0, as in `weight - mean`, is tiny and has only a few bits.
    few_bits = np.frexp(size)[0] * 2**_NOISE_BITS % 1 == 0
    steps &= ~(few_bits & (size < np.minimum(RELATIVE * largest[row], 2.0**-20)))
    rounded = (size != np.rint(size)) | (size > _WHOLE_UP_TO)
    cap = np.where(np.bincount(row[rounded], minlength=matrix.shape[0]) > 0, np.inf, 0.25)
    np.minimum.at(cap, row[steps], size[steps] / 2)
    return cap
