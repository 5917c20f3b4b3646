"""The jobs of a sweep, and what a worker does with one."""

import itertools
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fass_pyomo.common.phrases import listed, quoted
from fass_pyomo.errors import InputError
from fass_pyomo.generation import generate
from fass_pyomo.methods.selection import refuse_unknown_method
from fass_pyomo.problem import Problem
from fass_pyomo.reading.read import read
from fass_pyomo.solving import solve
from fass_pyomo.sweeps.fingerprint import fingerprint

GENERATE_KEYS = (
    "requests",
    "providers",
    "services",
    "access",
    "capacity",
    "pricing_level",
    "wsdream",
)
SOLVE_KEYS = ("method", "solver", "seed", "objective", "allow_unserved", "time_limit")
OUTCOME_COLUMNS = (
    *("status", "solver_used", "pairs", "served", "worst", "mean", "total", "std", "jain"),
    *("revenue", "rounds", "seconds", "error"),
)

Row = dict[str, Any]


@dataclass(frozen=True)
class Job:
    """One solve. `problem` is None if it is generated, and the error if it is unreadable."""

    label: Row
    problem: Problem | str | None
    options: Mapping[str, Any]
    key: str
    """The same for the same problem and settings, so that a sweep can resume."""


def plan(grid: Mapping[str, Any], generated: bool) -> list[Row]:
    """Return every combination of the grid's values. A single value counts as a list of one."""
    allowed = (*GENERATE_KEYS, *SOLVE_KEYS) if generated else SOLVE_KEYS
    axes = {"method": ["exact"], "solver": ["auto"]}
    for name, values in grid.items():
        if name not in allowed:
            raise InputError(f"This sweep can vary {listed(allowed, 20)}, not {quoted(name)}.")
        single = isinstance(values, str | os.PathLike) or not isinstance(values, Iterable)
        axes[name] = list(dict.fromkeys(map(_plain, [values] if single else values)))
    for method in axes["method"]:
        refuse_unknown_method(method)
    names = [name for name in allowed if name in axes]
    combinations = itertools.product(*(axes[name] for name in names))
    return [dict(zip(names, values, strict=True)) for values in combinations]


def make_jobs(
    problems: Mapping[str, Any] | None,
    settings: list[Row],
    read_options: Mapping[str, Any],
    options: Mapping[str, Any],
) -> Iterator[Job]:
    """Yield the jobs. Each file is read here, once and in its turn, so workers need no files."""
    for name, source in ({"generated": None} if problems is None else problems).items():
        problem: Problem | str | None = source
        if problems is not None and not isinstance(source, Problem):
            try:
                problem = read(source, **read_options)
            except InputError as error:
                problem = _error_text(error)
        shared = fingerprint([problem, options])
        for setting in settings:
            label = {"problem": name, **setting}
            key = fingerprint([repr(label), shared])
            yield Job(label, problem, options, key)


def run_job(job: Job) -> Row:
    """Solve one job. Whatever goes wrong becomes the row's error."""
    if isinstance(job.problem, str):
        return {"status": "error", "error": job.problem}
    try:
        problem = job.problem
        if problem is None:
            sizes = {
                name: job.label[name] for name in (*GENERATE_KEYS, "seed") if name in job.label
            }
            limits = {"limits": job.options["limits"]} if "limits" in job.options else {}
            problem = generate(**sizes, **limits)
        settings = {name: job.label[name] for name in SOLVE_KEYS if name in job.label}
        result = solve(problem, **{**job.options, **settings, "progress": False})
    except Exception as error:
        return failed(error)
    if result.interrupted:
        raise KeyboardInterrupt
    return {
        "status": result.status,
        "solver_used": result.solver,
        "pairs": len(problem.pairs),
        "served": len(result.values),
        **result.metrics,
        "rounds": len(result.rounds),
        "seconds": result.seconds,
    }


def failed(error: BaseException) -> Row:
    return {"status": "error", "error": _error_text(error)}


def _error_text(error: BaseException) -> str:
    return f"{type(error).__name__}: {' '.join(str(error).split())}"


def _plain(value: Any) -> Any:
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.item() if isinstance(value, np.generic) else value
