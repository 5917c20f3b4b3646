"""Write the model as LP or MPS, or its data as a Pyomo .dat file."""

import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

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
from fass_pyomo.problem import Problem
from fass_pyomo.reading.constraints import ConstraintSource, as_constraints
from fass_pyomo.writing.atomic import check_writable, replacing

_UNSAFE_IN_DAT = re.compile(r"[^\w .@/+-]")
_LONGEST_LABEL = 90
"""CBC reads no name over 100 characters, and Pyomo adds up to five to ours."""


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
            stream.writelines(f"{line}\n".encode() for line in _dat_lines(data))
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
    settings = {"labeler": _Labels()} | ({"skip_objective_sense": True} if chosen == "mps" else {})
    with replacing(path, inputs) as stream, tempfile.TemporaryDirectory(prefix="fass-") as folder:
        draft = Path(folder) / f"model.{chosen}"
        with pyomo_turn(Clock()):
            model.write(str(draft), io_options=settings)
        with draft.open("rb") as written:
            shutil.copyfileobj(written, stream)


class _Labels:
    """Names such as x(r1,p,A), in which any other character is #, its hex code and #."""

    def __init__(self) -> None:
        self._given: dict[int, str] = {}
        self._taken: set[str] = set()

    def __call__(self, item: Model) -> str:
        if id(item) not in self._given:
            parts = _parts(item.index())
            label = _plain(item.parent_component().name)
            label += f"({','.join(map(_plain, parts))})" if parts else ""
            # A name that starts with a digit, or with e and a digit, would read as a number.
            label = re.sub(r"^(?=[\d#]|[eE]\d)", "_", label)
            if len(label) > _LONGEST_LABEL or label in self._taken:
                label = f"{label[: _LONGEST_LABEL - 12]}~{len(self._given)}"
            self._given[id(item)] = label
            self._taken.add(label)
        return self._given[id(item)]


def _parts(index: Any) -> tuple[Any, ...]:
    return () if index is None else index if isinstance(index, tuple) else (index,)


def _plain(name: object) -> str:
    return re.sub(r"[^A-Za-z0-9_]", lambda match: f"#{ord(match[0]):x}#", str(name))


def _dat_lines(data: dict[str, dict[Any, Any]]) -> Iterator[str]:
    yield "# Data for models/fass.py. Names are percent-encoded, as in a URL."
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
    names = _parts(index)
    escaped = (_UNSAFE_IN_DAT.sub(lambda c: f"%{c[0].encode().hex('%').upper()}", n) for n in names)
    return " ".join(f'"{name}"' for name in escaped)
