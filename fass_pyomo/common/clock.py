"""The clock of one solve, and its time limit."""

import ctypes
import math
import threading
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from itertools import islice
from typing import TypeVar

T = TypeVar("T")


class OutOfTime(BaseException):
    """Unwinds a solve at the time limit. Like KeyboardInterrupt, it passes `except Exception`."""


class Clock:
    """Starts when it is made. With no time limit it never runs out."""

    def __init__(self, time_limit: float | None = None) -> None:
        self._started = time.perf_counter()
        self._limit = math.inf if time_limit is None else time_limit

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._started

    @property
    def remaining(self) -> float:
        """Seconds left, or infinity."""
        return max(0.0, self._limit - self.elapsed)

    def check(self) -> None:
        """Raise OutOfTime if the time is up."""
        if self.remaining == 0:
            raise OutOfTime

    def paced(self, items: Iterable[T]) -> Iterator[T]:
        """Yield many small items, with a `check` now and then."""
        rest = iter(items)
        while batch := list(islice(rest, 4096)):
            self.check()
            yield from batch

    def wait_for(self, work: Future[T]) -> T:
        """Return what another thread gives, and `check` in the meantime."""
        while not wait([work], timeout=0.02).done:
            self.check()
        return work.result()

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        """Raise OutOfTime inside Python code that cannot call `check`, such as Pyomo's."""
        self.check()
        if self.remaining >= threading.TIMEOUT_MAX:
            yield
            return
        thread = ctypes.c_ulong(threading.get_ident())
        raise_in_thread = ctypes.pythonapi.PyThreadState_SetAsyncExc
        # Whoever takes the token first decides: the timer raises, or the block ends in peace.
        token = threading.Lock()

        def expire() -> None:
            if token.acquire(blocking=False):
                raise_in_thread(thread, ctypes.py_object(OutOfTime))

        timer = threading.Timer(self.remaining, expire)
        timer.daemon = True
        timer.start()
        try:
            yield
        finally:
            if token.acquire(blocking=False):
                timer.cancel()
            else:
                timer.join()
                raise OutOfTime
