"""Names for the array types, and the few array idioms that several layers share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Bools = NDArray[np.bool_]
Floats = NDArray[np.float64]
Ints = NDArray[np.signedinteger[Any]]


def row_starts(row: Ints, rows: int) -> Ints:
    """Return the `rows + 1` offsets at which each row begins in the sorted array `row`."""
    return np.searchsorted(row, np.arange(rows + 1, dtype=row.dtype))


def totals(group: Ints, amount: NDArray[Any], groups: int) -> Ints:
    """Sum whole amounts by group, exactly."""
    result = np.zeros(groups, dtype=np.int64)
    np.add.at(result, group, amount.astype(np.int64, copy=False))
    return result


def positions(keys: NDArray[Any], wanted: NDArray[Any]) -> Ints:
    """Return where each of `wanted` stands in the sorted array `keys`, or -1 if it is absent."""
    if len(keys) == 0:
        return np.full(len(wanted), -1)
    found = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return np.where(keys[found] == wanted, found, -1)


def earlier_equals(keys: Ints) -> Ints:
    """Return how many equal keys stand before each."""
    order = np.argsort(keys, kind="stable")
    places = np.empty(len(keys), dtype=np.int64)
    places[order] = np.arange(len(keys)) - np.searchsorted(keys[order], keys[order])
    return places
