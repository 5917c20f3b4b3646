"""Load side constraints from a Python file. The file is run, with the user's own rights."""

import os
from functools import partial
from pathlib import Path

from fass_pyomo.errors import InputError
from fass_pyomo.limits import DEFAULT_LIMITS
from fass_pyomo.model.user_code import SIDE_CONSTRAINTS, Constraints, SideConstraints
from fass_pyomo.reading.formats.raw_bytes import label_of, read_bytes
from fass_pyomo.reading.scripts import run_script

ConstraintSource = Constraints | str | os.PathLike[str]


def as_constraints(source: ConstraintSource) -> Constraints:
    """Return the function itself, or the `add_constraints` that a file defines."""
    return read_constraints(source).load()


def read_constraints(source: ConstraintSource | SideConstraints) -> SideConstraints:
    """As `as_constraints`, in two steps: a file is read now, and run by `load`."""
    if isinstance(source, SideConstraints):
        return source
    if callable(source):
        return SideConstraints(lambda: source)
    if not isinstance(source, str | os.PathLike):
        raise InputError("constraints must be a function of the model, or a Python file's path.")
    path = Path(source).expanduser()
    return SideConstraints(partial(_run_file, path, read_bytes(path, DEFAULT_LIMITS)))


def _run_file(path: Path, code: bytes) -> Constraints:
    function = run_script(path, code, SIDE_CONSTRAINTS).get("add_constraints")
    if not callable(function):
        raise InputError(f"{label_of(path)} must define a function add_constraints(model).")
    return function
