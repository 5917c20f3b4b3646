"""How the engine's functions are compiled. Until then they are plain Python, and need no Numba.

Numba notices a change only in a cached function's own file. After editing the engine, delete its
`__pycache__` folders.
"""

import dis
import threading
from collections.abc import Callable
from functools import cache, update_wrapper
from types import FunctionType
from typing import Any, TypeVar, cast

import numpy as np

F = TypeVar("F", bound=Callable[..., Any])

unsigned: Any = int
"""Marks an index as not negative, which saves Numba's test for counting from the end."""

# No function allocates, so Numba's runtime can go, and with it a reference count for each array
# of the state on every call.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_HELPERS: dict[object, dict[str, bool]] = {}
_lock = threading.Lock()


class Kernel:
    """A function that is compiled at its first call, and cached wherever that can be written."""

    def __init__(self, plain: Any) -> None:
        update_wrapper(self, plain)
        self.plain, self._dispatcher = plain, None

    def __call__(self, *arguments: Any) -> Any:
        return self.dispatcher(*arguments)

    @property
    def dispatcher(self) -> Any:
        with _lock:
            if self._dispatcher is None:
                try:
                    self._dispatcher = _jitted(self.plain, cache=True, nogil=True)
                except RuntimeError:  # neither the package's nor the user's folder is writable
                    self._dispatcher = _jitted(self.plain, nogil=True)
            return self._dispatcher

    @property
    def is_loaded(self) -> bool:
        return self._dispatcher is not None and bool(getattr(self._dispatcher, "overloads", True))


def kernel(function: F) -> F:
    """Mark a function that Python calls."""
    return cast(F, Kernel(function))


def inlined(function: F) -> F:
    """Mark a function that only other compiled functions call."""
    _HELPERS[function] = {"forceinline": True}
    return function


def internal(function: F) -> F:
    """As `inlined`, for a function that is too long to be copied into each caller."""
    _HELPERS[function] = {}
    return function


def is_loaded(function: Any) -> bool:
    """Whether this process has already compiled a kernel, or loaded it from the cache."""
    return bool(function.is_loaded)


def interpreted(function: Any) -> Any:
    """Return a kernel as plain Python."""
    return function.plain


def prefetch(items: Any, index: int) -> None:
    """Ask for an item's memory ahead of its use. An index out of range does no harm."""


def _jitted(plain: Any, **options: bool) -> Any:
    """Hand Numba a copy of a function, in which the helpers' names stand for their own copies."""
    from numba import njit

    names = plain.__globals__ | {"unsigned": np.uint32, "prefetch": _prefetch_instruction()}
    for name in (i.argval for i in dis.get_instructions(plain) if i.opname == "LOAD_GLOBAL"):
        if isinstance(names.get(name), FunctionType) and names[name] in _HELPERS:
            names[name] = _helper(names[name])
    return njit(**_OPTIONS | options)(FunctionType(plain.__code__, names, plain.__name__))


@cache
def _helper(plain: Any) -> Any:
    """Whole numbers reach a helper in 64 bits, or each width and constant would compile it anew."""
    from numba import types

    helper = _jitted(plain, no_cpython_wrapper=True, **_HELPERS[plain])
    if template := getattr(helper, "get_call_template", None):
        helper.get_call_template = lambda kinds, named: template(
            [types.int64 if isinstance(kind, types.Integer) else kind for kind in kinds], named
        )
    return helper


@cache
def _prefetch_instruction() -> Any:
    from llvmlite import ir
    from numba import types
    from numba.extending import intrinsic

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        items = context.make_array(signature.args[0])(context, builder, arguments[0])
        index = context.cast(builder, arguments[1], signature.args[1], types.intp)
        byte, word = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [byte, word, word, word])
        address = builder.bitcast(builder.gep(items.data, [index]), byte)
        function = builder.module.declare_intrinsic("llvm.prefetch", [byte], kind)
        builder.call(function, [address, word(0), word(3), word(1)])  # to read, keep close, data
        return context.get_dummy_value()

    return intrinsic(lambda context, items, index: (types.void(items, index), emit))
