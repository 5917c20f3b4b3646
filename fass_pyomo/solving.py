"""The door to the methods: turn paths into data, pick a method, and run it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fass_pyomo.common.arguments import check_time_limit, whole_number
from fass_pyomo.common.choices import EXACT_METHODS
from fass_pyomo.common.clock import OutOfTime
from fass_pyomo.common.progress import progress_bar
from fass_pyomo.errors import InputError, TimeLimitError
from fass_pyomo.lexicographic.record import stop_note
from fass_pyomo.limits import DEFAULT_LIMITS, Limits
from fass_pyomo.methods.run import Run
from fass_pyomo.methods.selection import auto_solver, load_method, refuse_mismatch
from fass_pyomo.methods.task import Task
from fass_pyomo.network.diagnosis import check_pins
from fass_pyomo.network.network import Network
from fass_pyomo.network.reductions import shuffled
from fass_pyomo.outcomes import UNSERVED
from fass_pyomo.problem import Problem
from fass_pyomo.reading.constraints import ConstraintSource, read_constraints
from fass_pyomo.reading.previous import count_moves, moving_pairs
from fass_pyomo.result import Result

_ROUND_COLUMNS = ["round", "settled", "value", "seconds"]


def solve(
    problem: Problem,
    solver: str = "auto",
    method: str = "exact",
    *,
    objective: str | None = None,
    higher_qos_is_better: bool | None = None,
    decimals: int | None = None,
    allow_unserved: bool = False,
    constraints: ConstraintSource | None = None,
    previous: Any = None,
    seed: int | None = None,
    time_limit: float | None = None,
    solver_options: Mapping[str, Any] | None = None,
    limits: Limits = DEFAULT_LIMITS,
    progress: bool | None = None,
) -> Result:
    """Give each request a service, so that the worst value is best, then the next, and so on.

    Parameters
    ----------
    solver
        "highs", "glpk", "cbc", "graph" or the name of any Pyomo solver. "auto" is HiGHS, or the
        graph engine for a large problem.
    method
        "exact" and "milp" are leximin. "paper", "revenue" and "random" are there for comparison.
    objective, higher_qos_is_better, decimals
        Override what the problem was read with; see `read`.
    allow_unserved
        Serve as many requests as possible, and be leximin among those served.
    constraints
        A function that adds linear constraints to the Pyomo model, or the path of a Python file
        that defines it as `add_constraints`. The exact method then becomes "milp".
    previous
        An earlier assignment: a result, a frame or a file. Among the fairest assignments, the one
        that moves the fewest requests is taken.
    seed
        Break ties at random, whatever the order of the rows.
    time_limit
        Seconds for the whole solve, once the libraries are imported. At the limit, or on Ctrl-C,
        the best assignment so far is returned with the status "time_limit".
    solver_options
        Passed to the solver.
    progress
        Whether to show a bar on a long solve. By default, only at a terminal and in Jupyter.

    Raises
    ------
    InputError
        If an option is wrong, or does not go with the method or the solver.
    InfeasibleError
        If no valid assignment exists. It names who is in conflict.
    SolverError
        If the solver is missing, fails, or gives an answer that fails our checks.
    TimeLimitError
        If side constraints left no time to find any valid assignment.

    Examples
    --------
    >>> import fass_pyomo as fass
    >>> result = fass.solve(fass.read([[1, 5], [1, 9]], maximize=True))
    >>> result.status, result.values
    ('optimal', array([1., 9.]))
    """
    if not isinstance(problem, Problem):
        raise InputError("solve takes a Problem. Make one with read or Problem.from_tables.")
    check_time_limit(time_limit)
    problem = problem.with_objective(objective, higher_qos_is_better, decimals)
    seed = None if seed is None else whole_number(seed, "seed")
    notes = []
    if constraints is not None and method == "exact":
        method = "milp"
        notes.append("The side constraints make this a MILP, so the exact MILP loop ran.")
    refuse_mismatch(solver, method, constraints is not None, previous is not None, solver_options)
    if solver == "auto":
        solver = auto_solver(problem, method, solver_options)
    if solver != "graph" and method != "random":
        advice = "--solver graph finds the exact answer with no model."
        limits.enforce_model(len(problem.pairs), advice)
    side = None if constraints is None else read_constraints(constraints)
    run_method = load_method(method, solver, solver_options or {}, side)
    with progress_bar(len(problem.requests), "requests settled", progress) as show:
        run = Run(time_limit, show)
        moves = None if previous is None else moving_pairs(problem, previous, limits)
        network, stop = None, None
        try:
            with run.holding_ctrl_c():
                check_pins(problem)
                network = Network.of(problem, allow_unserved)
                if moves is not None:
                    network = replace(network, moves=moves(network.request, network.origin))
                if seed is not None or method == "random":
                    network = shuffled(network, problem, seed or 0)
                run_method(Task(problem, network, allow_unserved, seed, run))
        except (OutOfTime, KeyboardInterrupt) as error:
            if network is None:
                raise
            stop = error.with_traceback(None)
    result = _result(problem, network, run, method, solver, stop, notes + run.notes)
    if moves is None:
        return result
    return replace(result, moved=count_moves(moves, result.choice))


def _result(
    problem: Problem,
    network: Network,
    run: Run,
    method: str,
    solver: str,
    stop: BaseException | None,
    notes: list[str],
) -> Result:
    interrupted = isinstance(stop, KeyboardInterrupt)
    if run.best is None:
        if interrupted:
            raise KeyboardInterrupt
        raise TimeLimitError(
            "The time limit passed before any assignment met the side constraints. Allow more time."
        )
    choice = np.empty(network.requests, dtype=np.int64)
    choice[network.request_origin] = run.best
    served, is_exact = int((choice != UNSERVED).sum()), method in EXACT_METHODS
    # The unserved are the worst off of all, so they come first among the proven.
    proven = max(0, run.proven - (network.requests - served)) if stop else served
    if stop:
        notes.append(stop_note(interrupted, "assignment", proven if is_exact else None, served))
    elif method == "paper":
        notes.append("The paper's algorithm is often not leximin. Use --method exact to be sure.")
    return Result(
        problem,
        choice,
        status="time_limit" if stop else "optimal" if is_exact else "feasible",
        method=method,
        solver=None if method == "random" else solver,
        proven=proven if is_exact else 0,
        rounds=pd.DataFrame(run.rounds or None, columns=None if run.rounds else _ROUND_COLUMNS),
        seconds=run.elapsed,
        interrupted=interrupted,
        notes=tuple(notes),
        model=run.model,
    )
