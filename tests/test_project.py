"""The project's files agree with each other, and the package works once installed."""

import ast
import configparser
import os
import shutil
import subprocess
import sys
import tomllib

import yaml

from tests.support import ROOT

SETUP = configparser.ConfigParser()
SETUP.read(ROOT / "setup.cfg")
LAYERS = [
    "",
    "backends",
    "network",
    "model",
    "engine",
    "methods",
    "reading",
    "writing",
    "generation",
    "solving",
    "analysis",
    "sweeps",
    "plots",
    "cli",
]


def test_the_conda_environment_has_the_dependencies_and_the_solvers():
    environment = yaml.safe_load((ROOT / "environment.yml").read_text())
    listed = {item for item in environment["dependencies"] if isinstance(item, str)}
    python = "python" + SETUP["options"]["python_requires"]
    assert listed - {python, "glpk", "coincbc", "pytest", "pip"} == set(
        SETUP["options"]["install_requires"].split()
    )
    assert listed >= {python, "glpk", "coincbc"}
    assert environment["channels"][0] == "conda-forge"


def test_no_setting_is_in_both_setup_cfg_and_pyproject():
    pyproject = tomllib.loads((ROOT / "pyproject.toml").read_text())
    assert set(pyproject) == {"build-system", "tool"}
    assert "setuptools" not in pyproject["tool"]
    assert all(section.startswith(("metadata", "options")) for section in SETUP.sections())


def test_imports_point_to_earlier_layers_only():
    def layer(name):
        return LAYERS.index(name) if name in LAYERS else 0

    backwards = set()
    for path in (ROOT / "fass_pyomo").rglob("*.py"):
        own = path.relative_to(ROOT / "fass_pyomo").parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("fass_pyomo."):
                other = node.module.split(".")[1]
                if layer(other) > layer(own) and not own.startswith("__"):
                    backwards.add((own, other))
    assert backwards == {("problem", "reading")}  # Problem.from_tables


def test_a_built_wheel_does_its_job_outside_the_checkout(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    shutil.copytree(
        ROOT / "fass_pyomo", source / "fass_pyomo", ignore=shutil.ignore_patterns("__pycache__")
    )
    for name in ("setup.cfg", "pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)

    def run(*command):
        environment = os.environ | {"PYTHONPATH": str(site)}
        return subprocess.check_output(
            [sys.executable, *command], cwd=tmp_path, env=environment, text=True
        )

    run("-m", "pip", "wheel", "--no-deps", "--no-build-isolation", "--no-index", source)
    run(
        "-m", "pip", "install", "--no-deps", "--no-index", "--target", site, *tmp_path.glob("*.whl")
    )
    assert run("-c", "import fass_pyomo; print(fass_pyomo.__file__)").startswith(str(site))
    fass = site / "bin" / "fass"
    run(fass, "generate", "problem", "--requests", "12")
    assert "optimal" in run(fass, "solve", "problem")
    run(fass, "report", "problem", "--output", "report.html")
    assert "Who gets what" in (tmp_path / "report.html").read_text(encoding="utf-8")
