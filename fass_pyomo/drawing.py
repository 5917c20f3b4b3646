"""The door to the lotteries: check the arguments, and find one or read one."""

import os
from collections.abc import Mapping
from typing import Any

from fass_pyomo.common.arguments import check_time_limit, solver_name
from fass_pyomo.common.choices import AMONG, NO_MODEL
from fass_pyomo.common.phrases import listed, quoted
from fass_pyomo.errors import InputError
from fass_pyomo.limits import DEFAULT_LIMITS, Limits
from fass_pyomo.lotteries.answer import Lottery
from fass_pyomo.lotteries.pool import why_no_flow
from fass_pyomo.methods.reporting import watched_run
from fass_pyomo.methods.task import Task
from fass_pyomo.network.diagnosis import check_pins
from fass_pyomo.network.network import Network
from fass_pyomo.network.reductions import by_names
from fass_pyomo.problem import Problem, require_problem
from fass_pyomo.reading.saved_lottery import read_lottery


def lottery(
    problem: Problem,
    among: str = "fairest",
    solver: str = "auto",
    allow_unserved: bool = False,
    *,
    saved: str | os.PathLike[str] | None = None,
    constraints: object = None,
    time_limit: float | None = None,
    solver_options: Mapping[str, Any] | None = None,
    limits: Limits = DEFAULT_LIMITS,
    progress: bool | None = None,
) -> Lottery:
    """Share the bad luck: find the chances under which the expected values are leximin.

    Requests with the same options get the same chances.

    Parameters
    ----------
    among
        "fairest" draws only leximin assignments. "all" draws any valid one, which may raise the
        worst expected value at the risk of a worse draw.
    solver
        "auto", which is HiGHS, or "highs", "glpk", "cbc" or the name of any Pyomo solver.
    allow_unserved
        Make the chances of being served leximin, and then the expected values of those served.
    saved
        The path of a lottery that was written as JSON. It is checked against the problem and
        returned, and nothing is solved. It has its own `among` and `allow_unserved`.
    constraints
        Side constraints are refused, with the reason.
    time_limit
        At the limit, or on Ctrl-C, a valid lottery is returned with the status "time_limit".
    solver_options, progress
        As for `solve`.

    Raises
    ------
    InputError
        If an option is wrong, or the problem has totals, sizes or services that may close.
    InfeasibleError
        If no valid assignment exists. It names who is in conflict.
    SolverError
        If the solver is missing, fails, or gives an answer that fails our checks.

    Examples
    --------
    >>> import fass_pyomo as fass
    >>> found = fass.lottery(fass.read([[1, 2], [1, 2]], maximize=False))
    >>> found.expected.tolist(), found.weights.tolist()
    ([1.5, 1.5], [0.5, 0.5])
    """
    require_problem(problem, "lottery")
    solver = solver_name(solver)
    check_time_limit(time_limit)
    if not isinstance(among, str) or among not in AMONG:
        raise InputError(
            f"Unknown value {quoted(among)} for among. Its values are {listed(AMONG)}."
        )
    if reason := why_no_flow(problem, bool(allow_unserved), constraints is not None):
        raise InputError(f"This problem can have no lottery. {reason}")
    if saved is not None:
        return _as_asked(read_lottery(problem, saved, limits), among, allow_unserved)
    if solver in NO_MODEL:
        raise InputError(
            f"{NO_MODEL[solver][0]} cannot solve a lottery's LPs. "
            "Use --solver auto, highs, glpk or cbc."
        )
    from fass_pyomo.backends.drivers.driver import Solver
    from fass_pyomo.backends.solvers import find_solver
    from fass_pyomo.lotteries.search import fairest_lottery

    name = "highs" if solver == "auto" else solver
    found = Solver(name, find_solver(name), solver_options or {})
    with watched_run(problem, time_limit, progress) as run:
        check_pins(problem)
        network = by_names(Network.of(problem, allow_unserved), problem)
        task = Task(problem, network, bool(allow_unserved), None, run)
        return fairest_lottery(task, among, found, limits)


def _as_asked(saved: Lottery, among: str, allow_unserved: bool) -> Lottery:
    """The defaults give way to the file's own options. Any others must agree with them."""
    if among not in ("fairest", saved.among) or (allow_unserved and not saved.allow_unserved):
        option = "--allow-unserved" if among in ("fairest", saved.among) else f"--among {among}"
        raise InputError(f"The saved lottery was made without {option}. Leave that out.")
    return saved
