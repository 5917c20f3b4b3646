"""Keep the user's own code, which never asks the clock, to the time limit.

It cannot go to a process that could be killed, or even to another thread: it works on the user's
objects and connections, and would silently add other constraints without them. So it runs where it
was called. Once the time is up it is made to ask the clock, at three kinds of place alone: where
one of its functions starts, where one of its loops goes round, and in a call that is stuck waiting.
Pyomo's code and ours are never touched.
"""

import dis
import os
import signal
import site
import sys
import sysconfig
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from inspect import CO_GENERATOR
from types import FrameType
from typing import Any

from fass_pyomo.common.clock import Clock

_PACKAGE = os.path.dirname(os.path.dirname(__file__))
_FOLDERS = [
    *map(sysconfig.get_path, ("stdlib", "purelib", "platlib")),
    *site.getsitepackages(),
    site.getusersitepackages(),
    _PACKAGE,
]
_LIBRARIES = ("<frozen ", *(os.path.join(folder, "") for folder in _FOLDERS))
_LOOPS = {
    code for name, code in dis.opmap.items() if "JUMP_BACKWARD" in name and "NO_INTER" not in name
}
_LOOK_EVERY = 0.2


@contextmanager
def foreign_code(clock: Clock, own_file: str | None = None) -> Iterator[None]:
    """Run the block under the clock. `own_file` is the user's even if it is installed."""
    with ExitStack() as stack:
        stack.enter_context(clock.passing_ctrl_c())
        if clock.remaining < threading.TIMEOUT_MAX:
            stack.enter_context(_Watch(clock, own_file).watching())
        yield


class _Watch:
    """Until the time is up, this costs the user's code one short call for each of its own."""

    def __init__(self, clock: Clock, own_file: str | None) -> None:
        self._clock, self._own_file, self._thread = clock, own_file, threading.get_ident()
        self._done, self._is_late = threading.Event(), False
        self._outer: set[FrameType] = set()
        self._last: dict[FrameType, int] = {}
        self._stuck: tuple[FrameType, int] | None = None
        # Only the main thread can be woken from a call, and only by a signal that is not in use.
        self._can_wake = (
            hasattr(signal, "pthread_kill")
            and threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGURG) == signal.SIG_DFL
        )

    @contextmanager
    def watching(self) -> Iterator[None]:
        self._outer = set(_stack(sys._getframe()))
        watcher = threading.Thread(target=self._watch, daemon=True)
        tracer, profiler = sys.gettrace(), sys.getprofile()
        try:
            if self._can_wake:
                signal.signal(signal.SIGURG, self._on_wake)
            watcher.start()
            sys.settrace(self._on_call)
            yield
        finally:
            self._done.set()
            if sys.getprofile() is not profiler:
                sys.setprofile(profiler if callable(profiler) else None)
            sys.settrace(tracer)
            if watcher.ident is not None:
                watcher.join()
            if self._can_wake:
                signal.signal(signal.SIGURG, signal.SIG_DFL)
            self._outer, self._last, self._stuck = set(), {}, None

    def _watch(self) -> None:
        pause = self._clock.remaining
        while not self._done.wait(pause):
            self._is_late, pause = True, _LOOK_EVERY
            frames = list(_stack(sys._current_frames()[self._thread]))
            for frame in filter(self._is_users, frames):
                frame.f_trace, frame.f_trace_opcodes = self._on_step, True
            before, self._stuck = self._stuck, (frames[0], frames[0].f_lasti)
            if self._can_wake and before == self._stuck and any(map(self._is_users, frames)):
                signal.pthread_kill(self._thread, signal.SIGURG)

    def _is_users(self, frame: FrameType) -> bool:
        """Not a finaliser, since Python could only print what that raises."""
        file, name = frame.f_code.co_filename, frame.f_code.co_name
        is_own = file == self._own_file or not file.startswith(_LIBRARIES)
        return is_own and name != "__del__" and frame not in self._outer

    def _on_call(self, frame: FrameType, event: str, _: object) -> None:
        # A generator is also "called" to be finalised, and `__exit__` is somebody's clean-up.
        if self._is_late and self._is_users(frame):
            code = frame.f_code
            if not code.co_flags & CO_GENERATOR and code.co_name != "__exit__":
                self._stop()

    def _on_step(self, frame: FrameType, event: str, _: object) -> Any:
        place = frame.f_lasti
        jumps = event == "opcode" and frame.f_code.co_code[place] in _LOOPS
        # Python 3.12 reports no single steps to a frame that is already running, but it does lines.
        if jumps or (event == "line" and place <= self._last.get(frame, -1)):
            self._stop()
        self._last[frame] = place
        return self._on_step

    def _stop(self) -> None:
        """Python stops tracing when a tracer raises. Resume, in case a bare `except` goes on."""
        sys.setprofile(lambda *_: None if self._done.is_set() else sys.settrace(self._on_call))
        self._clock.check()

    def _on_wake(self, _: int, frame: FrameType | None) -> None:
        if frame is not None and (frame, frame.f_lasti) == self._stuck and not self._done.is_set():
            module = frame.f_globals.get("__name__", "")
            if module.partition(".")[0] not in ("pyomo", "fass_pyomo"):
                self._clock.check()


def _stack(frame: FrameType | None) -> Iterator[FrameType]:
    while frame is not None:
        yield frame
        frame = frame.f_back
