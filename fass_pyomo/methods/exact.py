"""The lexicographic LP loop: the paper's loop with a sound objective and sound fixing.

Each round weighs the worst unsettled levels, has the solver minimise, proves the answer optimal
in integers, and adds the constraints that keep exactly the optimal assignments. Only the solver's
primal values are used, and none of them is trusted.
"""

import numpy as np

from fass_pyomo.common.arrays import Ints
from fass_pyomo.methods.programs import open_program
from fass_pyomo.methods.task import Task
from fass_pyomo.model.program import Program, Setup
from fass_pyomo.network.face import SETTLED, Face, Weights, unit_weights
from fass_pyomo.network.flow import carriers

_WEIGHT_BITS = (24, 12, 0)
"""The size of a round's weights. HiGHS, GLPK and CBC handle the first; after a failed proof the
next is tried, down to one level a round."""


def solve_exact(task: Task, setup: Setup, *, lambdas: bool = False) -> Face:
    """Returns the face of all leximin assignments, over the pairs that they might use."""
    task, choice = needed_pairs(task)
    face = Face(task.network, choice, task.run.check)
    with open_program(task, setup, lambdas=lambdas) as program:
        sizes = list(_WEIGHT_BITS)
        while face.worst_unsettled != SETTLED:
            weights = face.next_weights(sizes[0])
            if minimize_and_fix(program, face, weights):
                face.fix_forced()
                face.drop_avoidable()
                face.fix_forced()
                _end_round(task, face, weights)
            elif len(sizes) > 1:
                sizes.pop(0)
            else:
                raise program.wrong("it calls an assignment optimal that is not")
        if task.network.moves is not None and face.is_open.any():
            weights = unit_weights(task.network.moves & face.is_open)
            if not minimize_and_fix(program, face, weights):
                raise program.wrong("it moves more requests than it needs to")
            _end_round(task, face, weights)
        if task.network.lots is not None and len(pairs := np.flatnonzero(face.is_open)):
            if not minimize_and_fix(program, face, Weights(pairs, task.network.lots[pairs])):
                raise program.wrong("it calls an assignment optimal that is not")
            task.keep(face.choice, task.network.slots)
        program.restrict(face.allowed & ~face.is_open, face.allowed)
        program.publish(face.choice)
    return face


def needed_pairs(task: Task) -> tuple[Task, Ints]:
    """Cut a task to the pairs that a leximin assignment can use. Also returns an assignment."""
    task, choice = task.on_best_seats()
    face = Face(task.network, choice, task.run.check)
    face.drop_avoidable()
    task.keep(face.choice)
    pairs = np.flatnonzero(face.allowed)
    return task.narrowed(pairs), np.searchsorted(pairs, face.choice)


def minimize_and_fix(program: Program, face: Face, weights: Weights) -> bool:
    """Run one round. Returns False, with nothing fixed, if the answer is not proven optimal."""
    program.restrict(face.allowed & ~face.is_open, face.allowed)
    choice = program.minimize(*weights, start=face.choice)
    if choice is None:
        raise program.wrong("it calls a feasible round infeasible")
    if not face.move_to(choice):
        raise program.wrong("it breaks a fixing constraint")
    fixed = face.keep_optimal(weights)
    if fixed is None:
        return False
    if len(loads := fixed[fixed >= face.network.pairs]):
        through = carriers(face.network)[loads - face.network.pairs]
        each = np.split(through.indices, through.indptr[1:-1])
        for pairs, load in zip(each, face.flow[loads].tolist(), strict=True):
            if len(pairs):
                program.bound_sum(pairs, load, load)
    return True


def _end_round(task: Task, face: Face, weights: Weights) -> None:
    task.end_round(
        face.choice,
        face.proven,
        levels=len(np.unique(face.network.level[weights.pairs])),
        open_pairs=int(face.is_open.sum()),
        constraints=len(task.run.model.fixing),
    )
