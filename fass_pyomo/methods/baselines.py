"""What the Pyomo methods that are not exact share."""

import numpy as np

from fass_pyomo.methods.task import Task
from fass_pyomo.model.program import Program


def most_served(task: Task, program: Program) -> None:
    """Constrain a program to serve as many requests as it can."""
    idle = np.flatnonzero(np.isinf(task.network.cost))
    if len(idle) == 0:
        return
    choice = program.minimize(idle, np.ones(len(idle))) if program.side else task.first_choice()
    if choice is None:
        raise program.wrong("it calls a feasible model infeasible")
    program.bound_sum(idle, 0, int(np.isin(choice, idle).sum()))
