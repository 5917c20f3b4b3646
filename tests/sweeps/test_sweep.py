import json
import os
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pandas as pd
import psutil
import pytest

import fass_pyomo as fass
from tests.support import EXAMPLE, FASS, wait_until

GRID = {"pricing_level": [1, 8], "seed": range(2), "method": ["exact", "random"]}


class Counting(ThreadPoolExecutor):
    submitted = 0

    def submit(self, *arguments):
        self.submitted += 1
        return super().submit(*arguments)


def test_a_grid_gives_one_tidy_row_for_each_solve_on_any_executor():
    with ThreadPoolExecutor(3) as threads:
        tables = [fass.sweep(grid=GRID, workers=2), fass.sweep(grid=GRID, executor=threads)]
    assert tables[0].drop(columns="seconds").equals(tables[1].drop(columns="seconds"))
    assert len(tables[0]) == 8
    for row in tables[0].itertuples():
        problem = fass.generate(pricing_level=row.pricing_level, seed=row.seed)
        assert row.total == fass.solve(problem, method=row.method, seed=row.seed).metrics["total"]


def test_a_failed_job_is_a_row_with_its_error(tmp_path):
    problems = {
        "good": EXAMPLE,
        "absent": tmp_path / "no",
        "crowded": fass.read([[1], [1]], maximize=True),
    }
    table = fass.sweep(problems, {"solver": ["highs", "nope"]}, workers=1)
    assert table.status.tolist() == ["optimal", *["error"] * 5]
    kinds = ["SolverError", "InputError", "InputError", "InfeasibleError", "SolverError"]
    assert [error.split(":")[0] for error in table.error[1:]] == kinds


def die_on_five(model):
    if len(model.N) == 5:
        os._exit(1)


def test_a_job_that_kills_its_process_fails_alone():
    table = fass.sweep(
        grid={"requests": [3, 4, 5, 6]}, workers=2, solve_options={"constraints": die_on_five}
    )
    assert table.status.tolist() == ["optimal", "optimal", "error", "optimal"]


def test_resuming_runs_only_what_is_new_or_changed(tmp_path):
    folder, output = shutil.copytree(EXAMPLE, tmp_path / "problem"), tmp_path / "table.csv"
    rules = tmp_path / "rules.py"
    rules.write_text("def add_constraints(model): pass\n")

    def jobs_run(seeds):
        with Counting(1) as executor:
            fass.sweep(
                [folder],
                {"seed": seeds},
                output=output,
                executor=executor,
                solve_options={"constraints": rules},
            )
        assert pd.read_csv(output).seed.tolist() == list(seeds)
        return executor.submitted

    assert [jobs_run(range(2)), jobs_run(range(2)), jobs_run(range(3))] == [2, 0, 1]
    journal = tmp_path / "table.csv.journal"
    journal.write_bytes(journal.read_bytes()[:-20])
    assert [jobs_run(range(3)), jobs_run(range(3))] == [1, 0]
    (folder / "rules.csv").write_text("request,service,rule\nr1,s1,pin\n")
    assert jobs_run(range(1)) == 1
    rules.write_text("def add_constraints(model): return None\n")
    assert jobs_run(range(1)) == 1


def finished(output):
    journal = output.with_name(f"{output.name}.journal")
    return journal.read_text().count("\n") if journal.exists() else 0


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
def test_an_interrupted_sweep_leaves_no_worker_and_resumes(tmp_path, fass_cli, how):
    output = tmp_path / "table.csv"
    arguments = ["sweep", "--method", "random", "--workers", "2", "--output", str(output), "--seed"]
    with subprocess.Popen([*FASS, *arguments, "0-99999"]) as run:
        wait_until(lambda: finished(output) >= 5)
        workers = psutil.Process(run.pid).children()
        run.send_signal(how)
        assert run.wait(120) == (4 if how == signal.SIGTERM else -how)
    wait_until(
        lambda: not any(w.is_running() and w.status() != psutil.STATUS_ZOMBIE for w in workers)
    )
    done = finished(output)
    assert fass_cli(*arguments, f"0-{done + 19}")[0] == 0
    assert finished(output) == len(pd.read_csv(output)) == done + 20


def test_a_dask_cluster_that_loses_a_worker_midway(tmp_path):
    output, contact = tmp_path / "table.csv", tmp_path / "scheduler.json"
    with ExitStack() as stack:

        def start(*command):
            process = subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL)
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        dask = (sys.executable, "-m", "dask")
        local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
        start(*dask, "scheduler", *local, "--port", "0", "--scheduler-file", contact)
        address = json.loads(wait_until(lambda: contact.exists() and contact.read_text()))[
            "address"
        ]
        options = ("--nthreads", "1", "--no-nanny", "--local-directory", tmp_path)
        workers = [start(*dask, "worker", address, *local, *options) for _ in range(2)]
        from distributed import Client

        with Client(address) as client:
            client.wait_for_workers(2, timeout=120)
            sweep = start(
                *FASS, "sweep", "--seed", "0-79", "--scheduler", address, "--output", output
            )
            wait_until(lambda: finished(output) >= 6 and all(client.processing().values()))
            workers[0].kill()
            assert finished(output) < 80
            assert sweep.wait(200) == 0
    table = pd.read_csv(output)
    assert table.seed.tolist() == list(range(80))
    assert set(table.status) == {"optimal"}
    assert table.worst[79] == fass.solve(fass.generate(seed=79)).values[0]


def test_solve_options_can_name_the_method():
    table = fass.sweep([EXAMPLE], solve_options={"method": "random"}, workers=1)
    assert table[["method", "status"]].values.tolist() == [["random", "feasible"]]
