"""Load side constraints from a Python file. The file is run, with the user's own rights."""

import os
import sys
import types
from functools import partial
from importlib import import_module
from pathlib import Path

from fass_pyomo.errors import InputError
from fass_pyomo.limits import DEFAULT_LIMITS
from fass_pyomo.model.user_code import Constraints, SideConstraints, user_error
from fass_pyomo.reading.formats.raw_bytes import label_of, read_bytes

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
    import_module("pyomo.environ")  # the file may count on Pyomo's plugins being registered
    module = types.ModuleType(f"fass_constraints_{path.stem}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses look their module up there
    try:
        exec(compile(code, str(path), "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise user_error(error, str(path)) from error
    function = getattr(module, "add_constraints", None)
    if not callable(function):
        raise InputError(f"{label_of(path)} must define a function add_constraints(model).")
    return function
