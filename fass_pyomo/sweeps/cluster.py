"""Run jobs on a Dask cluster, whose scheduler may die at any moment."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from queue import Empty, SimpleQueue
from typing import Any

from fass_pyomo.common.phrases import printable
from fass_pyomo.errors import InputError, SolverError
from fass_pyomo.sweeps.jobs import Job, failed, run_job
from fass_pyomo.sweeps.pools import IN_FLIGHT, Finish

_PATIENCE = 10
"""Seconds to wait for the scheduler to answer."""


def run_on_dask(address: str, jobs: Iterable[Job], finish: Finish) -> None:
    waiting, running = iter(jobs), dict[Any, Job]()
    done: SimpleQueue[Any] = SimpleQueue()
    with _client(address) as client:

        def require_scheduler() -> None:
            if client.status != "running":
                raise SolverError(
                    f"The Dask scheduler at {printable(address)} was lost before all jobs were "
                    "done. Start it again. With --output, the same command then goes on."
                )

        while True:
            while len(running) < IN_FLIGHT and (job := next(waiting, None)):
                try:
                    future = client.submit(run_job, job, pure=False)
                except Exception as error:
                    require_scheduler()
                    finish(job, failed(error))
                    continue
                running[future] = job
                future.add_done_callback(done.put)
            if not running:
                return
            try:
                future = done.get(timeout=0.2)
                outcome = future.result()
            except Empty:
                require_scheduler()
                continue
            except Exception as error:
                require_scheduler()
                outcome = failed(error)
            finish(running.pop(future), outcome)
            future.release()


@contextmanager
def _client(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "A scheduler needs Dask. Install it with pip install distributed."
        ) from None
    try:
        client = Client(address, set_as_default=False, timeout=_PATIENCE)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {printable(address)} ({printable(error)})."
        ) from None
    # Dask logs a lost connection with tracebacks, and we say it in one line.
    loggers = [logging.getLogger(name) for name in ("distributed", "distributed.client")]
    levels = [logger.level for logger in loggers]
    try:
        for logger in loggers:
            logger.setLevel(logging.CRITICAL)
        with client:
            yield client
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
