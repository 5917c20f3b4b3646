"""Solve sparse linear equations to many digits, with the same result on every machine."""

from collections import defaultdict
from collections.abc import Callable
from decimal import Context, Decimal
from heapq import heapify, heappop, heappush

FINE = Context(prec=90)
"""The arithmetic to do this in."""
_NOISE = Decimal("1e-55")
"""A sum that is below this share of one of its terms is 0."""
_STEADY = Decimal("1e-4")
"""The least share of an equation's largest coefficient that a pivot must have."""

Terms = dict[int, Decimal]
"""A coefficient for each of some unknowns, which are known by number."""


def solution(
    equations: list[tuple[Terms, Decimal]], check: Callable[[], None], guesses: Terms | None = None
) -> dict[int, Decimal] | None:
    """Return the value of each unknown. One that the equations leave open takes its guess.

    Returns None if there is no solution, or if there are many and no guesses.

    This is Gaussian elimination, the shortest equation first. The equations are used up.

    >>> one = Decimal(1)
    >>> solution([({0: one, 1: one}, 3 * one), ({0: one, 1: -one}, one)], lambda: None)
    {1: Decimal('1'), 0: Decimal('2')}
    """
    rows, sums = [terms for terms, _ in equations], [total for _, total in equations]
    holding: dict[int, set[int]] = defaultdict(set)
    for row, terms in enumerate(rows):
        for unknown in terms:
            holding[unknown].add(row)
    queue = [(len(terms), row) for row, terms in enumerate(rows)]
    heapify(queue)
    pivots: dict[int, int] = {}
    while queue:
        length, row = heappop(queue)
        if row in pivots or length != len(terms := rows[row]):
            continue
        if not terms:
            if sums[row]:
                return None
            continue
        check()
        least = _STEADY * max(map(abs, terms.values()))
        pivot = min((len(holding[k]), k) for k, c in terms.items() if abs(c) >= least)[1]
        for unknown in terms:
            holding[unknown].remove(row)
        pivots[row], lead = pivot, terms.pop(pivot)
        terms = rows[row] = {unknown: c / lead for unknown, c in terms.items()}
        sums[row] /= lead
        for other in holding.pop(pivot):
            own = rows[other]
            factor = own.pop(pivot)
            sums[other] = _less(sums[other], factor * sums[row])
            for unknown, c in terms.items():
                if unknown not in own:
                    own[unknown] = -factor * c
                    holding[unknown].add(other)
                elif left := _less(own[unknown], factor * c):
                    own[unknown] = left
                else:
                    del own[unknown]
                    holding[unknown].remove(other)
            heappush(queue, (len(own), other))
    if holding and guesses is None:
        return None
    values = dict(guesses or {})
    for row, pivot in reversed(pivots.items()):
        values[pivot] = added([sums[row], *(-c * values[k] for k, c in rows[row].items())])
    return values


def added(terms: list[Decimal]) -> Decimal:
    """Return a sum, or 0 if it is only noise."""
    total = sum(terms, Decimal(0))
    return total if total and abs(total) > _NOISE * max(map(abs, terms)) else Decimal(0)


def _less(one: Decimal, other: Decimal) -> Decimal:
    left = one - other
    return left if abs(left) > _NOISE * abs(one) else Decimal(0)
