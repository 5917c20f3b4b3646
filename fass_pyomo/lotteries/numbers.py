"""Numbers that must come out the same on every machine."""

from fractions import Fraction

import numpy as np

from fass_pyomo.common.arrays import Floats
from fass_pyomo.common.choices import OBJECTIVE_NEEDS
from fass_pyomo.problem import Problem

_FEW_BITS = 2.0**-50
_LARGEST_DIVISOR = 10_000


def is_computed(problem: Problem) -> bool:
    """Whether the values come from a formula, and the user has not asked for them to be rounded."""
    return problem.decimals is None and bool(OBJECTIVE_NEEDS.get(problem.value_name))


def as_meant(value: float) -> Fraction:
    """Return the short decimal or the simple fraction that a float stands for, within a few bits.

    Then half of 0.1 and half of 0.5 tie with 0.3, as they do on paper.

    >>> as_meant(0.1 + 0.2), as_meant(2 / 3)
    (Fraction(3, 10), Fraction(2, 3))
    """
    if value.is_integer() and abs(value) <= 2**53:
        return Fraction(value)
    near = _FEW_BITS * abs(value)
    if abs(float(short := f"{value:.13g}") - value) <= near:
        return Fraction(short)
    simple = Fraction(value).limit_denominator(_LARGEST_DIVISOR)
    return simple if abs(float(simple) - value) <= near else Fraction(repr(value))


def scattered(count: int, seed: int = 0) -> Floats:
    """Return numbers from 0 to 1 that look random. Unlike NumPy's, no upgrade changes them.

    The method is SplitMix64 (Steele, Lea and Flood, 2014).

    >>> scattered(2).round(4)
    array([0.8833, 0.4315])
    """
    state = np.arange(1, count + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    state += np.uint64(seed % 2**64)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        state = (state ^ (state >> np.uint64(shift))) * np.uint64(factor)
    return (state >> np.uint64(11)) / 2.0**53
