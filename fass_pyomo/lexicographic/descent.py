"""Find the least of a whole number, such as a count or a level's rank, by yes-or-no questions.

A least number is accepted only once one step beyond it is infeasible. A solver's word that an
answer is optimal is never used, so no gap or limit in its options can change the result.
"""

from collections.abc import Callable

Attempt = Callable[[int], int | None]
"""Looks for a solution with at most this number. Returns the solution's own, or None."""


def least_by_steps(attempt: Attempt, low: int, high: int) -> int:
    """`high` is known to be reached. For attempts that minimise, and so seldom need two steps."""
    while high > low and (reached := attempt(high - 1)) is not None:
        high = reached
    return high


def least_by_halves(attempt: Attempt, low: int, high: int, first: int | None = None) -> int:
    """As `least_by_steps`, for attempts that find any solution. It starts at `first` or `low`."""
    trial = low if first is None else first
    while low < high:
        reached = attempt(trial)
        low, high = (trial + 1, high) if reached is None else (low, reached)
        trial = (low + high) // 2
    return high
