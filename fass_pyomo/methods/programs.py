"""What the methods that run on Pyomo share."""

import numpy as np

from fass_pyomo.common.arrays import Ints
from fass_pyomo.common.phrases import listed
from fass_pyomo.errors import FassError, InfeasibleError
from fass_pyomo.methods.task import Task
from fass_pyomo.model.program import Program, Setup


def open_program(
    task: Task, setup: Setup, *, lambdas: bool = False, binary: bool = False
) -> Program:
    """Build the model over a task's pairs. It becomes `Result.model`, even if the solve stops."""
    program = Program(task.problem, task.network, setup, task.run, lambdas=lambdas, binary=binary)
    task.run.model = program.model
    return program


def most_served(program: Program, unserved: int) -> None:
    """Constrain a program to serve as many requests as it can.

    `unserved` is how many must be left out if there are no side constraints.
    """
    idle = np.flatnonzero(np.isinf(program.network.cost))
    if len(idle) == 0:
        return
    if program.side:
        unserved = program.network.unserved(program.best(idle, np.ones(len(idle))))
    program.bound_sum(idle, 0, unserved)


def first_answer(program: Program) -> Ints:
    """Return any assignment of a program whose network is known to be feasible."""
    choice = program.find_any()
    if choice is None:
        raise _no_answer(program)
    return choice


def _no_answer(program: Program) -> FassError:
    if not program.side:
        return program.wrong("it calls a feasible model infeasible")
    names = dict.fromkeys(constraint.parent_component().name for constraint in program.side)
    return InfeasibleError(
        f"No valid assignment meets the side constraints ({listed(names)}). "
        "The problem is feasible without them, so relax them."
    )
