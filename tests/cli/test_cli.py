import io
import json
import subprocess
import sys

import pandas as pd
import pytest

from tests.support import EXAMPLE, write_files


def test_json_has_the_documented_shape(fass_cli, tmp_path):
    requests = "request,a,b,q_ref\nr1,1.4,0.1,0.5\nr2,2.2,0.9,0.5\n"
    write_files(
        tmp_path, requests=requests, services="provider,service,qos\np,fast,0.1\np,slow,1\n"
    )
    code, out, err = fass_cli("solve", tmp_path, "--format", "json")
    answer = json.loads(out)
    assert (code, err) == (0, "")
    assert answer.items() >= {
        "format_version": 1, "status": "optimal", "method": "exact", "solver": "highs",
        "values": [1.3, 2.92], "unserved": [],
    }.items()  # fmt: skip
    assert answer["assignment"][0] == {
        "request": "r1",
        "provider": "p",
        "service": "slow",
        "qos": 1,
        "value": 1.3,
    }
    assert set(answer["metrics"]) >= {"worst", "mean", "total", "std", "jain"}


def test_unserved_requests_are_listed_in_every_format(fass_cli, tmp_path):
    write_files(tmp_path, scores="request,service,cost\na,x,2\nb,x,1\n")
    assert fass_cli("solve", tmp_path)[0] == fass_cli("check", tmp_path)[0] == 3
    command = ("solve", tmp_path, "--allow-unserved", "--format")
    assert fass_cli(*command, "csv")[1].splitlines()[1:] == ["a,,,,", "b,,x,,1"]
    assert json.loads(fass_cli(*command, "json")[1])["unserved"] == ["a"]
    assert "unserved  1 ('a')" in fass_cli(*command, "table")[1]


def test_generate_solve_check_and_previous(fass_cli, tmp_path):
    problem, fair, blind = (tmp_path / name for name in ("problem", "fair.xlsx", "blind.json"))
    assert fass_cli("generate", problem, "--requests", 12, "--seed", 1)[0] == 0
    assert fass_cli("solve", problem, "--output", fair)[:2] == (0, "")
    assert fass_cli("solve", problem, "--method", "random", "--output", blind)[0] == 0
    assert fass_cli("check", problem, fair)[0] == 0
    code, out, _ = fass_cli("check", problem, blind, "--format", "json")
    assert (code, json.loads(out)["verdict"]) == (1, "not_fairest")
    assert "moved     0" in fass_cli("solve", problem, "--previous", fair, "--seed", 3)[1]
    code, out, _ = fass_cli("solve", problem, "--time-limit", 0, "--format", "json")
    assert (code, json.loads(out)["status"]) == (4, "time_limit")


@pytest.mark.parametrize(
    ("arguments", "key"),
    [
        (["explain"], "seats"),
        (["explain", "--request", "r2"], "moves"),
        (["check"], "unimodular"),
        (["compare"], "rows"),
        (["compare", "--tradeoff"], "rows"),
    ],
)
def test_each_analysis_has_text_and_json(fass_cli, arguments, key):
    assert fass_cli(arguments[0], EXAMPLE, *arguments[1:])[1].count("\n") > 2
    assert json.loads(fass_cli(arguments[0], EXAMPLE, *arguments[1:], "--format", "json")[1])[key]


def test_what_the_users_constraints_print_stays_out_of_the_result(fass_cli, tmp_path):
    (tmp_path / "loud.py").write_text("def add_constraints(model):\n    print('hello')\n")
    _, out, err = fass_cli(
        "solve", EXAMPLE, "--constraints", tmp_path / "loud.py", "--format", "csv"
    )
    assert len(pd.read_csv(io.StringIO(out))) == 6
    assert "hello" in err
    assert "MILP" in err


@pytest.mark.parametrize(
    "arguments",
    [
        [],
        ["solve"],
        ["solve", EXAMPLE, "--format", "xlsx"],
        ["solve", EXAMPLE, "--column", "request"],
        ["solve", EXAMPLE, "--column", "colour=x"],
        ["solve", EXAMPLE, "--encoding", "hex"],
        ["solve", EXAMPLE, "--capacity", "-1"],
        ["solve", EXAMPLE, "--decimals", "99"],
        ["solve", EXAMPLE, "--time-limit", "-1"],
        ["solve", EXAMPLE, "--minimize"],
        ["solve", EXAMPLE, "--constraints", "absent.py"],
        ["solve", "x" * 5000],
        ["export", EXAMPLE, "--output", "model.txt"],
        ["check", EXAMPLE, "--output", "check.xlsx"],
        ["solve", EXAMPLE, "--output", "answer.tsv"],
        ["solve", EXAMPLE, "--output", "answer.xlsx.gz"],
        ["compare", EXAMPLE, "--methods", "best"],
        ["sweep", EXAMPLE, "--requests", "5"],
        ["sweep", "--seed", "5-1"],
    ],
)
def test_bad_usage_is_exit_2_with_a_message(fass_cli, arguments, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code, out, err = fass_cli(*arguments)
    assert (code, out) == (2, "")
    assert "error:" in err


def test_help_and_import_load_nothing_heavy():
    code = (
        "import sys, fass_pyomo, fass_pyomo.cli as cli; cli.main(['--help']);"
        "cli.main(['solve', '-h']);"
        "assert not {'pyomo', 'numba', 'matplotlib', 'pandas'} & set(sys.modules)"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert "--allow-unserved" in run.stdout
