"""A status is true whatever the solver does, and wherever the loop is stopped."""

import itertools
import os
import random
import signal
import threading
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest

import fass_pyomo as fass
from fass_pyomo.backends.drivers import highs
from fass_pyomo.backends.drivers.highs import LoadedHighs
from fass_pyomo.common.clock import Clock, OutOfTime
from fass_pyomo.lexicographic.form import Progress
from tests.lexicographic.cases import check, in_pyomo, model_of, random_spec, river
from tests.lexicographic.oracles import by_enumeration

SHAPES = ["continuous", "goods", "plants"]
LIES = {
    "halved": lambda values, _: values / 2,
    "a little more": lambda values, _: values * (1 + 1e-6),
    "zeros": lambda values, _: values * 0,
    "nan": lambda values, _: values * np.nan,
    "shuffled": lambda values, rng: rng.permutation(values),
}


def specs(shape, count):
    made = (random_spec(shape, "small", seed) for seed in itertools.count())
    return itertools.islice(filter(by_enumeration, made), count)


def lie(monkeypatch, kind, calls):
    honest, rng, count = LoadedHighs.solve, np.random.default_rng(0), itertools.count()

    def solve(self, program, start):
        if not calls(next(count)):
            return honest(self, program, start)
        if kind == "lazy":
            return honest(self, replace(program, cost=0 * program.cost), start)
        if kind == "infeasible":
            return None
        values = honest(self, program, start)
        return values if values is None else LIES[kind](values, rng)

    monkeypatch.setattr(LoadedHighs, "solve", solve)


@pytest.mark.parametrize("kind", [*LIES, "lazy", "infeasible"])
@pytest.mark.parametrize("shape", SHAPES)
def test_a_solver_that_lies_leads_to_the_right_answer_or_an_error(shape, kind):
    for first, spec in enumerate(specs(shape, 3), start=1):
        ways = [lambda call: call >= first, lambda call: call == first]  # noqa: B023
        # One false "infeasible" of a MILP is the only lie that may go unnoticed.
        for calls in ways[: 1 if kind == "infeasible" and spec.whole else 2]:
            with pytest.MonkeyPatch.context() as patch, suppress(fass.SolverError):
                lie(patch, kind, calls)
                check(spec, "highs")


def test_a_false_infeasible_of_an_lp_is_not_passed_on(monkeypatch):
    lie(monkeypatch, "infeasible", lambda call: True)
    model = river()
    with pytest.raises(fass.SolverError, match="calls a feasible model infeasible"):
        fass.leximin(model, model.water)


def test_a_gap_changes_no_answer():
    for spec in specs("goods", 4):
        check(spec, "highs", solver_options={"mip_rel_gap": 0.9, "mip_abs_gap": 1e6})


@pytest.mark.parametrize(
    "change", [np.negative, np.flip, np.zeros_like, np.ones_like, lambda y: y + 1e-8]
)
def test_wrong_duals_change_no_answer(monkeypatch, change):
    honest = LoadedHighs.duals
    monkeypatch.setattr(LoadedHighs, "duals", lambda self: change(honest(self)))
    for spec in specs("continuous", 6):
        check(spec, "highs")


@pytest.mark.parametrize("shape", [*SHAPES, "seats"])
def test_a_stop_at_any_moment_claims_only_what_is_true(shape, monkeypatch):
    left, stops = [0], 0

    def check_clock(self):
        left[0] -= 1
        if left[0] < 0:
            raise OutOfTime

    monkeypatch.setattr(Progress, "check", check_clock)
    for spec in specs(shape, 4):
        (model, outcomes, then, *_), expected = in_pyomo(spec), by_enumeration(spec)[0]
        sign, left[0] = 1 if spec.maximize else -1, 10**9
        fass.leximin(model, outcomes, spec.maximize, then=then)
        for left[0] in np.linspace(0, 10**9 - left[0] - 1, 7).astype(int):  # noqa: B020
            with suppress(fass.TimeLimitError):
                result = fass.leximin(model, outcomes, spec.maximize, then=then)
                if result.status == "optimal":  # a wait asks the clock more or less often
                    continue
                proven, stops = result.proven, stops + 1
                assert (result.status, result.interrupted) == ("time_limit", False)
                assert result.values[:proven] == pytest.approx(expected[:proven])
                assert result.outcomes.tolist() == pytest.approx([pyo.value(e) for e in outcomes])
                assert f"worst {proven} of {len(outcomes)} values are proven" in result.notes[0]
                if proven < len(outcomes):
                    assert sign * (result.bound - expected[proven]) >= -1e-9
    assert stops > 8


def hard_split():
    """Eight ways to weigh 70 items, each to be split evenly. No solver proves the best split."""
    rng, model = random.Random(0), model_of(y=pyo.Var(range(70), domain=pyo.Binary))
    weights = [[rng.randrange(100) for _ in range(70)] for _ in range(8)]
    shares = [sum(w * model.y[k] for k, w in enumerate(row)) / sum(row) for row in weights]
    return model, [*shares, *(1 - share for share in shares)]


def test_a_stop_keeps_what_the_solver_had_found(solver):
    model, outcomes = hard_split()
    result = fass.leximin(model, outcomes, solver=solver, time_limit=2)
    assert (result.status, result.proven, result.bound) == ("time_limit", 0, pytest.approx(0.5))
    assert 0.1 < result.values[0] == pytest.approx(min(map(pyo.value, outcomes)))


def test_ctrl_c_keeps_what_a_helper_process_had_found(monkeypatch):
    monkeypatch.setattr(highs, "APART_FROM_ENTRIES", 0)
    model, outcomes = hard_split()
    keyboard = threading.Timer(2, os.kill, (os.getpid(), signal.SIGINT))
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        keyboard.start()
        result = fass.leximin(model, outcomes, time_limit=60)
    finally:
        keyboard.join()
        signal.signal(signal.SIGINT, before)
    assert (result.status, result.interrupted, result.values[0] > 0.1) == ("time_limit", True, True)


def test_a_clock_within_another_runs_out_with_it():
    with pytest.raises(OutOfTime):
        Clock(within=Clock(0)).check()


def test_progress_counts_the_settled_outcomes(monkeypatch):
    shown = []
    monkeypatch.setattr("tqdm.tqdm.update", lambda bar, step: shown.append((step, bar.total)))
    model = river()
    fass.leximin(model, model.water, progress=True)
    assert shown[-1] == (3, 3)


@pytest.mark.parametrize("then", [False, True])
def test_one_false_infeasible_is_caught_where_a_fairer_solution_is_a_step_away(then):
    model = model_of(x=pyo.Var(domain=pyo.Integers, bounds=(0, 9)), y=pyo.Var(domain=pyo.Binary))
    model.rows.add(model.x <= 6)
    goals = (
        {"outcomes": [model.y], "then": -model.x} if then else {"outcomes": [model.x, 9 * model.y]}
    )
    caught = 0
    for false in range(8):
        with pytest.MonkeyPatch.context() as patch:
            lie(patch, "infeasible", lambda call: call == false)  # noqa: B023
            try:
                fass.leximin(model, **goals)
                assert (model.x.value, model.y.value) == (6, 1)
            except fass.SolverError:
                caught += 1
    assert caught >= 2
