"""Run the user's own code, which never asks the clock, and still keep to the time limit.

Another process could be killed, but the code must act on the user's own objects. So it gets a
thread that the solve can walk away from, and that thread asks the clock before each of the user's
lines. It never does so inside a library, whose locks and clean-up must not be cut short.
"""

import contextvars
import math
import os
import site
import sys
import sysconfig
import threading
from collections.abc import Callable
from concurrent.futures import Future
from types import FrameType
from typing import Any, TypeVar

from fass_pyomo.common.clock import Clock

T = TypeVar("T")

_GRACE = 0.5
"""Seconds for the thread to end. One that waits in a call ends by itself once that returns."""
_FOLDERS = [
    *map(sysconfig.get_path, ("stdlib", "purelib", "platlib")),
    *site.getsitepackages(),
    site.getusersitepackages(),
    os.path.dirname(os.path.dirname(__file__)),
]
_LIBRARIES = ("<frozen ", *(os.path.join(folder, "") for folder in _FOLDERS))


def run_foreign(work: Callable[[], T], clock: Clock) -> T:
    """Return what `work` does. It is called a second time if it turns out to need this thread."""
    if clock.remaining == math.inf:
        with clock.passing_ctrl_c():
            return work()
    try:
        return _in_thread(work, clock)
    except Exception as error:
        # SQLite's connections, signals and thread-local data all say so in their errors.
        if "thread" not in str(error).lower():
            raise
    with clock.passing_ctrl_c():
        return _line_by_line(work, clock)


def _in_thread(work: Callable[[], T], clock: Clock) -> T:
    outcome: Future[T] = Future()

    def run() -> None:
        try:
            outcome.set_result(_line_by_line(work, clock))
        except BaseException as error:
            outcome.set_exception(error)

    clock.check()
    thread = threading.Thread(target=contextvars.copy_context().run, args=[run], daemon=True)
    thread.start()
    try:
        return clock.wait_for(outcome)
    finally:
        # A loop such as `while True: pass` never comes to a new line.
        if not outcome.done() and (frame := sys._current_frames().get(thread.ident or 0)):
            frame.f_trace_opcodes = True
        thread.join(_GRACE)


def _line_by_line(work: Callable[[], T], clock: Clock) -> T:
    def on_call(frame: FrameType, event: str, _: object) -> Any:
        return None if frame.f_code.co_filename.startswith(_LIBRARIES) else on_line

    def on_line(frame: FrameType, event: str, detail: Any) -> Any:
        # Python can only print what a finaliser raises, and a generator may be being finalised.
        if event == "exception" and detail[0] is GeneratorExit:
            frame.f_trace_lines = False
        elif event in ("line", "opcode") and frame.f_code.co_name != "__del__":
            clock.check()
        return on_line

    before = sys.gettrace()
    sys.settrace(on_call)
    try:
        return work()
    finally:
        sys.settrace(before)
