"""Run jobs on an executor: our own processes, a Dask cluster, or any other."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    Executor,
    Future,
    ProcessPoolExecutor,
    wait,
)
from contextlib import contextmanager
from itertools import islice

from fass_pyomo.common.phrases import printable
from fass_pyomo.errors import InputError
from fass_pyomo.sweeps.jobs import Job, Row, failed, run_job

Finish = Callable[[Job, Row], None]

_IN_FLIGHT = 512
"""Jobs handed to an executor of unknown size at a time: enough for a cluster, and bounded."""


def run_on(executor: Executor, jobs: Iterable[Job], finish: Finish) -> None:
    waiting = iter(jobs)
    if lost := _drain(executor, run_job, waiting, _IN_FLIGHT, finish):
        for job in (*lost, *waiting):
            finish(job, failed(BrokenExecutor("the executor broke before this job was done")))


def run_locally(workers: int, jobs: Iterable[Job], finish: Finish) -> None:
    """A worker that dies takes its pool down, so each job that was lost gets a pool to itself."""
    waiting = iter(jobs)
    while True:
        with _processes(workers) as pool:
            lost = _drain(pool, _run_in_worker, waiting, 4 * workers, finish)
        if not lost:
            return
        for job in lost:
            with _processes(1) as pool:
                if _drain(pool, _run_in_worker, iter([job]), 1, finish):
                    finish(job, failed(BrokenExecutor("its process died, perhaps out of memory")))


@contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "A scheduler needs Dask. Install it with pip install distributed."
        ) from None
    try:
        client = Client(address, set_as_default=False, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {printable(address)} ({printable(error)})."
        ) from None
    with client:
        yield client.get_executor(pure=False)


def _drain(
    executor: Executor, work: Callable[[Job], Row], jobs: Iterator[Job], room: int, finish: Finish
) -> list[Job]:
    """Run jobs until they end or the executor breaks. Returns the jobs that its break lost."""
    running: dict[Future[Row], Job] = {}
    lost: list[Job] = []
    try:
        while True:
            for job in islice(jobs, 0 if lost else room - len(running)):
                try:
                    running[executor.submit(work, job)] = job
                except BrokenExecutor:
                    lost.append(job)
                    break
            if not running:
                return lost
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                job = running.pop(future)
                try:
                    row = future.result()
                except BrokenExecutor:
                    lost.append(job)
                    continue
                except Exception as error:
                    row = failed(error)
                finish(job, row)
    finally:
        for future in running:
            future.cancel()


@contextmanager
def _processes(workers: int) -> Iterator[Executor]:
    others = set(multiprocessing.active_children())
    with ProcessPoolExecutor(workers, initializer=_start_worker) as pool:
        try:
            yield pool
        except BaseException:
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            raise


_busy, _stopping = threading.Event(), threading.Event()


def _start_worker() -> None:
    """The parent alone hears Ctrl-C, and ends its workers. They also end if it is killed."""

    def stop(*_: object) -> None:
        _stopping.set()
        if _busy.is_set():
            raise KeyboardInterrupt  # lets the solve end its solver and remove its files
        os._exit(0)

    def follow_parent() -> None:
        if (parent := multiprocessing.parent_process()) is not None:
            parent.join()
            os.kill(os.getpid(), signal.SIGTERM)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, stop)
    threading.Thread(target=follow_parent, daemon=True).start()


def _run_in_worker(job: Job) -> Row:
    try:
        _busy.set()
        return run_job(job)
    finally:
        _busy.clear()
        if _stopping.is_set():
            os._exit(0)
