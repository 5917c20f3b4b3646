"""Keep Pyomo's process-wide state away from other threads, and its log away from the user."""

import gc
import logging
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from fass_pyomo.common.clock import Clock

_lock = threading.Lock()
_has_turn = ContextVar("has_turn", default=False)
"""Passes to the thread of the user's code, which may itself call `solve`."""


def _renew_lock() -> None:
    global _lock
    _lock = threading.Lock()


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
    if _has_turn.get():
        yield
        return
    lock, logger = _lock, logging.getLogger("pyomo")
    while not lock.acquire(timeout=0.02):
        clock.check()
    level, collecting = logger.level, gc.isenabled()
    try:
        _has_turn.set(True)
        logger.setLevel(logging.CRITICAL)
        gc.disable()  # a model is many small objects, and none of them is garbage yet
        yield
    finally:
        if collecting:
            gc.enable()
        logger.setLevel(level)
        _has_turn.set(False)
        lock.release()
