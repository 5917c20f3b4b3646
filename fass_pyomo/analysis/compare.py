"""The methods side by side, and what fairness costs."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from fass_pyomo.analysis.asking import Question
from fass_pyomo.errors import InputError, SolverError
from fass_pyomo.methods.selection import refuse_unknown_method
from fass_pyomo.problem import Problem
from fass_pyomo.result import Result
from fass_pyomo.solving import solve

_PAPER_WORK = 1_000_000
"""The paper's method solves the whole LP for each request. Past this, it is not run by default."""


def compare(problem: Problem, methods: Iterable[str] | None = None, **options: Any) -> pd.DataFrame:
    """Solve by several methods, and return a row for each. `options` are those of `solve`.

    The default methods are "exact", "paper", "revenue" and "random". `leximin` says whether a row's
    values equal the exact ones. `price` is the share of the best revenue (or total) that the row
    gives up; in the exact row, that is the price of fairness. If a method other than "exact" cannot
    run, its row has the `error`.

    Examples
    --------
    >>> import fass_pyomo as fass
    >>> table = fass.compare(fass.read([[0, 5], [5, 9]], maximize=False), ["exact", "revenue"])
    >>> table[["method", "worst", "total", "price"]].round(3)
        method  worst  total  price
    0    exact    5.0   10.0  0.111
    1  revenue    9.0    9.0  0.000
    """
    question = Question.of(problem, options)
    problem = question.problem
    outcomes: dict[str, Result | str] = {}
    for method in ("exact", "paper", "revenue", "random") if methods is None else list(methods):
        refuse_unknown_method(method)
        too_slow = method == "paper" and len(problem.requests) * len(problem.pairs) > _PAPER_WORK
        if too_slow and methods is None:
            outcomes[method] = "Not run, since it is slow at this size. Name it to run it."
        else:
            outcomes[method] = _attempt(question, method)
    results = [outcome for outcome in outcomes.values() if isinstance(outcome, Result)]
    fairest = next((result for result in results if result.status == "optimal"), None)
    richest = next((r for r in results if r.method == "revenue" and r.status == "feasible"), None)
    rows = [
        {"method": method, "status": "error", "error": outcome}
        if isinstance(outcome, str)
        else {
            "method": method,
            "solver": outcome.solver,
            "status": outcome.status,
            "leximin": fairest and np.array_equal(outcome.values, fairest.values),
            "served": len(outcome.values),
            **outcome.metrics,
            "price": price(outcome, richest) if richest else None,
            "seconds": outcome.seconds,
            "error": None,
        }
        for method, outcome in outcomes.items()
    ]
    columns = max((list(row) for row in rows), key=len, default=["method"])
    return pd.DataFrame(rows, columns=columns)


def revenue_of(result: Result) -> float | None:
    """What the revenue method makes best: the payments or, with no prices, the total value."""
    return result.metrics.get("revenue", result.metrics["total"])


def price(result: Result, richest: Result) -> float | None:
    """Return the share of the best revenue that a result gives up; None if that is 0."""
    ours, best = revenue_of(result), revenue_of(richest)
    if ours is None or not best:
        return None
    higher_is_better = result.problem.payments is not None or result.problem.maximize
    return (best - ours if higher_is_better else ours - best) / abs(best)


def _attempt(question: Question, method: str) -> Result | str:
    asked = question if method == "exact" else question.for_pyomo()
    try:
        result = solve(asked.problem, method=method, **asked.options)
    except (InputError, SolverError) as error:
        if method == "exact":
            raise
        return " ".join(str(error).split())
    if result.interrupted:
        raise KeyboardInterrupt
    return result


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
    gives NaN.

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
    gain, fairest = sign * question.problem.values, question.fairest()
    limit = sign * fairest.values[0] if len(fairest.values) else -np.inf

    def row(floor: float) -> tuple[float, float, float]:
        if floor > limit:
            return sign * floor, np.nan, np.nan
        above = question.for_pyomo().forbidding(np.flatnonzero(gain < floor))
        result = above.solve(method="revenue", previous=None)
        worst, revenue = np.array([result.metrics["worst"], revenue_of(result)], dtype=float)
        return sign * floor, worst, revenue

    if floors is not None:
        rows = [row(sign * floor) for floor in floors]
    else:
        _, worst, revenue = row(-np.inf)
        rows = [(worst, worst, revenue)]
        grid = np.linspace(sign * worst, limit, points or 0)
        while (reached := sign * rows[-1][1]) < limit:
            target = grid[grid > reached].min(initial=limit) if points else reached
            rows.append(row(gain[(gain > reached) & (gain >= target)].min()))
    return pd.DataFrame(rows, columns=["floor", "worst", "revenue"])
