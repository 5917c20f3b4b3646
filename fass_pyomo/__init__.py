"""Exact max-min (leximin) fair assignment of requests to shared services.

The public names load on first use, so importing the package costs almost nothing.
"""

import ast
from importlib import import_module
from pkgutil import get_data
from typing import Any

from fass_pyomo import errors as errors

__version__ = "0.1.0"

_HOMES = {
    alias.name: statement.module
    for statement in ast.parse(get_data(__name__, "__init__.pyi")).body
    if isinstance(statement, ast.ImportFrom)
    for alias in statement.names
}
"""Each public name's module, from the one list of them."""

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if _HOMES[name] == __name__:
        return import_module(f"{__name__}.{name}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
