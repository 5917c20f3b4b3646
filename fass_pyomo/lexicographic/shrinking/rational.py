"""The rounds of a `Region`, in fractions. They take seconds at a few hundred variables."""

import math
from collections.abc import Callable
from fractions import Fraction
from itertools import count

from fass_pyomo.backends.matrix import Rows
from fass_pyomo.backends.numerics.simplex import Bound, Combination, Tableau
from fass_pyomo.common.arrays import Floats
from fass_pyomo.lexicographic.shrinking.proof import Outcome, row_entries


class RationalRegion:
    def __init__(self, rows: Rows, lower: Floats, upper: Floats, check: Callable[[], None]) -> None:
        self._width, self._numbers = len(lower), count()
        self._tableau = tableau = Tableau(check)
        for least, most in zip(lower.tolist(), upper.tolist(), strict=True):
            tableau.add(next(self._numbers), Fraction(least), Fraction(least), Fraction(most))
        for terms, least, most in zip(row_entries(rows), rows.lower, rows.upper, strict=True):
            self._add({k: Fraction(c) for k, c in terms.items()}, Fraction(least), Fraction(most))
        conflict = tableau.conflict()
        assert conflict is None

    @property
    def point(self) -> list[Fraction]:
        return [self._tableau.value[k] for k in range(self._width)]

    def keep_fairest(self, outcomes: list[Outcome]) -> None:
        tableau, waiting = self._tableau, [outcome for outcome in outcomes if outcome.terms]
        while waiting:
            lowest = min(
                constant + sum(c * tableau.value[k] for k, c in terms.items())
                for terms, constant in waiting
            )
            tableau.add(floor := next(self._numbers), lowest, -math.inf, math.inf)
            rises = [self._add(terms | {floor: Fraction(-1)}, -least) for terms, least in waiting]
            self._keep_highest({floor: Fraction(1)})
            rising = [
                k for k, rise in enumerate(rises) if tableau.lower[rise] < tableau.upper[rise]
            ]
            for k in rising:
                tableau.drop(rises[k])
            waiting = [waiting[k] for k in rising]

    def keep_cheapest(self, cost: Floats) -> None:
        self._keep_highest({k: -Fraction(own) for k, own in enumerate(cost.tolist())})

    def _keep_highest(self, terms: Combination) -> None:
        self._tableau.keep_highest(goal := self._add(terms))
        self._tableau.drop(goal)

    def _add(self, terms: Combination, lower: Bound = -math.inf, upper: Bound = math.inf) -> int:
        self._tableau.add_sum(number := next(self._numbers), terms, lower, upper)
        return number
