"""The best revenue among the fairest assignments, with no model."""

from fass_pyomo.common.clock import OutOfTime
from fass_pyomo.methods.graph import fairest_face
from fass_pyomo.methods.reporting import run_result, watched_run
from fass_pyomo.methods.revenue_flow import richest_within
from fass_pyomo.methods.task import Task
from fass_pyomo.network.network import Network
from fass_pyomo.problem import Problem
from fass_pyomo.result import Result


def best_paying_fairest(problem: Problem, allow_unserved: bool, time_limit: float | None) -> Result:
    """The problem must be plain and feasible. Only a result that was not stopped is of use."""
    network, stop = Network.of(problem, allow_unserved), None
    with watched_run(problem, time_limit, progress=False) as run:
        try:
            with run.holding_ctrl_c():
                task = Task(problem, network, allow_unserved, None, run)
                richest_within(task, fairest_face(task))
        except OutOfTime as error:
            stop = error
    return run_result(problem, network, run, "revenue", "lemon", stop, [])
