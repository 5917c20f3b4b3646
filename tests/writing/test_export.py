"""Other programs read what we export."""

import subprocess
from urllib.parse import unquote

import pyomo.environ as pyo
import pytest

import fass_pyomo as fass
from tests.conftest import need_program
from tests.support import EXAMPLE, ROOT, scores
from tests.writing.test_round_trip import AWKWARD, diagonal


@pytest.mark.parametrize(("suffix", "flag"), [("lp", "--lp"), ("mps", "--freemps")])
def test_other_solvers_read_the_exported_model(tmp_path, suffix, flag):
    path, total = tmp_path / f"model.{suffix}", sum(range(len(AWKWARD)))
    fass.export(diagonal(AWKWARD), path, binary=True)
    subprocess.run(
        [need_program("glpsol"), flag, path, "-o", tmp_path / "glpk"],
        check=True,
        capture_output=True,
    )
    assert f"{total} (M" in (tmp_path / "glpk").read_text()
    log = subprocess.run(
        [need_program("cbc", "Cbc"), path, "solve"], capture_output=True, text=True
    ).stdout
    assert f"{total}.0000" in log
    assert "nvalid" not in log


def test_pyomo_reads_the_exported_data_with_the_same_names(tmp_path):
    for problem in (
        diagonal(AWKWARD, [k / 7 for k in range(len(AWKWARD))]),
        fass.read(EXAMPLE),
        scores(("r", "s", 1)),
    ):
        fass.export(problem, tmp_path / "data.dat")
        model = fass.abstract_model().create_instance(str(tmp_path / "data.dat"))
        found = {tuple(map(unquote, pair)): pyo.value(model.value[pair]) for pair in model.PAIRS}
        assert sum(map(len, model.C.values())) == len(problem.services)
        assert found == dict(zip(problem.model_keys(None), problem.values, strict=True))


def test_side_constraints_are_exported(tmp_path):
    fass.export(
        fass.read(EXAMPLE), tmp_path / "model.lp", constraints=ROOT / "models" / "budget.py"
    )
    assert all(
        word in (tmp_path / "model.lp").read_text() for word in ("budget", "binary", "x(r1,p1,s1)")
    )
