"""Write the model as LP or MPS, or its data as a Pyomo .dat file."""

import math
import os
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyomo.environ as pyo

from fass_pyomo.backends.isolation import pyomo_turn
from fass_pyomo.backends.linear import Model
from fass_pyomo.common.choices import EXPORT_FORMATS
from fass_pyomo.common.clock import Clock
from fass_pyomo.common.phrases import quoted
from fass_pyomo.errors import InputError
from fass_pyomo.limits import DEFAULT_LIMITS, Limits
from fass_pyomo.model.instance import build_model, model_data
from fass_pyomo.network.diagnosis import check_pins
from fass_pyomo.network.network import Network
from fass_pyomo.outcomes import is_plain
from fass_pyomo.problem import Problem
from fass_pyomo.reading.constraints import ConstraintSource, as_constraints
from fass_pyomo.writing.atomic import check_writable, replacing
from fass_pyomo.writing.labels import Labels, index_parts

_UNSAFE_IN_DAT = re.compile(r"[^\w .@/+-]")


def export(
    problem: Problem,
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
    lambdas: bool = False,
    binary: bool = False,
    allow_unserved: bool = False,
    constraints: ConstraintSource | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> None:
    """Write the model of `build_model` as "lp" or "mps", or its data as "dat".

    By default the format follows the file's suffix. A file holds one objective, so solving it
    gives the best total, or with `lambdas` the paper's first round, and not the leximin answer.
    With side constraints the variables are binary.

    Raises
    ------
    InputError
        If the format is unknown, or the file cannot be written.
    """
    chosen = format or Path(path).suffix[1:].lower()
    if chosen not in EXPORT_FORMATS:
        raise InputError(f"Cannot export as {quoted(chosen)}. Use a .lp, .mps or .dat file.")
    if chosen == "dat" and constraints is not None:
        raise InputError("A .dat file holds data only. Export side constraints as .lp or .mps.")
    inputs = [
        *problem.sources,
        *([Path(constraints)] if isinstance(constraints, str | Path) else []),
    ]
    check_writable(path, inputs)
    check_pins(problem)
    if chosen == "dat":
        limits.enforce_model(len(problem.pairs))
        data = model_data(problem, Network.of(problem, allow_unserved), Clock())
        with replacing(path, inputs) as stream:
            stream.writelines(f"{line}\n".encode() for line in _dat_lines(data, is_plain(problem)))
        return
    model = build_model(
        problem,
        lambdas=lambdas,
        binary=binary or constraints is not None,
        allow_unserved=allow_unserved,
        constraints=None if constraints is None else as_constraints(constraints),
        limits=limits,
    )
    if chosen == "mps" and model.objective.sense == -1:
        # GLPK and CBC do not read the OBJSENSE section, so the file minimises the negative.
        model.objective.set_value(-model.objective.expr)
        model.objective.sense = "minimize"
    _spell_out_bounds(model)
    settings = {"labeler": Labels()} | ({"skip_objective_sense": True} if chosen == "mps" else {})
    with replacing(path, inputs) as stream, tempfile.TemporaryDirectory(prefix="fass-") as folder:
        draft = Path(folder) / f"model.{chosen}"
        with pyomo_turn(Clock()):
            model.write(str(draft), io_options=settings, int_marker=chosen == "mps")
        with draft.open("rb") as written:
            stream.writelines(map(_with_true_infinity, written) if chosen == "mps" else written)


def _spell_out_bounds(model: Model) -> None:
    """Readers reset a binary variable's bounds, and GLPK refuses an integer's fractional ones."""
    for variable in model.component_data_objects(pyo.Var):
        if variable.is_integer() and (bounds := variable.bounds) != (0, 1):
            lower, upper = bounds
            variable.domain = pyo.Integers
            variable.bounds = lower and math.ceil(lower), upper and math.floor(upper)


def _with_true_infinity(line: bytes) -> bytes:
    """Pyomo writes an integer's missing bound as 10E20, which GLPK takes at its word."""
    if line.endswith(b"10E20\n"):
        kind, group, name, _ = line.split()
        return b" %s %s %s\n" % (b"MI" if kind == b"LI" else b"PL", group, name)
    return line


def _dat_lines(data: dict[str, dict[Any, Any]], plain: bool) -> Iterator[str]:
    model = "fass" if plain else "general"
    yield f"# Data for models/{model}.py. Names are percent-encoded, as in a URL."
    for name, content in data.items():
        if name[0].isupper():
            yield f"set {name} :="
            yield from (f"  {_dat_cells(member)}" for member in content[None])
            yield ";"
        elif content:
            yield f"param {name} :="
            yield from (f"  {_dat_cells(index)} {value!r}" for index, value in content.items())
            yield ";"


def _dat_cells(index: object) -> str:
    """Quote names, so that 007 and `param` stay text, and escape what Pyomo's parser trips on."""
    names = index_parts(index)
    escaped = (_UNSAFE_IN_DAT.sub(lambda c: f"%{c[0].encode().hex('%').upper()}", n) for n in names)
    return " ".join(f'"{name}"' for name in escaped)
