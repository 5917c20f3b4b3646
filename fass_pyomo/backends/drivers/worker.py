"""A thread for the calls that block, so that the caller is free to ask the clock."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from queue import SimpleQueue
from typing import Any, TypeVar

T = TypeVar("T")


class Worker:
    """Unlike a ThreadPoolExecutor, it still takes work once the main thread has ended."""

    def __init__(self, daemon: bool = True) -> None:
        self._calls: SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None] = SimpleQueue()
        self._thread = threading.Thread(target=self._work, daemon=daemon)

    def submit(self, call: Callable[[], T]) -> Future[T]:
        if self._thread.ident is None:
            self._thread.start()
        outcome: Future[T] = Future()
        self._calls.put((call, outcome))
        return outcome

    def close(self) -> None:
        """Wait for all that was submitted."""
        if self._thread.ident is not None:
            self._calls.put(None)
            self._thread.join()

    def _work(self) -> None:
        for call, outcome in iter(self._calls.get, None):
            try:
                outcome.set_result(call())
            except BaseException as error:
                outcome.set_exception(error)
