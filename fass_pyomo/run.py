"""The clock and the record of one solve: a method reports here, so it can stop at any moment."""

import ctypes
import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from fass_pyomo.arrays import Ints


class OutOfTime(BaseException):
    """Unwinds a method at the time limit. Like KeyboardInterrupt, it passes `except Exception`."""


class Best(NamedTuple):
    """A valid assignment, in the order of the network's requests."""

    choice: Ints
    """Positions in `Problem.pairs`, or UNSERVED."""
    proven: int
    """How many requests, counted from the worst off, have their proven leximin cost."""


class Run:
    """What a method has so far. `on_progress` is called with the number of proven requests."""

    def __init__(
        self, time_limit: float | None = None, on_progress: Callable[[int], None] | None = None
    ) -> None:
        self._started = time.perf_counter()
        self._limit = math.inf if time_limit is None else time_limit
        self._on_progress = on_progress
        self.best: Best | None = None
        self.rounds: list[dict[str, Any]] = []
        self.notes: list[str] = []
        self.model: Any = None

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

    def keep(self, choice: Ints, proven: int = 0) -> None:
        """Note the assignment to return if the solve stops now. It must not be changed later."""
        self.best = Best(choice, proven)
        if self._on_progress is not None:
            self._on_progress(proven)

    def add_round(self, **facts: float) -> None:
        """Add a row to `Result.rounds`."""
        self.rounds.append({"round": len(self.rounds) + 1, **facts, "seconds": self.elapsed})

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
