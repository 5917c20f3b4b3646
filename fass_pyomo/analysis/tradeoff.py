"""The best revenue that each guarantee for the worst off allows."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fass_pyomo.analysis.asking import Question
from fass_pyomo.analysis.best_total import earnings, earns_as_much
from fass_pyomo.analysis.compare import revenue_of
from fass_pyomo.common.arrays import Floats
from fass_pyomo.errors import InputError
from fass_pyomo.network.network import Network
from fass_pyomo.outcomes import in_totals
from fass_pyomo.packing.gains import Gains
from fass_pyomo.problem import Problem
from fass_pyomo.result import Result


def tradeoff(
    problem: Problem,
    floors: Iterable[float] | None = None,
    *,
    points: int | None = 20,
    **options: Any,
) -> pd.DataFrame:
    """Return the best revenue for each floor on the worst value. `options` are those of `solve`.

    The columns are `floor`, the `worst` value reached and the `revenue`, which is the total value
    in a problem with no prices. Where a lower value is better, a floor is a ceiling. By default the
    floors run from the worst value of the best revenue to that of the leximin assignment: at most
    `points` of them, or every step of the curve with `points=None`. A floor that cannot be met
    gives NaN. No assignment beats a row in one of `worst` and `revenue` and equals it in the other.

    Examples
    --------
    >>> import fass_pyomo as fass
    >>> fass.tradeoff(fass.read([[2, 4], [4, 9]], maximize=True))
       floor  worst  revenue
    0    2.0    2.0     11.0
    1    4.0    4.0      8.0
    """
    if points is not None and points < 2:
        raise InputError("points must be at least 2, for the two ends of the curve.")
    question = Question.of(problem, options)
    sign = 1 if question.problem.maximize else -1
    fairest = question.fairest()
    limit = sign * fairest.values[0] if len(fairest.values) else -np.inf

    curve = (_TotalsCurve if in_totals(question.problem) else _Curve)(question.for_pyomo(), limit)
    if floors is not None:
        rows = [(floor, *curve.corner(sign * floor)) for floor in map(float, floors)]
    else:
        worst, revenue = curve.corner(-np.inf)
        rows = [(worst, worst, revenue)]
        grid = np.linspace(sign * worst, limit, points or 0)
        while (reached := sign * rows[-1][1]) < limit:
            target = grid[grid > reached].min(initial=limit) if points else reached
            floor = curve.next_floor(reached, target)
            rows.append((sign * floor, *curve.corner(floor)))
    return pd.DataFrame(rows, columns=["floor", "worst", "revenue"])


class _Curve:
    """Floors are on each pair's value with higher being better. None passes `limit`."""

    def __init__(self, question: Question, limit: float) -> None:
        self._question, self._limit = question, limit
        self._sign = 1 if question.problem.maximize else -1
        self._gain = gain = self._sign * question.problem.values
        self._floors = np.unique(gain[gain <= limit])
        self._solved: dict[int, Result] = {}

    def next_floor(self, reached: float, target: float) -> float:
        return self._floors[(self._floors > reached) & (self._floors >= target)].min()

    def corner(self, floor: float) -> tuple[float, float]:
        """Return the best worst value among the best revenues above a floor, and that revenue."""
        if floor > self._limit:
            return np.nan, np.nan
        first = best = self._richest(int(self._floors.searchsorted(floor)))
        # Most often the very next floor costs something. If not, take ever longer steps.
        step, too_high = 1, len(self._floors)
        while len(best.values) and (reached := self._place(best)) + 1 < too_high:
            trial = min(reached + step, (reached + too_high) // 2)
            if earns_as_much(_earnings(found := self._richest(trial)), _earnings(first)):
                best, step = found, 2 * step
            else:
                too_high = trial
        worst, revenue = np.array([best.metrics["worst"], revenue_of(best)], dtype=float)
        return worst, revenue

    def _place(self, result: Result) -> int:
        return int(self._floors.searchsorted(self._sign * result.values[0]))

    def _richest(self, place: int) -> Result:
        if place not in self._solved:
            floor = self._floors[place] if place else -np.inf
            above = self._question.forbidding(np.flatnonzero(self._gain < floor))
            result = above.solve(method="revenue", previous=None, seed=None)
            self._solved = {place: replace(result, model=None)}
        return self._solved[place]


class _TotalsCurve:
    """As `_Curve`, with the floors on each request's total."""

    def __init__(self, question: Question, limit: float) -> None:
        self._question, self._limit = question, limit
        self._gains = Gains(question.problem, Network.of(question.problem))
        self._sign = 1 if question.problem.maximize else -1

    def next_floor(self, reached: float, target: float) -> float:
        return min(max(self._gains.after(reached), self._gains.at_least(target)), self._limit)

    def corner(self, floor: float) -> tuple[float, float]:
        if floor > self._limit:
            return np.nan, np.nan
        first = best = self._richest(floor)
        high, gains = self._limit, self._gains
        while len(best.values) and (reached := self._sign * best.values[0]) < high:
            trial = gains.after(reached) if best is first else gains.between(reached, high)
            found = self._richest(trial)
            if self._sign * found.values[0] > reached and earns_as_much(
                _earnings(found), _earnings(first)
            ):
                best = found
            else:
                high = gains.before(trial)
        worst, revenue = np.array([best.metrics["worst"], revenue_of(best)], dtype=float)
        return worst, revenue

    def _richest(self, floor: float) -> Result:
        question = self._question
        if floor > self._gains.lowest:
            least = self._gains.loosened(np.array(self._gains.at_least(floor)))
            question = question.with_totals_from(float(least))
        return question.solve(method="revenue", previous=None, seed=None)


def _earnings(result: Result) -> Floats:
    return earnings(result.problem, result.choice)
