"""How the engine's functions are compiled, and how they run without the compiler.

Numba notices a change only in a cached function's own file. After editing the engine, delete its
`__pycache__`.
"""

import dis
from collections.abc import Callable
from functools import cache
from types import FunctionType
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numba.extending import is_jitted

F = TypeVar("F", bound=Callable[..., Any])

unsigned: Any = np.uint32
"""Marks an index as not negative, which saves Numba's test for counting from the end."""

# No function allocates, so Numba's runtime can go, and with it a reference count for each array
# of the state on every call.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: F) -> F:
    """Compile a function that Python calls. It is cached wherever a folder can be written to."""
    try:
        return cast(F, njit(cache=True, nogil=True, **_OPTIONS)(function))
    except RuntimeError:  # neither the package's folder nor the user's cache folder is writable
        return cast(F, njit(nogil=True, **_OPTIONS)(function))


def inlined(function: F) -> F:
    """Compile a function that only other compiled functions call."""
    return cast(F, njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


def internal(function: F) -> F:
    """As `inlined`, for a function that is too long to be copied into each caller."""
    return cast(F, njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def is_loaded(function: Any) -> bool:
    """Whether this process has already compiled a kernel, or loaded it from the cache."""
    return bool(getattr(function, "overloads", True))


@cache
def interpreted(function: Any) -> Any:
    """Return a compiled function as plain Python, along with all that it calls."""
    plain = function.py_func
    names = dict(plain.__globals__)
    for name in (i.argval for i in dis.get_instructions(plain) if i.opname == "LOAD_GLOBAL"):
        if is_jitted(names.get(name)):
            names[name] = interpreted(names[name])
    return FunctionType(plain.__code__, names, plain.__name__)
