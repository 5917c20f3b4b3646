"""`fass leximin FILE.py`."""

import json
import sys

import pandas as pd
import pytest

RIVER = """
import pyomo.environ as pyo
model = pyo.ConcreteModel()
model.water = pyo.Var(["farm", "town"], bounds=(1, 8))
model.flow = pyo.Constraint(expr=model.water["farm"] + 2 * model.water["town"] <= 9)
outcomes = model.water
"""


@pytest.fixture
def run(fass_cli, tmp_path):
    def run(text, *flags):
        (tmp_path / "river.py").write_text(text)
        return fass_cli("leximin", tmp_path / "river.py", *flags)

    return run


def test_json_has_the_outcomes_the_variables_and_the_rounds(run, solver):
    code, out, _ = run(RIVER + "print('mine')", "--solver", solver, "--format", "json")
    answer = json.loads(out)
    assert (code, answer["status"], answer["solver"], answer["bound"]) == (
        0,
        "optimal",
        solver,
        None,
    )
    assert answer["outcomes"][1] == {"outcome": "town", "value": pytest.approx(3)}
    assert answer["variables"] == pytest.approx({"water[farm]": 3, "water[town]": 3})
    assert (answer["values"], answer["rounds"][0]["settled"]) == (pytest.approx([3, 3]), 2)


def test_the_file_may_set_the_direction_and_import_its_neighbours(run, tmp_path):
    (tmp_path / "river_settings.py").write_text("maximize = False")
    before = list(sys.path)
    code, out, _ = run(RIVER + "from river_settings import maximize")
    assert (code, sys.path) == (0, before)
    assert "lower is better\nworst     1\n" in out


@pytest.mark.parametrize(("suffix", "read"), [("csv", pd.read_csv), ("parquet", pd.read_parquet)])
def test_the_row_formats(run, tmp_path, suffix, read):
    assert run(RIVER, "--output", tmp_path / f"fair.{suffix}")[0] == 0
    rows = read(tmp_path / f"fair.{suffix}").to_numpy().tolist()
    assert rows[1:3] == [["outcome", "town", 3], ["variable", "water[farm]", 3]]


def test_a_workbook(run, tmp_path):
    assert run(RIVER, "--output", tmp_path / "fair.xlsx")[0] == 0
    sheets = pd.read_excel(tmp_path / "fair.xlsx", sheet_name=None, engine="openpyxl")
    assert list(sheets) == ["outcomes", "variables", "rounds", "summary"]
    assert sheets["outcomes"]["value"].tolist() == [3, 3]


@pytest.mark.parametrize(
    ("added", "flags", "code", "message"),
    [
        ("del outcomes", (), 2, "does not define `outcomes`"),
        ("model.x", (), 2, "The model failed in river.py, line 7"),
        ("outcomes = (model.water[k] for k in 'q')", (), 2, "river.py, line 7"),
        ("def (", (), 2, "SyntaxError"),
        ("model = None", (), 2, "must be a Pyomo ConcreteModel"),
        ("model.water['town'].setlb(5)", (), 3, "'flow' cannot hold"),
        ("while True: pass", ("--time-limit", 0.2), 4, "time limit passed while"),
        ("", ("--solver", "nonesuch"), 5, "no solver named"),
    ],
)
def test_errors_have_the_codes_of_solve(run, added, flags, code, message):
    given, out, err = run(RIVER + added, *flags)
    assert (given, out) == (code, "")
    assert message in err


def test_the_file_is_never_written_over(run, tmp_path):
    assert run(RIVER, "--output", tmp_path / "river.py")[0] == 2
    assert (tmp_path / "river.py").read_text() == RIVER


def test_the_file_may_import_all_of_pyomo_and_change_its_folder(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data").mkdir()
    text = f"from pyomo.environ import *\nimport os\nos.chdir('data'){RIVER}"
    assert run(text, "--output", "fair.json")[0] == 0
    assert json.loads((tmp_path / "fair.json").read_text())["maximize"] is True
