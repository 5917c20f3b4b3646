"""What the methods that run on Pyomo share."""

from collections.abc import Callable

import numpy as np

from fass_pyomo.backends.drivers.driver import wrong_answer
from fass_pyomo.backends.linear import Model
from fass_pyomo.common.arrays import Bools, Ints
from fass_pyomo.common.phrases import listed
from fass_pyomo.errors import FassError, InfeasibleError
from fass_pyomo.lexicographic.descent import least_by_steps
from fass_pyomo.methods.task import Task
from fass_pyomo.model.program import Program, Setup
from fass_pyomo.network.face import unit_weights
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


Accept = Callable[[Ints], None]
"""Takes each assignment that is better than the one before."""


def fewest(program: Program, marked: Bools, at_least: int, choice: Ints, accept: Accept) -> int:
    """Use as few of the marked pairs as possible, and add that count as a constraint."""
    pairs, weights = unit_weights(marked)
    row = None

    def attempt(most: int) -> int | None:
        nonlocal row
        row = program.bound_sum(pairs, 0, most, row)
        if (found := program.minimize(pairs, weights)) is None:
            return None
        accept(found)
        return int(marked[found].sum())

    count = least_by_steps(attempt, at_least, int(marked[choice].sum()))
    if len(pairs):
        program.bound_sum(pairs, 0, count, row)
    return count


def break_ties(program: Program, choice: Ints, accept: Accept) -> Ints:
    """Once all levels are settled, take the fewest moves, and then the lowest lots."""
    network, found = program.network, [choice]

    def note(better: Ints) -> None:
        found.append(better)
        accept(better)

    if network.moves is not None:
        fewest(program, network.moves & program.allowed, 0, choice, note)
    if network.lots is not None:
        pairs = np.flatnonzero(program.allowed)
        note(program.best(pairs, network.lots[pairs]))
    return found[-1]
