"""Keep Pyomo's process-wide state away from other threads, and its log away from the user."""

import gc
import logging
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from fass_pyomo.common.clock import Clock

_lock = threading.RLock()


def _renew_lock() -> None:
    global _lock
    _lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    # A child has none of its parent's other threads, so it must not wait for one of them.
    os.register_at_fork(after_in_child=_renew_lock)


@contextmanager
def pyomo_turn(clock: Clock) -> Iterator[None]:
    """Run Pyomo code alone and quietly.

    Pyomo keeps its temporary files and its pauses of the garbage collector on global stacks. It
    also logs each error that it raises to standard output, where our results go.
    """
    clock.check()
    lock, logger = _lock, logging.getLogger("pyomo")
    while not lock.acquire(timeout=0.02):
        clock.check()
    level, collecting = logger.level, gc.isenabled()
    try:
        logger.setLevel(logging.CRITICAL)
        gc.disable()  # a model is many small objects, and none of them is garbage yet
        yield
    finally:
        if collecting:
            gc.enable()
        logger.setLevel(level)
        lock.release()
