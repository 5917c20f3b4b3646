"""Rows over the binary variables that rule out a wrong answer, and no right one."""

import math
from collections.abc import Collection, Mapping
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from fass_pyomo.backends.matrix import Rows
from fass_pyomo.common.arrays import Floats

_MOST_STEPS = 2**20
"""The largest whole coefficient that a cut may have."""


class Miss(NamedTuple):
    """A sum of constraints that fails by `amount`, and what each binary variable adds to it."""

    weights: Mapping[int, Fraction]
    amount: Fraction


def cuts_for(misses: list[Miss], values: Floats) -> Rows:
    """Return rows that `values` break. Any right answer mends at least one of the misses."""
    menders = {column for miss in misses for column in _menders(miss, values)}
    cuts = [_lower_than({column: 1 if values[column] else -1 for column in menders}, values)]
    if len(misses) == 1 and (steps := _in_whole_steps(misses[0].weights)):
        cuts.append(_lower_than(steps, values))
    return Rows.stacked(*cuts)


def _menders(miss: Miss, values: Floats) -> list[int]:
    """Return variables of which one must flip. The rest could not mend the miss even together."""
    gains = sorted((abs(w), k) for k, w in miss.weights.items() if (w > 0) == bool(values[k]))
    rest = miss.amount
    for place, (gain, _) in enumerate(gains):
        if (rest := rest - gain) <= 0:
            return [column for _, column in gains[place:]]
    return []


def _in_whole_steps(weights: Mapping[int, Fraction]) -> dict[int, int]:
    """Return the weights as multiples of one step, such as a cent, if they are.

    Many answers then miss by the same hair, and a cut in whole steps rules out all of them.
    """
    step = common_step(set(map(abs, weights.values())))
    return {column: round(weight / step) for column, weight in weights.items()} if step else {}


def common_step(sizes: Collection[Fraction | float]) -> Fraction | None:
    """Return a step of which all these positive numbers are multiples, up to their rounding."""
    if not sizes:
        return None
    smallest, largest, parts = Fraction(min(sizes)), max(sizes), 1
    for size in sizes:
        ratio = Fraction(size) / smallest
        near = ratio.limit_denominator(_MOST_STEPS)
        parts = math.lcm(parts, near.denominator)
        if abs(near - ratio) * 10**14 > ratio or largest * parts > _MOST_STEPS * smallest:
            return None
    return smallest / parts


def _lower_than(weights: Mapping[int, int], values: Floats) -> Rows:
    columns = np.array(sorted(weights), dtype=np.int32)
    numbers = np.array([weights[column] for column in columns.tolist()], dtype=float)
    matrix = csr_array((numbers, columns, np.array([0, len(columns)], np.int32)), (1, len(values)))
    return Rows(matrix, np.array([-np.inf]), matrix @ values - 1)
