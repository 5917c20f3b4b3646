"""Solve many problems, or a grid of settings, into one table."""

import os
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from fass_pyomo.common.arguments import whole_number
from fass_pyomo.common.progress import progress_bar
from fass_pyomo.errors import InputError
from fass_pyomo.problem import Problem
from fass_pyomo.sweeps.cluster import run_on_dask
from fass_pyomo.sweeps.jobs import OUTCOME_COLUMNS, SOLVE_KEYS, Job, Outcome, Row, make_jobs, plan
from fass_pyomo.sweeps.journal import Journal
from fass_pyomo.sweeps.pools import run_locally, run_on
from fass_pyomo.writing.atomic import check_writable
from fass_pyomo.writing.formats.suffixes import format_for
from fass_pyomo.writing.write import write


def sweep(
    problems: Mapping[str, Any] | Iterable[Any] | None = None,
    grid: Mapping[str, Any] | None = None,
    *,
    output: str | os.PathLike[str] | None = None,
    executor: Executor | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
    read_options: Mapping[str, Any] | None = None,
    solve_options: Mapping[str, Any] | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Solve each problem under every combination in the grid, and return a row for each solve.

    A job that fails is a row with the status "error" and its `error`.

    Parameters
    ----------
    problems
        Problems or paths, in a list or by name. Without them, each job generates its own.
    grid
        The values to try for `method`, `solver`, `seed`, `objective`, `allow_unserved` and
        `time_limit`; for generated problems also `requests`, `providers`, `services`, `access`,
        `capacity`, `pricing_level` and `wsdream`. The seed goes to both `generate` and `solve`.
    output
        A file for the table. Each finished job is also noted in a `.journal` file beside it, and a
        later sweep with the same output skips those jobs. Delete the journal to start afresh.
    executor, scheduler, workers
        Where the jobs run: on any `concurrent.futures` executor, on the Dask scheduler at this
        address, or by default in this many local processes (one for each core).
    read_options, solve_options
        Passed to `read` and to `solve` for every job.

    Raises
    ------
    SolverError
        If the Dask scheduler is lost. The finished jobs are kept in `output`.

    Examples
    --------
    >>> table = sweep(grid={"pricing_level": [1, 8], "method": ["exact", "random"]}, workers=1)
    >>> table[["pricing_level", "method", "status"]].values.tolist()[:2]
    [[1, 'exact', 'optimal'], [1, 'random', 'feasible']]
    """
    if sum(place is not None for place in (executor, scheduler, workers)) > 1:
        raise InputError("Give one of an executor, a scheduler and a number of workers.")
    workers = _cores() if workers is None else whole_number(workers, "workers", least=1)
    named = _named(problems)
    fixed = {name: value for name, value in (solve_options or {}).items() if name in SOLVE_KEYS}
    settings = plan(fixed | dict(grid or {}), generated=named is None)
    inputs = [path for source in (named or {}).values() for path in _paths(source)]
    journal = None
    if output is not None:
        check_writable(output, inputs)
        format_for(output, None)
        journal = Journal(Path(output).expanduser())
    labels: dict[str, Row] = {}
    rows: dict[str, Row] = {}

    def table() -> pd.DataFrame:
        done = [label | rows[key] for key, label in labels.items() if key in rows]
        columns = ["problem", *(settings[0] if settings else ()), *OUTCOME_COLUMNS]
        counts = dict.fromkeys(("pairs", "served", "rounds"), "Int64")
        return pd.DataFrame(done, columns=columns).astype(counts)

    total = len(settings) * (1 if named is None else len(named))
    with progress_bar(total, "jobs", progress) as show:

        def to_do() -> Iterator[Job]:
            for job in make_jobs(named, settings, read_options or {}, solve_options or {}):
                labels[job.key] = job.label
                stored = {} if journal is None else journal.rows.get(job.key, {})
                if None in stored:
                    rows[job.key] = stored[None]
                else:
                    yield replace(job, stored=stored)

        def finish(job: Job, outcome: Outcome) -> None:
            rows[job.key] = outcome.row
            # A failed job gets another try.
            is_new = outcome.row["status"] != "error" and outcome.inputs not in job.stored
            if journal is not None and is_new:
                journal.add(job.key, outcome)
            show(len(rows))

        try:
            _run(to_do(), finish, executor, scheduler, workers)
        finally:
            if output is not None and (rows or total == 0):
                write(table(), output, inputs=inputs)
    return table()


def _run(
    jobs: Iterator[Job], finish: Any, executor: Executor | None, scheduler: str | None, workers: int
) -> None:
    if executor is not None:
        run_on(executor, jobs, finish)
    elif scheduler is not None:
        run_on_dask(scheduler, jobs, finish)
    else:
        run_locally(workers, jobs, finish)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _named(problems: Any) -> dict[str, Any] | None:
    if problems is None or isinstance(problems, Mapping):
        return None if problems is None else {str(name): p for name, p in problems.items()}
    sources = [problems] if isinstance(problems, str | os.PathLike | Problem) else problems
    return {
        os.fspath(source) if isinstance(source, str | os.PathLike) else str(number): source
        for number, source in enumerate(sources)
    }


def _paths(source: Any) -> list[Path]:
    if isinstance(source, str | os.PathLike):
        return [Path(source).expanduser()]
    return list(source.sources) if isinstance(source, Problem) else []
