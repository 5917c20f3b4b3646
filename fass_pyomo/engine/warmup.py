"""Deal with the compiler's wait: avoid it for small problems, and keep it stoppable for others."""

import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from numba.core import event

from fass_pyomo.engine.driver import Engine, Graph
from fass_pyomo.engine.jit import is_loaded
from fass_pyomo.engine.levels import advance

_SMALL = 1_000
_INTERPRETED_SECONDS = 1.0
_interpreted = [0.0]


@contextmanager
def compiled_if_worthwhile(pairs: int) -> Iterator[bool]:
    """Yield whether to use the compiled engine. Both forms give the very same assignment.

    Small problems run in the interpreter, so that they do not wait for the compiler, until the
    compiled engine is loaded anyway or they have taken a second in all.
    """
    if pairs > _SMALL or _interpreted[0] > _INTERPRETED_SECONDS or is_loaded(advance):
        yield True
        return
    started = time.perf_counter()
    with np.errstate(all="ignore"):
        yield False
    _interpreted[0] += time.perf_counter() - started


def ensure_compiled(check: Callable[[], None]) -> None:
    """Load the compiled engine. If it is not cached yet, another process compiles it first.

    The compiler cannot be interrupted, but that process can, when `check` raises.
    """
    if is_loaded(advance):
        return
    if loads_from_cache(exercise):
        return
    if child := start_compiler(advance, __name__):
        with child:
            try:
                while child.poll() is None:
                    check()
                    time.sleep(0.02)
            finally:
                child.kill()
    exercise()


def loads_from_cache(use_kernels: Callable[[], None]) -> bool:
    """Run a function unless it would have to wait for the compiler."""
    with suppress(_NotCached), event.install_listener("numba:compile", _Tripwire()):
        use_kernels()
        return True
    return False


def start_compiler(kernel: Any, module: str) -> subprocess.Popen[bytes] | None:
    """Have another process run a module's `exercise`, if there is a cache for it to fill."""
    if kernel.stats.cache_path is not None:
        root = str(Path(__file__).resolve().parents[2])
        code = f"import sys; sys.path.append({root!r}); import {module} as w; w.exercise()"
        quiet: Any = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        with suppress(OSError):
            return subprocess.Popen([sys.executable, "-P", "-c", code], **quiet)
    return None


def exercise() -> None:
    """Call each kernel once, which loads or compiles it."""
    one = np.ones(1, dtype=np.int64)
    Engine(Graph.plain(np.arange(2), one - 1, np.zeros(1), one)).step()


class _NotCached(BaseException):
    pass


class _Tripwire(event.Listener):
    """Stops this thread as soon as Numba starts to compile, which it does on a cache miss."""

    def __init__(self) -> None:
        self._thread = threading.get_ident()

    def on_start(self, _: object) -> None:
        if threading.get_ident() == self._thread:
            raise _NotCached

    def on_end(self, _: object) -> None:
        pass
