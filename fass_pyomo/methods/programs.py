"""What the methods that run on Pyomo share."""

import numpy as np

from fass_pyomo.backends.drivers.driver import wrong_answer
from fass_pyomo.backends.linear import Model
from fass_pyomo.common.arrays import Ints
from fass_pyomo.common.phrases import listed
from fass_pyomo.errors import FassError, InfeasibleError
from fass_pyomo.methods.task import Task
from fass_pyomo.model.program import Program, Setup
from fass_pyomo.network.feasibility import any_choice
from fass_pyomo.network.shortage import no_assignment


def open_program(
    task: Task, setup: Setup, *, lambdas: bool = False, binary: bool = False
) -> Program:
    """Build the model over a task's pairs. It becomes `Result.model`, even if the solve stops."""
    setup.limits.enforce_model(int(np.isfinite(task.network.cost).sum()))
    program = Program(task.problem, task.network, setup, task.run, lambdas=lambdas, binary=binary)
    task.run.model = program.model
    return program


def most_served(program: Program, unserved: int | None) -> None:
    """Constrain a program to serve as many requests as it can.

    `unserved` is how many must be left out if there are no side constraints, where that is known.
    """
    idle = np.flatnonzero(np.isinf(program.network.cost))
    if len(idle) == 0:
        return
    if program.side or unserved is None:
        unserved = program.network.unserved(program.best(idle, np.ones(len(idle))))
    program.bound_sum(idle, 0, unserved)


def first_answer(task: Task, setup: Setup, program: Program) -> Ints:
    """Return any assignment of a program in whose network no count has found a fault."""
    choice = program.find_any()
    if choice is None:
        raise unmet(task, setup, program.side)
    return choice


def unmet(task: Task, setup: Setup, side: list[Model]) -> FassError:
    """Return the error for a model that the solver calls infeasible."""
    if not task.network.is_flow:
        if side:
            with Program(
                task.problem, task.network, Setup(setup.solver), task.run, binary=True
            ) as own:
                side = [] if own.find_any() is None else side
        if not side:
            return no_assignment(task.problem, task.allow_unserved)
    elif any_choice(task.network) is None:
        return task.diagnosis()
    if not side:
        return wrong_answer(setup.solver.name, "it calls a feasible model infeasible")
    names = dict.fromkeys(constraint.parent_component().name for constraint in side)
    return InfeasibleError(
        f"No valid assignment meets the side constraints ({listed(names)}). "
        "The problem is feasible without them, so relax them."
    )
