"""The time limit and Ctrl-C. A counted clock stands in for the real one wherever it can."""

import itertools
import json
import os
import signal
import subprocess
import sys

import psutil
import pytest

import fass_pyomo as fass
from fass_pyomo.common.clock import OutOfTime
from fass_pyomo.engine import driver
from fass_pyomo.methods.run import Run
from tests.support import EXAMPLE, FASS, wait_until


@pytest.mark.parametrize("stop", [OutOfTime, KeyboardInterrupt])
@pytest.mark.parametrize(
    ("solver", "method"), [("highs", "exact"), ("highs", "milp"), ("graph", "exact")]
)
def test_a_stop_at_any_point_gives_a_valid_assignment_with_a_true_proven_part(
    monkeypatch, solver, method, stop
):
    problem = fass.generate(24, services=27, access=3)
    fairest = fass.solve(problem, solver).values
    monkeypatch.setattr(driver, "_STEP", 30)
    proven = set()
    for allowed in (int(1.3**power) - 1 for power in itertools.count()):
        calls = itertools.count()

        def check(self, calls=calls, allowed=allowed):
            if next(calls) >= allowed:
                raise stop

        monkeypatch.setattr(Run, "check", check)
        result = fass.solve(problem, solver, method)
        if result.status == "optimal":
            break
        assert (result.status, result.interrupted) == ("time_limit", stop is KeyboardInterrupt)
        assert len(result.values) == result.assignment.service.nunique() == 24
        assert result.values[: result.proven].tolist() == fairest[: result.proven].tolist()
        proven.add(result.proven)
    assert len(proven) > 1


def test_no_time_at_all_still_gives_a_valid_assignment(solver):
    result = fass.solve(fass.generate(), solver, time_limit=0)
    assert (result.status, result.proven, len(result.values)) == ("time_limit", 0, 10)


def test_the_limit_reaches_into_the_users_own_code(fass_cli, tmp_path):
    (tmp_path / "slow.py").write_text("def add_constraints(model):\n    while True: pass\n")
    code, out, err = fass_cli(
        "solve", EXAMPLE, "--constraints", tmp_path / "slow.py", "--time-limit", 0.3
    )
    assert (code, out) == (4, "")
    assert "before any assignment met the side constraints" in err


def test_the_limit_reaches_into_highs():
    import numpy as np
    import pyomo.environ as pyo

    def market_split(model):  # far too hard for branch and bound
        rows = np.random.default_rng(0).integers(100, size=(8, 70)).tolist()
        model.y, model.split = pyo.Var(range(70), domain=pyo.Binary), pyo.ConstraintList()
        for row in rows:
            model.split.add(sum(c * model.y[k] for k, c in enumerate(row)) == sum(row) // 2)

    with pytest.raises(fass.TimeLimitError):
        fass.solve(fass.generate(), "highs", constraints=market_split, time_limit=0.5)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("how", ["clock", signal.SIGINT, signal.SIGTERM])
def test_a_solver_that_hangs_is_ended_and_nothing_is_left(tmp_path, how):
    scratch, glpsol, pid_file = tmp_path / "scratch", tmp_path / "glpsol", tmp_path / "pid"
    scratch.mkdir()
    glpsol.write_text(
        f'#!/bin/sh\n[ "$1" = --version ] && echo GLPSOL 5.0 && exit\n'
        f'echo $$ > "{pid_file}"\nexec sleep 600\n'
    )
    glpsol.chmod(0o755)
    environment = os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}", "TMPDIR": str(scratch)}
    command = [*FASS, "solve", str(EXAMPLE), "--solver", "glpk", "--format", "json"]
    command += ["--time-limit", "3"] if how == "clock" else []

    def hear_ctrl_c():  # a shell starts background jobs with SIGINT ignored
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with subprocess.Popen(
        command, env=environment, stdout=subprocess.PIPE, preexec_fn=hear_ctrl_c
    ) as run:
        pid = int(wait_until(lambda: pid_file.exists() and pid_file.read_text().strip()))
        if how != "clock":
            run.send_signal(how)
        answer = json.loads(run.communicate(timeout=120)[0])
    assert (run.returncode, answer["status"], len(answer["values"])) == (4, "time_limit", 6)
    assert not psutil.pid_exists(pid) or psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    assert list(scratch.iterdir()) == []
