"""Run the kernels in the interpreter while another process compiles them.

So the first answers do not wait for the compiler. Both forms give the very same results.
"""

import atexit
import threading
import time
from collections.abc import Callable, Iterator
from subprocess import Popen
from typing import Any

import numpy as np

from fass_pyomo.common.arrays import Ints
from fass_pyomo.engine.jit import interpreted, is_loaded
from fass_pyomo.engine.market.bidding import quote
from fass_pyomo.engine.market.chains import Links, lift
from fass_pyomo.engine.market.knapsacks import Climb, Knapsacks, climb
from fass_pyomo.engine.market.state import Holdings, Offers, Prices, Scratch, Terms
from fass_pyomo.engine.warmup import loads_from_cache, start_compiler

_COMPILED_BATCH, _INTERPRETED_BATCH = 256, 4
_lock = threading.Lock()
_compiler: list[Popen[bytes]] = []


def batches(kernel: Any, items: Ints, check: Callable[[], None]) -> Iterator[tuple[Any, Ints]]:
    """Yield the form of a kernel to call, and the items to give it, with a `check` in between."""
    done = 0
    while done < len(items):
        check()
        is_ready = is_compiled()
        batch = items[done : done + (_COMPILED_BATCH if is_ready else _INTERPRETED_BATCH)]
        with np.errstate(all="ignore"):
            yield kernel if is_ready else interpreted(kernel), batch
        done += len(batch)


def wait_for_compiler(check: Callable[[], None]) -> None:
    while not is_compiled():
        check()
        time.sleep(0.02)


def is_compiled() -> bool:
    """Load the kernels if that needs no wait, and otherwise see that they are being compiled."""
    if is_loaded(lift):
        return True
    with _lock:
        if not _compiler:
            if loads_from_cache(exercise):
                return True
            if child := start_compiler(lift, __name__):
                _compiler.append(child)
                atexit.register(_end, child)
        if _compiler and _compiler[0].poll() is None:
            return False
        exercise()
        return True


def _end(child: Popen[bytes]) -> None:
    child.kill()
    child.wait()


def exercise() -> None:
    """Call each kernel once, which loads or compiles it."""
    ends, none = np.arange(2, dtype=np.int64), np.zeros(0, dtype=np.int64)
    zero, one, no = ends[:1], ends[1:], np.zeros(1, dtype=bool)
    o = Offers(
        ends, ends, zero, no, zero, one, np.zeros(1), one, zero, 1, ends * 0, ends, False, False
    )
    h, s = Holdings(zero - 1, zero - 1, ends * 0, none), Scratch.of(o)
    terms, prices = (
        Terms(np.zeros(1), no, np.zeros(0), none, np.zeros(0)),
        Prices(np.zeros(2), np.zeros(0)),
    )
    quote(o, terms, prices, h, s, none, 0.0, np.zeros(1))
    k = Knapsacks(zero, none, none, np.zeros(0), none, none, np.zeros(2), 0)
    climb(k, Climb.of(k, np.zeros(2), 1), none, 0, 0.0)
    lift(o, h, Links.of(o, h), s, none, 0.0)
