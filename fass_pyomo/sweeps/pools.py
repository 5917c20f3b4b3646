"""Run jobs on an executor: our own processes, a Dask cluster, or any other."""

import multiprocessing
import os
import signal
import sys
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
from multiprocessing import connection
from multiprocessing.process import BaseProcess

from fass_pyomo.errors import InputError
from fass_pyomo.sweeps.jobs import Job, Outcome, failed, run_job
from fass_pyomo.sweeps.shipping import shipped

Finish = Callable[[Job, Outcome], None]

IN_FLIGHT = 512
"""Jobs handed to an executor of unknown size at a time: enough for a cluster, and bounded."""
_MOST_ON_WINDOWS = 61
"""ProcessPoolExecutor refuses more there."""
_TIME_TO_END = 5.0


def run_on(executor: Executor, jobs: Iterable[Job], finish: Finish) -> None:
    is_pool = isinstance(executor, ProcessPoolExecutor)
    waiting = shipped(jobs, forked=False) if is_pool else iter(jobs)
    if lost := _drain(executor, run_job, waiting, IN_FLIGHT, finish):
        for job in (*lost, *waiting):
            finish(job, failed(BrokenExecutor("the executor broke before this job was done")))


def run_locally(workers: int, jobs: Iterable[Job], finish: Finish) -> None:
    """A worker that dies takes its pool down, so each job that was lost gets a pool to itself."""
    if sys.platform == "win32":
        workers = min(workers, _MOST_ON_WINDOWS)
    method = multiprocessing.get_start_method(True) or multiprocessing.get_all_start_methods()[0]
    waiting = shipped(jobs, forked=method == "fork")
    while True:
        with _processes(workers) as pool:
            lost = _drain(pool, _run_in_worker, waiting, 4 * workers, finish)
        if not lost:
            return
        _require_workers()
        for job in lost:
            with _processes(1) as pool:
                if _drain(pool, _run_in_worker, iter([job]), 1, finish):
                    finish(job, failed(BrokenExecutor("its process died, perhaps out of memory")))


def _require_workers() -> None:
    """Tell a job that kills its process from processes that cannot even start."""
    with _processes(1) as pool:
        if pool.submit(int).exception() is not None:
            raise InputError(
                "The worker processes cannot start. Each imports the main script, which must be a "
                'file, and must call sweep only under if __name__ == "__main__":.'
            )


def _drain(
    executor: Executor,
    work: Callable[[Job], Outcome],
    jobs: Iterator[Job],
    room: int,
    finish: Finish,
) -> list[Job]:
    """Run jobs until they end or the executor breaks. Returns the jobs that its break lost."""
    running: dict[Future[Outcome], Job] = {}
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
                    outcome = future.result()
                except BrokenExecutor:
                    lost.append(job)
                    continue
                except Exception as error:
                    outcome = failed(error)
                finish(job, outcome)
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
            _end(set(multiprocessing.active_children()) - others)
            raise


def _end(workers: set[BaseProcess]) -> None:
    """Ask more than once, since a signal can get lost, as when its handler is just changing."""
    for _ in range(3):
        for worker in workers:
            worker.terminate()
        workers = {own for own in workers if not connection.wait([own.sentinel], _TIME_TO_END)}


def _start_worker() -> None:
    """The parent alone hears Ctrl-C, and ends its workers. They also end if it is killed."""

    def follow_parent() -> None:
        if (parent := multiprocessing.parent_process()) is not None:
            parent.join()
            os.kill(os.getpid(), signal.SIGTERM)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=follow_parent, daemon=True).start()


def _run_in_worker(job: Job) -> Outcome:
    """A solve takes SIGTERM for Ctrl-C, so it ends its solver and removes its files first."""
    try:
        try:
            signal.signal(signal.SIGTERM, signal.default_int_handler)
            return run_job(job)
        finally:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
    except KeyboardInterrupt:
        os._exit(0)
