"""What we write, we read back; and a damaged file gives an answer or an InputError."""

import contextlib
import csv
import gzip
import random
import subprocess
import unicodedata
from urllib.parse import unquote

import openpyxl
import pandas as pd
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fass_pyomo as fass
from tests.conftest import need_program
from tests.io.test_forms import FORMS, MATRIX, TABLE
from tests.support import EXAMPLE, ROOT, pair_values, scores

AWKWARD = [
    *(
        "=1+1",
        "+A1",
        "-5",
        "@SUM(1)",
        "'=x",
        "''+x",
        "'plain",
        "a;=cmd",
        'say "hi"',
        "a,b",
        "a\nb",
        "a\rb",
    ),
    *(
        "007",
        "7",
        "7.0",
        "1e5",
        "NA",
        "null",
        "TRUE",
        "param",
        "end",
        "set N := x;",
        "#x",
        "a\\b",
        "[0]",
        "*",
    ),
    *(
        "\x1b[31mred",
        "\x9b2J",
        "a\u202eb",
        "[bold]",
        "$x$",
        "%41",
        "_x0041_",
        "<r>x</r>",
        "<b>",
        "東京",
        "x" * 300,
    ),
]
NAMES = st.one_of(
    st.sampled_from(AWKWARD),
    st.text(st.characters(exclude_categories=["Cs"], exclude_characters="\0"), max_size=8).map(
        lambda t: f"a{t}z"
    ),
).map(lambda name: unicodedata.normalize("NFC", name))


def diagonal(names, values=None):
    values = values or range(len(names))
    frame = pd.DataFrame(
        {"request": names, "provider": names[::-1], "service": names, "score": values}
    )
    return fass.Problem.from_tables(scores=frame)


@pytest.mark.parametrize("suffix", ["csv", "csv.gz", "xlsx", "parquet", "json"])
@settings(derandomize=True, deadline=None, max_examples=40, database=None)
@given(names=st.lists(NAMES, min_size=2, max_size=6, unique=True))
def test_an_assignment_reads_back_with_the_same_names(tmp_path_factory, suffix, names):
    rules = {"request": names[:1], "service": names[:1], "rule": ["forbid"]}
    problem = scores(*((name, name, 1) for name in names), rules=rules)
    path = tmp_path_factory.getbasetemp() / f"answer.{suffix}"
    fass.write(fass.solve(problem, method="random", allow_unserved=True), path)
    rows = fass.read_assignment(path)
    assert dict(zip(rows.request, rows.service, strict=True)) == {n: n for n in names} | {
        names[0]: ""
    }


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
@settings(derandomize=True, deadline=None, max_examples=40, database=None)
@given(values=st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=5))
def test_values_read_back_to_the_bit(tmp_path_factory, suffix, values):
    problem, path = (
        diagonal(AWKWARD[: len(values)], values),
        tmp_path_factory.getbasetemp() / f"values.{suffix}",
    )
    fass.write(fass.solve(problem, method="random"), path)
    assert pair_values(fass.read(path, columns={"score": "value"})) == pair_values(problem)


def test_no_cell_is_a_formula_and_every_awkward_name_survives(tmp_path, either_parser):
    problem = diagonal(AWKWARD)
    for name in ("out.csv", "out.xlsx"):
        fass.write(fass.solve(problem), tmp_path / name)
        assert fass.read_assignment(tmp_path / name).request.tolist() == AWKWARD
    with open(tmp_path / "out.csv", newline="", encoding="utf-8") as stream:
        assert not any(cell.startswith(tuple("=+-@")) for row in csv.reader(stream) for cell in row)
    sheet = openpyxl.load_workbook(tmp_path / "out.xlsx")["assignment"]
    assert {cell.data_type for row in sheet["A:C"] for cell in row} == {"s"}


def test_no_command_sends_control_codes_to_the_terminal(tmp_path, fass_cli):
    path = tmp_path / "scores.parquet"
    fass.write(diagonal(AWKWARD).table().rename(columns={"value": "score"}), path)
    for command in (
        ["solve"],
        ["solve", "--format=json"],
        ["explain", "--request=\x1b[31mred"],
        ["solve", "--capacity=0"],
    ):
        _, out, err = fass_cli(command[0], path, *command[1:])
        assert out + err
        assert (out + err).replace("\n", "").isprintable()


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


def damaged(data, rng):
    data = bytearray(data)
    for _ in range(rng.randint(1, 4)):
        at, kind = rng.randrange(len(data) + 1), rng.randrange(5)
        pieces = [
            b"",
            bytes([rng.randrange(256)]),
            rng.choice([b'"', b",", b";", b"\n", b"\r", b" ", b"\t", b"e9", b"."]),
        ]
        data[at : len(data) if kind == 4 else at + rng.randrange(4)] = pieces[kind % 3]
    return bytes(data)


@pytest.mark.filterwarnings("ignore::fass_pyomo.InputWarning")
@pytest.mark.parametrize("text", [TABLE, MATRIX, "1,2,3\n4,5,6\n"], ids=["table", "matrix", "bare"])
def test_damaged_files(tmp_path, text, either_parser):
    rng, path, answers = random.Random(0), tmp_path / "file", 0
    forms = [form(text) for form in FORMS.values()]
    for _ in range(300):
        content = rng.choice(forms)
        path.write_bytes(damaged(content if isinstance(content, bytes) else content.encode(), rng))
        with contextlib.suppress(fass.InputError):
            fass.read_assignment(path)
        with contextlib.suppress(fass.InputError):
            answers += len(fass.read(path, maximize=True).table()) >= 0
    assert 10 < answers < 290


@pytest.mark.filterwarnings("ignore::fass_pyomo.InputWarning")
def test_damaged_folders(tmp_path):
    files = {path.name: path.read_bytes() for path in EXAMPLE.glob("*.csv")}
    files["rules.csv"] = b"request,service,rule\nr1,s1,pin\nr2,s2,forbid\n"
    files["providers.csv"] = b"provider,capacity\np1,3\n"
    files["qos.csv.gz"] = gzip.compress(b"request,provider,service,qos,note\nr1,p1,s1,0.5,x\n")
    rng, answers = random.Random(0), 0
    for _ in range(250):
        victim = rng.choice(list(files))
        for name, data in files.items():
            (tmp_path / name).write_bytes(damaged(data, rng) if name == victim else data)
        with contextlib.suppress(fass.InputError, fass.InfeasibleError):
            answers += fass.solve(fass.read(tmp_path), method="random").status == "feasible"
    assert 5 < answers < 240
