"""Run the kernels in the interpreter while another process compiles them.

So the first answers do not wait for the compiler. Both forms give the very same results.
"""

import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from fass_pyomo.common.arrays import Ints
from fass_pyomo.engine.jit import interpreted
from fass_pyomo.engine.market.bidding import quote
from fass_pyomo.engine.market.chains import Links, lift
from fass_pyomo.engine.market.knapsacks import Climb, Knapsacks, climb
from fass_pyomo.engine.market.state import Holdings, Offers, Prices, Scratch, Terms
from fass_pyomo.engine.warmup import is_ready

_COMPILED_BATCH, _INTERPRETED_BATCH = 256, 4


def batches(kernel: Any, items: Ints, check: Callable[[], None]) -> Iterator[tuple[Any, Ints]]:
    """Yield the form of a kernel to call, and the items to give it, with a `check` in between."""
    done = 0
    while done < len(items):
        check()
        compiled = is_compiled()
        batch = items[done : done + (_COMPILED_BATCH if compiled else _INTERPRETED_BATCH)]
        with np.errstate(all="ignore"):
            yield kernel if compiled else interpreted(kernel), batch
        done += len(batch)


def wait_for_compiler(check: Callable[[], None]) -> None:
    while not is_compiled():
        check()
        time.sleep(0.02)


def is_compiled() -> bool:
    return is_ready(lift, exercise)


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
