"""Where the engine keeps its numbers: in arrays for the compiler, in lists for the interpreter.

The same code reads both. The interpreter is much faster on lists than on arrays of records.
"""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Records = Any
"""A row of records. One record holds what a step reads together, so it is one cache miss."""
Record = Any


def record(**fields: type) -> np.dtype:
    return np.dtype(list(fields.items()), align=True)


class Arrays:
    @staticmethod
    def empty(count: int, kind: Any) -> Any:
        """Only the part that is written to takes up memory."""
        return np.empty(count, kind)

    @staticmethod
    def zeros(count: int, kind: Any) -> Any:
        return np.zeros(count, kind)

    @staticmethod
    def given(numbers: NDArray[Any], kind: type) -> Any:
        """One set of types, so one compilation. Numba also tells read-only arrays from others."""
        return np.require(numbers, kind, ["C", "W"])

    @staticmethod
    def field(records: Records, name: str) -> NDArray[Any]:
        return records[name]


class Lists:
    @staticmethod
    def zeros(count: int, kind: Any) -> Any:
        names = np.dtype(kind).names
        if names is None:
            return [0] * count
        make = _record_class(names)
        return [make() for _ in range(count)]

    empty = zeros

    @staticmethod
    def given(numbers: NDArray[Any], kind: type) -> Any:
        return numbers.astype(kind, copy=False).tolist()

    @staticmethod
    def field(records: Records, name: str) -> NDArray[Any]:
        return np.array([getattr(own, name) for own in records])


Storage = type[Arrays] | type[Lists]


@cache
def _record_class(names: tuple[str, ...]) -> type:
    return type("Record", (), dict.fromkeys(names, 0))
