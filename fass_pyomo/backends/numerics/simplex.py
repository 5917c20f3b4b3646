"""Find a point within bounds on variables and on sums of them, in exact arithmetic.

This is the simplex method in the form of Dutertre and de Moura (2006). It starts from any point,
and pivots only where a bound is broken, so a solver's answer that is nearly right takes few steps.
"""

import math
from collections.abc import Callable
from fractions import Fraction

Combination = dict[int, Fraction]
"""A coefficient for each of some variables."""
Bound = Fraction | float
"""The only floats are the two infinities."""


class Tableau:
    """Variables are known by number. A bound may be changed at any time."""

    def __init__(self, check: Callable[[], None]) -> None:
        self._check = check
        self.value: dict[int, Fraction] = {}
        self.lower: dict[int, Bound] = {}
        self.upper: dict[int, Bound] = {}
        self._basic: dict[int, Combination] = {}

    def add(self, number: int, value: Fraction, lower: Bound, upper: Bound) -> None:
        self.value[number], self.lower[number], self.upper[number] = value, lower, upper

    def add_sum(self, number: int, terms: Combination, lower: Bound, upper: Bound) -> None:
        """Add a variable that is a combination of others."""
        own: Combination = {}
        for k, c in terms.items():
            for plain, share in self._basic.get(k, {k: Fraction(1)}).items():
                own[plain] = own.get(plain, 0) + c * share
        self._basic[number] = {k: c for k, c in own.items() if c}
        self.add(
            number, sum((c * self.value[k] for k, c in terms.items()), Fraction()), lower, upper
        )

    def conflict(self) -> Combination | None:
        """Move to a point within all bounds, or return a proof that there is none.

        The proof is a combination of variables that is always 0. Yet it is positive even when those
        with a positive weight are at their lower bounds, and the others at their upper.
        """
        for number in self.value.keys() - self._basic.keys():
            self._move(number, self._shortfall(number))
        # Always taking the lowest numbers is Bland's rule, which cannot cycle.
        while (broken := min(filter(self._shortfall, self._basic), default=None)) is not None:
            self._check()
            terms, shortfall = self._basic[broken], self._shortfall(broken)
            free = (k for k, c in terms.items() if self._can_move(k, (c > 0) == (shortfall > 0)))
            if (entering := min(free, default=None)) is None:
                sign = 1 if shortfall > 0 else -1
                return {broken: Fraction(sign)} | {k: -sign * c for k, c in terms.items()}
            self._move(entering, shortfall / terms[entering])
            self._pivot(broken, entering)
        return None

    def keep_highest(self, goal: int) -> None:
        """From a point within all bounds, raise a sum with no bounds of its own as far as it goes.

        Then hold whatever would lower it, which leaves exactly the points where it is highest.
        """
        is_stalled = False
        while True:
            self._check()
            terms = self._basic[goal]
            if not (rising := [k for k, c in terms.items() if self._can_move(k, c > 0)]):
                break
            # The steepest is faster, and the lowest cannot cycle.
            entering = min(rising) if is_stalled else max(rising, key=lambda k: abs(terms[k]))
            sign = 1 if terms[entering] > 0 else -1
            rates = {k: sign * own[entering] for k, own in self._basic.items() if entering in own}
            rates[entering] = Fraction(sign)
            step, leaving = min((self._room(k, rate), k) for k, rate in rates.items())
            self._move(entering, sign * Fraction(step))
            is_stalled = step == 0
            if leaving != entering:
                self._pivot(leaving, entering)
        for number in list(terms):
            self.lower[number] = self.upper[number] = self.value[number]
            for own in self._basic.values():
                own.pop(number, None)

    def drop(self, number: int) -> None:
        """Lift a variable's bounds."""
        self.lower[number], self.upper[number] = -math.inf, math.inf
        self._basic.pop(number, None)

    def _room(self, number: int, rate: Fraction) -> Bound:
        bound = self.upper[number] if rate > 0 else self.lower[number]
        return math.inf if isinstance(bound, float) else (bound - self.value[number]) / rate

    def _shortfall(self, number: int) -> Fraction:
        value, lower, upper = self.value[number], self.lower[number], self.upper[number]
        return Fraction(
            0 if lower <= value <= upper else (lower if value < lower else upper) - value
        )

    def _can_move(self, number: int, up: bool) -> bool:
        value = self.value[number]
        return value < self.upper[number] if up else value > self.lower[number]

    def _move(self, number: int, step: Fraction) -> None:
        if step:
            self.value[number] += step
            for basic, terms in self._basic.items():
                if number in terms:
                    self.value[basic] += step * terms[number]

    def _pivot(self, leaving: int, entering: int) -> None:
        old = self._basic.pop(leaving)
        pivot = old.pop(entering)
        new = {leaving: 1 / pivot} | {k: -c / pivot for k, c in old.items()}
        for terms in self._basic.values():
            if (factor := terms.pop(entering, None)) is not None:
                self._check()
                for k, c in new.items():
                    if total := terms.get(k, 0) + factor * c:
                        terms[k] = total
                    else:
                        del terms[k]
        self._basic[entering] = new
