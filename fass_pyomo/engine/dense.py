"""Cut a dense matrix down to the pairs that a leximin assignment can use.

Every pair above the bottleneck is useless, so any threshold that leaves the problem feasible
gives the exact answer. A cost is an entry times `sign`, which is -1 to maximise.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fass_pyomo.common.arrays import Floats, Ints
from fass_pyomo.engine.jit import kernel, unsigned

EVERYTHING = float(np.finfo(float).max)
_BLOCK = 32
_FIRST, _GROWTH = 4, 3
"""The first cut keeps _FIRST ln n pairs a row, and each later one _GROWTH times as many."""


def thresholds(matrix: NDArray[Any], sign: float, capacity: Ints) -> Iterator[float]:
    """Yield rising thresholds, up to EVERYTHING.

    The first is enough for random costs. If it fails, one more look at the matrix gives a bound
    that the later ones start from.
    """
    rows, columns = matrix.shape
    flat = matrix.reshape(-1)
    # A stride that shares no factor with the width visits all columns alike.
    stride = max(1, len(flat) // (2 * (rows + columns)))
    while math.gcd(stride, columns) > 1:
        stride += 1
    sample = np.sort(sign * flat[::stride].astype(float))
    share = _FIRST * math.log(rows + columns) / (columns if rows <= capacity.sum() else rows)
    last = bound = -np.inf
    while share < 0.5:
        threshold = max(bound, sample[int(share * len(sample))])
        if last < threshold < EVERYTHING:
            yield threshold
            last = threshold
            bound = _bottleneck_bound(matrix, sign, capacity) if bound == -np.inf else bound
        share *= _GROWTH
    if last < bound < EVERYTHING:
        yield bound
    yield EVERYTHING


def _bottleneck_bound(matrix: NDArray[Any], sign: float, capacity: Ints) -> float:
    """Enough rows, and enough seats, must each have a pair within the threshold."""
    best = matrix.min if sign > 0 else matrix.max
    of_row, of_column = sign * best(axis=1).astype(float), sign * best(axis=0).astype(float)
    needed, order = min(len(of_row), capacity.sum()), np.argsort(of_column)
    last_column = order[np.searchsorted(np.cumsum(capacity[order]), needed)]
    return max(np.partition(of_row, needed - 1)[needed - 1], of_column[last_column])


@kernel
def extract(
    matrix: NDArray[Any],
    sign: float,
    threshold: float,
    start: Ints,
    column: Ints,
    cost: Floats,
    may_be_empty: int,
) -> bool:
    """List, row by row, the entries that are not above `threshold`. That includes NaN.

    Gives up, and returns False, once more than `may_be_empty` rows have none.
    """
    count = np.uint64(0)
    for row in range(matrix.shape[0]):
        line, first = matrix[row], count
        for block in range(0, len(line), _BLOCK):
            part = line[block : block + _BLOCK]
            # This test runs on whole vectors, and most blocks end with it.
            hits = 0
            for position in range(len(part)):
                hits += not sign * part[position] > threshold
            for position in range(len(part) if hits else 0):
                column[count] = block + position  # with no branch, which nothing could predict
                count += np.uint64(not sign * part[position] > threshold)
        for entry in range(first, count):
            cost[entry] = sign * line[unsigned(column[entry])]
        start[row + 1] = count
        may_be_empty -= count == first
        if may_be_empty < 0:
            return False
    return True
