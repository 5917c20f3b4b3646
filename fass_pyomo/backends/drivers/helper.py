"""Run a driver in a process of its own, since a library in ours cannot be made to stop."""

import gc
import os
import pickle
import signal
import stat
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import IO, Any, NoReturn

from fass_pyomo.backends.drivers.driver import NoAnswer, failure
from fass_pyomo.backends.drivers.processes import ProcessGroup
from fass_pyomo.backends.drivers.worker import Worker
from fass_pyomo.backends.isolation import pyomo_turn
from fass_pyomo.common.clock import Clock
from fass_pyomo.errors import FassError

FORK = sys.platform == "linux"
"""A fork takes milliseconds, and a new interpreter a second. Only on Linux is a fork safe."""


class Helper:
    """An object that lives in another process, where `make` makes it."""

    def __init__(self, solver: str, make: Callable[[], object], clock: Clock) -> None:
        self._solver, self.group = solver, ProcessGroup(clock)
        self._pid: int | None = None
        self._pipes: list[Any] = []
        try:
            if FORK:
                with pyomo_turn(clock):  # so that no other thread is caught halfway through Pyomo
                    self._fork(make)
            else:
                self._spawn(make)
        except BaseException:
            self.close()
            raise

    def call(self, method: str, *arguments: object) -> Any:
        """Call one of the object's methods, for as long as the clock allows."""
        self.group.clear_log()
        done, outcome = self._exchange(pickle.dumps((method, arguments)))
        if done:
            return outcome
        if isinstance(outcome, FassError):
            raise outcome
        raise failure(self._solver, outcome, self.group.log)

    def close(self) -> None:
        if self._pid is not None:
            self.group.kill()
            with suppress(ProcessLookupError, ChildProcessError):
                os.kill(self._pid, signal.SIGKILL)
                os.waitpid(self._pid, 0)
        self.group.close()
        for pipe in self._pipes:
            with suppress(OSError):
                pipe.close()

    def _exchange(self, message: bytes) -> tuple[bool, Any]:
        def exchange() -> tuple[bool, Any]:
            requests, replies = self._pipes
            try:
                requests.write(message)
                requests.flush()
                return pickle.load(replies)
            except (OSError, EOFError, pickle.UnpicklingError):
                return False, "its process ended without an answer"

        return self.group.wait_for(exchange)

    def _fork(self, make: Callable[[], object]) -> None:
        (requests, to_helper), (from_helper, replies) = os.pipe(), os.pipe()
        self._pipes = [open(to_helper, "wb"), open(from_helper, "rb")]  # noqa: SIM115
        with open(requests, "rb") as reader, open(replies, "wb") as writer:
            with warnings.catch_warnings():  # of threads, whose locks the helper has no use for
                warnings.simplefilter("ignore", DeprecationWarning)
                pid = os.fork()
            if pid == 0:
                self._as_child(make, reader, writer)
            self._pid = pid
            with suppress(OSError):  # both sides do it, so that it is done whichever goes first
                os.setpgid(pid, self.group.guard.pid)

    def _as_child(
        self, make: Callable[[], object], reader: IO[bytes], writer: IO[bytes]
    ) -> NoReturn:
        try:
            gc.freeze()  # the parent's garbage is not ours to finalise
            gc.enable()
            os.setpgid(0, self.group.guard.pid)
            signal.set_wakeup_fd(-1)
            log = self.group.open_log()
            requests, replies = _own_descriptors(reader, writer, log)
            self._inherited = sys.stdout, sys.stderr  # if freed, they would write their buffers
            sys.stdout = sys.stderr = open(1, "w", buffering=1, encoding="utf-8")  # noqa: SIM115
            # A solver that has run in the forking thread would wait for its lost pool of threads.
            Worker().submit(
                partial(_serve, make, str(self.group.folder), requests, replies)
            ).result()
        finally:
            os._exit(0)

    def _spawn(self, make: Callable[[], object]) -> None:
        import cloudpickle

        code = f"import sys; sys.path[:] = sys.argv[2:]; import {__name__} as h; h.main()"
        command = [sys.executable, "-P", "-c", code, self.group.folder, *sys.path]
        process = self.group.start(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self._pipes = [process.stdin, process.stdout]
        self._pipes[0].write(pickle.dumps(cloudpickle.dumps(make)))


def _own_descriptors(reader: IO[bytes], writer: IO[bytes], log: IO[bytes]) -> list[IO[bytes]]:
    """Send a fork's output to the log, and let go of every pipe but copies of these two.

    Whoever waits for another pipe to close, such as another solve's guard, would wait for us.
    """
    import fcntl

    nothing = os.open(os.devnull, os.O_RDWR)
    given = reader.fileno(), writer.fileno(), nothing, log.fileno()
    # Any of them may have taken the number of a standard stream that was closed.
    *kept, nothing, output = (fcntl.fcntl(number, fcntl.F_DUPFD_CLOEXEC, 3) for number in given)
    for number in set(map(int, os.listdir("/proc/self/fd"))) - set(kept):
        with suppress(OSError):
            if stat.S_ISFIFO(os.fstat(number).st_mode):
                os.dup2(nothing, number)
    for number, source in enumerate((nothing, output, output)):
        os.dup2(source, number)
    return [open(kept[0], "rb"), open(kept[1], "wb")]


def main() -> None:
    """Serve in a new interpreter. Standard output is kept from all but the replies."""
    replies = open(os.dup(1), "wb")  # noqa: SIM115
    os.dup2(2, 1)
    make = partial(_unpickled_call, pickle.load(sys.stdin.buffer))
    _serve(make, sys.argv[1], sys.stdin.buffer, replies)


def _unpickled_call(function: bytes) -> object:
    return pickle.loads(function)()


def _serve(
    make: Callable[[], object], folder: str, requests: IO[bytes], replies: IO[bytes]
) -> None:
    tempfile.tempdir = folder
    subject = None
    with suppress(EOFError):
        while True:
            method, arguments = pickle.load(requests)
            reply: tuple[bool, object]
            try:
                subject = subject or make()
                reply = True, getattr(subject, method)(*arguments)
            except FassError as error:
                reply = False, error
            except NoAnswer as error:
                reply = False, str(error)
            except Exception as error:  # a solver's own classes may not survive a pickle
                reply = False, f"{type(error).__name__}: {error}"
            sys.stdout.flush()
            pickle.dump(reply, replies)
            replies.flush()
