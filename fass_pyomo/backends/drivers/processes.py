"""Processes that are ours to end, with all that they start, and a folder for their files."""

import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Any, TypeVar

from fass_pyomo.backends.drivers.worker import Worker
from fass_pyomo.common.clock import Clock

T = TypeVar("T")

_GUARD = ["/bin/sh", "-c", "read _; kill -s KILL 0"]
"""Leads the group. Its input closes if we die, however we do, and then it kills the group."""


class ProcessGroup:
    """A terminal's Ctrl-C does not reach the members. `close` kills them, and their children."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._running: subprocess.Popen[bytes] | None = None
        self.guard: Any = None
        with ExitStack() as stack:
            scratch = tempfile.TemporaryDirectory(prefix="fass-", ignore_cleanup_errors=True)
            self.folder = Path(stack.enter_context(scratch))
            self._waiter = stack.enter_context(closing(Worker()))
            if sys.platform != "win32":
                quiet: Any = dict.fromkeys(("stdout", "stderr"), subprocess.DEVNULL)
                guard = subprocess.Popen(_GUARD, stdin=subprocess.PIPE, process_group=0, **quiet)
                self.guard = stack.enter_context(guard)
            self._stack = stack.pop_all()
        self._log = self.folder / "solver.log"

    @property
    def log(self) -> str:
        """What the members have printed since `clear_log`."""
        return self._log.read_text("utf-8", "replace") if self._log.exists() else ""

    def clear_log(self) -> None:
        self._log.write_bytes(b"")

    def open_log(self) -> Any:
        return self._log.open("ab")

    def start(self, command: Sequence[object], **streams: Any) -> "subprocess.Popen[bytes]":
        """Start a member, once the one before has ended. Its output goes to the log by default."""
        with self.open_log() as log:
            settings = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log} | streams
            if sys.platform == "win32":
                settings["creationflags"] = subprocess.CREATE_NEW_PROCESS_GROUP
            else:
                settings["process_group"] = self.guard.pid
            self._running = subprocess.Popen(list(map(str, command)), **settings)
        return self._running

    def run(self, command: Sequence[object], watch: Callable[[], None] = lambda: None) -> int:
        """Run a command with a fresh log, for as long as the clock allows. Returns its code."""
        self.clear_log()
        return self._clock.wait_for(self._waiter.submit(self.start(command).wait), watch)

    def wait_for(self, blocking: Callable[[], T]) -> T:
        """Make a call that waits on a member, for as long as the clock allows."""
        return self._clock.wait_for(self._waiter.submit(blocking))

    def kill(self) -> None:
        if sys.platform == "win32":
            if self._running is not None and self._running.poll() is None:
                tree = ["taskkill", "/T", "/F", "/PID", str(self._running.pid)]
                subprocess.run(tree, capture_output=True)
                self._running.kill()
        elif self.guard.returncode is None:  # until it is waited for, its number is not reused
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self.guard.pid, signal.SIGKILL)
            if self._running is not None:
                self._running.kill()  # it may have left the group

    def close(self) -> None:
        with self._stack:
            self.kill()
            if self._running is not None:
                self._running.wait()
