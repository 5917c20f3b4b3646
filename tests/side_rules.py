"""Seeded side constraints, each as Pyomo rows in any units and as a plain test of an assignment."""

import random
from fractions import Fraction

import pyomo.environ as pyo

from tests.oracles import valid_assignments


class Rule:
    """With `rescaled`, each row and each continuous variable gets a factor of 1e-15 to 1e15."""

    def __init__(self, kind, case, seed, rescaled):
        self.kind, self._seed, self._rescaled = kind, seed, rescaled
        rng = random.Random(seed)
        self.weight = {pair: rng.randint(0, 9) for pair in case.value}
        if kind == "wild":
            self.weight = {
                pair: Fraction(rng.choice([-1, 1, 1]) * 10 ** rng.uniform(-15, 15))
                for pair in case.value
            }
        elif kind == "two_sizes":
            self.weight = {p: w * rng.choice([1, 1, 10**13]) for p, w in self.weight.items()}
        totals = sorted(map(self.total, valid_assignments(case)))
        self.level = totals[rng.randrange(len(totals)) // 2]
        self.big = 10 ** rng.randint(2, 15)
        if kind == "wild":  # clear of every total by more than the tolerance
            self.level = Fraction(float(self.level + abs(self.level) / 10 ** rng.randint(1, 10)))

    def total(self, assignment):
        return sum(self.weight.get(pair, 0) for pair in assignment.items())

    def accept(self, assignment):
        total, level = self.total(assignment), self.level
        return {
            "equal": total == level,
            "floor": total >= level + 3,
            "strict": total < level + 1,
            "distance": abs(total - level) <= 2,
            "either": total <= level - 2 or total >= level + 9,
            "parity": total % 3 == level % 3,
            "trucks": -(-total // 4) <= level // 4,
        }.get(self.kind, total <= level)

    def add(self, model):
        rng = random.Random(self._seed + 1)
        model.own, model.rule = pyo.VarList(), pyo.ConstraintList()

        def factor():
            return (
                10.0 ** rng.choice([rng.randint(-15, 15), rng.uniform(-15, 15)])
                if self._rescaled
                else 1
            )

        def row(lower, body, upper):
            scale = factor() if self.kind not in EXACT else 1
            ends = [None if end is None else scale * end for end in (lower, upper)]
            model.rule.add((ends[0], scale * body, ends[1]))

        def real(lower=None, upper=None):
            unit, variable = factor(), model.own.add()
            variable.bounds = [None if end is None else end / unit for end in (lower, upper)]
            return unit * variable

        def whole(lower=None, upper=None):
            variable = model.own.add()
            variable.domain, variable.bounds = pyo.Integers, (lower, upper)
            return variable

        total = sum(float(self.weight[n, j]) * x for (n, _, j), x in model.x.items())
        if isinstance(total, int | float):  # no pair has a weight
            total = total + whole(0, 0)
        WRITERS[self.kind](row, real, whole, total, float(self.level), float(self.big))


def _plain(row, real, whole, total, level, big):
    row(None, total, level)


def _equal(row, real, whole, total, level, big):
    row(level, total, level)


def _floor(row, real, whole, total, level, big):
    row(level + 3, total, None)


def _strict(row, real, whole, total, level, big):
    row(None, total, level + 1 - 1e-8)


def _sold(row, real, whole, total, level, big):
    row(None, total - real(0, 5), level - 5)


def _chain(row, real, whole, total, level, big):
    spent, taxed = real(), real(0, big)
    row(0, spent - total, 0)
    row(None, 1.1 * spent - taxed, 0)
    row(None, taxed, 1.1 * level)


def _distance(row, real, whole, total, level, big):
    over, under = real(0, big), real(0)
    row(level, total - over + under, level)
    row(None, over + under, 2)


def _switch(row, real, whole, total, level, big):
    extra, paid = real(0), whole(0, 1)
    row(None, total - extra, level)
    row(None, extra - big * paid, 0)
    row(None, 7 * paid + total, level + 6)


def _either(row, real, whole, total, level, big):
    side = whole(0, 1)
    row(None, total - min(big, 1e10) * side, level - 2)
    row(level + 9, total + min(big, 1e10) * (1 - side), None)


def _parity(row, real, whole, total, level, big):
    row(level % 3, total - 3 * whole(), level % 3)


def _trucks(row, real, whole, total, level, big):
    trucks = whole(0, big)
    row(None, total - 4 * trucks, 0)
    row(None, trucks, level // 4)


def _bytes(row, real, whole, total, level, big):
    size = min(big, 1e12)
    row(None, size * total - whole(0, size * level), 0)


def _late(row, real, whole, total, level, big):
    start = min(big, 1e10)
    row(start, real(start, start + level + 0.5) - total, None)


WRITERS = {
    writer.__name__.lstrip("_"): writer
    for writer in (
        *(_plain, _equal, _floor, _strict, _sold, _chain, _distance),
        *(_switch, _either, _parity, _trucks, _bytes, _late),
    )
} | dict.fromkeys(("wild", "two_sizes"), _plain)
EXACT = {"wild", "two_sizes"}
"""The kinds that have all their 15 digits in use, and so cannot be rescaled without rounding."""


def market_split(model, wanted=1):
    """Rows that are far too hard for branch and bound, unless `wanted` is 0."""
    rng = random.Random(0)
    model.y, model.split = pyo.Var(range(70), domain=pyo.Binary), pyo.ConstraintList()
    for row in ([rng.randrange(100) for _ in range(70)] for _ in range(8)):
        total = sum(c * model.y[k] for k, c in enumerate(row))
        model.split.add(total == sum(row) // 2 * wanted)
