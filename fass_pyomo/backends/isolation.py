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

    Pyomo keeps its temporary files and its pauses of the garbage collector on global stacks.
    """
    clock.check()
    lock = _lock
    while not lock.acquire(timeout=0.02):
        clock.check()
    collecting = gc.isenabled()
    try:
        gc.disable()  # a model is many small objects, and none of them is garbage yet
        with quiet_pyomo():
            yield
    finally:
        if collecting:
            gc.enable()
        lock.release()


@contextmanager
def quiet_pyomo() -> Iterator[None]:
    """Pyomo logs each error that it raises to standard output, where our results go."""
    logger = logging.getLogger("pyomo")
    level = logger.level
    try:
        logger.setLevel(logging.CRITICAL)
        yield
    finally:
        logger.setLevel(level)
