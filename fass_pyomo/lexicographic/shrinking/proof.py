"""Prove a `Region`'s rounds again in the model's own numbers, to about fifty digits.

A solver's tolerance can hide a difference that matters: a chance of 1e-12 of a prize of 1e12. So
only the pattern of its answers is kept, which is what each round held at a bound. From that we
solve for the one point that is left, and for the duals of each round. If the point is feasible and
each dual has its sign, the point is optimal in every round.
"""

from collections import defaultdict
from collections.abc import Callable
from decimal import Decimal, localcontext
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fass_pyomo.backends.matrix import Rows
from fass_pyomo.backends.numerics.elimination import FINE, Terms, added, solution
from fass_pyomo.common.arrays import Bools, Floats, Ints


class Outcome(NamedTuple):
    """A gain: a coefficient other than 0 for each of some variables, and a constant."""

    terms: dict[int, Fraction]
    constant: Fraction


class Round(NamedTuple):
    """A solver's answer to one LP. The outcomes are numbered as rows, after the model's own."""

    pulls: Ints
    """For each variable: 1 or -1 if it is now held at its lower or upper bound, 0 if it is not,
    and OUT if it played no part."""
    rows: Ints
    duals: Floats
    is_new: Bools
    """The rows with a dual other than 0, those duals, and which rows were no equations before."""
    waiting: Ints
    floor: Ints
    """The outcomes that were under a floor, and the number of each one's floor."""
    cost: Floats | None = None


OUT = 2


def row_entries(rows: Rows) -> list[dict[int, float]]:
    entries = list(zip(rows.matrix.indices.tolist(), rows.matrix.data.tolist(), strict=True))
    return [dict(entries[a:b]) for a, b in pairwise(rows.matrix.indptr.tolist())]


def fine(number: Fraction) -> Decimal:
    return FINE.divide(number.numerator, number.denominator)


def proven_point(
    rows: Rows,
    bounds: tuple[Floats, Floats],
    outcomes: list[Outcome],
    rounds: list[Round],
    check: Callable[[], None],
) -> list[Decimal] | None:
    """`rows` and `bounds` are as the last round has left them. Returns None if the proof fails."""
    with localcontext(FINE):
        sums = [{k: Decimal(c) for k, c in terms.items()} for terms in row_entries(rows)]
        sums += [{k: fine(c) for k, c in terms.items()} for terms, _ in outcomes]
        constants = [Decimal(0)] * len(rows.lower) + [fine(own) for _, own in outcomes]
        if (point := _only_point(sums, constants, rows, bounds, rounds, check)) is None:
            return None
        totals = [
            added([constant, *(c * point[k] for k, c in terms.items())])
            for terms, constant in zip(sums, constants, strict=True)
        ]
        height, rank = len(rows.lower), _ranks(totals)
        holds = (
            _are_within(point, *bounds)
            and _are_within(totals[:height], rows.lower, rows.upper)
            and all(_floors_hold(own, rank) and _has_duals(own, sums, check) for own in rounds)
        )
    return point if holds else None


def _only_point(
    sums: list[Terms],
    constants: list[Decimal],
    rows: Rows,
    bounds: tuple[Floats, Floats],
    rounds: list[Round],
    check: Callable[[], None],
) -> list[Decimal] | None:
    """The unknowns are the variables, and after them the floors."""
    lower, upper = bounds
    known = {k: Decimal(lower[k]) for k in np.flatnonzero(lower == upper).tolist()}

    def equation(terms: Terms, total: Decimal) -> tuple[Terms, Decimal]:
        rest = added([total, *(-c * known[k] for k, c in terms.items() if k in known)])
        return {k: c for k, c in terms.items() if k not in known}, rest

    held = np.flatnonzero(rows.lower == rows.upper)
    equations = [equation(sums[row], Decimal(rows.lower[row])) for row in held]
    for own in rounds:
        for row, floor in _stuck(own).items():
            equations.append(
                equation(sums[row] | {len(lower) + floor: Decimal(-1)}, -constants[row])
            )
    if (found := solution(equations, check)) is None:
        return None
    point = [found.get(k, known.get(k)) for k in range(len(lower))]
    return None if None in point else [value for value in point if value is not None]


def _stuck(own: Round) -> dict[int, int]:
    """Return the floor of each outcome that a round has settled."""
    is_stuck = np.isin(own.waiting, own.rows)
    return dict(zip(own.waiting[is_stuck].tolist(), own.floor[is_stuck].tolist(), strict=True))


def _are_within(values: list[Decimal], lower: Floats, upper: Floats) -> bool:
    return all(
        added([value, -Decimal(least)]) >= 0 >= added([value, -Decimal(most)])
        for value, least, most in zip(values, lower.tolist(), upper.tolist(), strict=True)
    )


def _ranks(values: list[Decimal]) -> Ints:
    order, rank = sorted(range(len(values)), key=values.__getitem__), np.zeros(len(values), int)
    rank[order[1:]] = np.cumsum([bool(added([values[b], -values[a]])) for a, b in pairwise(order)])
    return rank


def _floors_hold(own: Round, rank: Ints) -> bool:
    level = {floor: rank[row] for row, floor in _stuck(own).items()}
    floors, which = np.unique(own.floor, return_inverse=True)
    if len(level) < len(floors):
        return False
    return bool((rank[own.waiting] >= np.array([level[k] for k in floors], int)[which]).all())


def _has_duals(own: Round, sums: list[Terms], check: Callable[[], None]) -> bool:
    """The unknowns are the duals. A variable's column is an equation, or must keep its sign."""
    rows, pulls = own.rows.tolist(), own.pulls.tobytes()
    columns: dict[int, Terms] = defaultdict(dict)
    for row in rows:
        for k, c in sums[row].items():
            if pulls[k] != OUT:
                columns[k][row] = c
    costs = {}
    if own.cost is not None:
        costs = {k: Decimal(own.cost[k]) for k in np.flatnonzero(own.pulls != OUT).tolist()}
    zero, every = Decimal(0), columns.keys() | costs.keys()
    equations = [(dict(columns[k]), costs.get(k, zero)) for k in every if pulls[k] == 0]
    floors: dict[int, Terms] = defaultdict(dict)
    for row, floor in _stuck(own).items():
        floors[floor][row] = Decimal(1)
    equations += [(terms, Decimal(1)) for terms in floors.values()]
    guesses = dict(zip(rows, map(Decimal, own.duals.tolist()), strict=True))
    if (duals := solution(equations, check, guesses)) is None:
        return False
    if not all(duals[row] * guesses[row] > 0 for row in own.rows[own.is_new].tolist()):
        return False
    return all(
        int(own.pulls[k])
        * added([costs.get(k, zero), *(-c * duals[r] for r, c in columns[k].items())])
        > 0
        for k in np.flatnonzero(np.abs(own.pulls) == 1).tolist()
    )
