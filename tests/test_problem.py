import pickle
from fractions import Fraction

import numpy as np
import pytest

import fass_pyomo as fass
from fass_pyomo.pricing import rounded
from tests.support import pair_values, scores

REQUESTS = {"request": ["a", "b"], "a": [1, 2], "b": [1, 4], "q_ref": [0.5, 2]}
SERVICES = {"service": ["fast", "slow"], "qos": [0.25, 4]}


def priced(requests=REQUESTS, **options):
    return fass.Problem.from_tables(requests=requests, services=SERVICES, **options)


@pytest.mark.parametrize(
    ("options", "values", "maximize"),
    [
        ({}, [1.5, -6, 5.5, -2], True),
        ({"higher_qos_is_better": True}, [0.5, 8, -1.5, 6], True),
        ({"objective": "qos"}, [0.25, 4, 0.25, 4], False),
        ({"objective": "qos", "higher_qos_is_better": True}, [0.25, 4, 0.25, 4], True),
        ({"objective": "relative-qos"}, [0.5, 8, 0.125, 2], False),
        ({"objective": "relative-qos", "decimals": 1}, [0.5, 8, 0.1, 2], False),
    ],
)
def test_objectives(options, values, maximize):
    for problem in (priced(**options), priced().with_objective(**options)):
        assert (problem.values.tolist(), problem.maximize) == (values, maximize)


def test_qos_needs_no_prices_and_payment_says_what_it_lacks():
    problem = priced({"request": ["a", "b"]})
    assert fass.solve(problem, objective="qos").values.tolist() == [4, 0.25]
    with pytest.raises(fass.InputError, match=r"base_payment.*--objective qos"):
        fass.solve(problem)


def test_qos_limits_are_hard_and_inclusive():
    problem = priced(REQUESTS | {"max_qos": [0.25, None], "min_qos": [None, 1]})
    assert set(pair_values(problem)) == {("a", "fast"), ("b", "slow")}


def test_given_values_are_exact_unless_decimals_is_set():
    problem = scores(("r", "A", 0.1 + 0.2), ("r", "B", 0.3))
    assert len(set(problem.values)) == 2
    assert problem.with_objective(decimals=9).values.tolist() == [0.3, 0.3]


def test_rounding_agrees_with_exact_fractions_even_on_halves():
    rng = np.random.default_rng(0)
    a, b, q = rng.integers(1, 400, (3, 5000))
    reference = rng.choice([128, 256, 64, 37], 5000)
    got = rounded(a / 100 + b / 100 * (1 - q / 1000 / (reference / 100)), 9)
    exact = [
        Fraction(x, 100) + Fraction(y, 100) * (1 - Fraction(z, 10 * r))
        for x, y, z, r in zip(*(column.tolist() for column in (a, b, q, reference)), strict=True)
    ]
    assert got.tolist() == [float(round(value, 9)) for value in exact]


def test_a_payment_that_overflows_is_refused():
    with pytest.raises(fass.InputError, match="'a' is too large"):
        fass.solve(priced(REQUESTS | {"q_ref": [1e-320, 1]}))


def test_displays_stay_small_and_escape_names():
    big = fass.generate(2000)
    for shown in (big, fass.solve(big, method="random")):
        assert len(repr(shown)) < 120
        assert len(shown._repr_html_()) < 4000
    html = fass.solve(scores(("<script>", "\x1b[2J", 1)))._repr_html_()
    assert "&lt;script&gt;" in html
    assert "<script>" not in html
    assert "\x1b" not in html


def test_a_result_survives_pickling_without_its_model():
    result = fass.solve(priced())
    copy = pickle.loads(pickle.dumps(result))
    assert copy.assignment.equals(result.assignment)
    assert copy.model is None is not result.model
