"""The exact simplex method against Fourier and Motzkin's elimination."""

import math
import random
from fractions import Fraction

from fass_pyomo.backends.numerics.simplex import Tableau


def is_feasible(rows, size):
    """Each row is (coefficients, bound), for `coefficients @ x <= bound`."""
    for k in range(size):
        rows = [row for row in rows if row[0][k] == 0] + [
            ([x / a[k] - y / c[k] for x, y in zip(a, c, strict=True)], b / a[k] - d / c[k])
            for a, b in rows
            for c, d in rows
            if a[k] > 0 > c[k]
        ]
    return all(bound >= 0 for _, bound in rows)


def test_it_finds_a_point_or_proves_that_there_is_none():
    verdicts = []
    for rng in map(random.Random, range(400)):
        size, tableau, rows = rng.randint(1, 3), Tableau(lambda: None), []
        forms = {k: [Fraction(j == k) for j in range(size)] for k in range(size)}
        forms |= {~r: [Fraction(rng.randint(-2, 2)) for _ in range(size)] for r in range(4)}
        for number, form in forms.items():
            low = Fraction(rng.randint(-4, 2))
            lower, upper = rng.choice([low, -math.inf]), rng.choice([low, low + 3, math.inf])
            rows += [(form, upper)] * (upper < math.inf)
            rows += [([-c for c in form], -lower)] * (lower > -math.inf)
            if number >= 0:
                tableau.add(number, Fraction(rng.randint(-5, 5)), lower, upper)
            else:
                tableau.add_sum(number, {k: c for k, c in enumerate(form) if c}, lower, upper)
        proof = tableau.conflict()
        verdicts.append(proof is None)
        assert verdicts[-1] == is_feasible(rows, size)
        if proof is None:
            assert all(sum(c * tableau.value[k] for k, c in enumerate(a)) <= b for a, b in rows)
        else:
            assert not any(sum(w * forms[n][k] for n, w in proof.items()) for k in range(size))
            ends = (w * (tableau.lower if w > 0 else tableau.upper)[n] for n, w in proof.items())
            assert sum(ends) > 0
    assert 100 < sum(verdicts) < 300
