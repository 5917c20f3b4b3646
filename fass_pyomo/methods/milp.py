"""The lexicographic MILP loop.

Each round finds the worst level that is needed and the fewest pairs at that level, and adds that
count as a constraint. Every number that the loop adds is 0, 1 or a count, so no tolerance or gap
enters. Both are found by `lexicographic.descent`. Side constraints have a loop in `constrained`.
"""

import numpy as np

from fass_pyomo.common.arrays import Ints
from fass_pyomo.lexicographic.descent import least_by_halves
from fass_pyomo.methods.exact import needed_pairs
from fass_pyomo.methods.programs import break_ties, fewest, first_answer, open_program
from fass_pyomo.methods.task import Task
from fass_pyomo.model.program import Program, Setup
from fass_pyomo.network.face import SETTLED, Face, is_leximin


def solve_milp(task: Task, setup: Setup) -> None:
    task, _ = needed_pairs(task)
    with open_program(task, setup, binary=True) as program:
        search = _Search(task, program, first_answer(task, setup, program))
        while search.worst(search.choice) != SETTLED:
            search.settle(search.needed_level())
        search.restrict(SETTLED)
        choice = break_ties(program, search.choice, search.accept)
        # With no side constraints the network can check the solver's claims of infeasibility.
        if not is_leximin(task.network, choice, task.run.check):
            raise program.wrong("it calls a feasible model infeasible")
        task.keep(choice, task.network.requests)
        program.publish(choice)


class _Search:
    """The loop's state. `choice` always meets every constraint added so far."""

    def __init__(self, task: Task, program: Program, first: Ints) -> None:
        self._task, self._program = task, program
        self._level = task.network.level.copy()
        self._required = np.zeros(task.network.pairs, dtype=bool)
        self._allowed = np.ones(task.network.pairs, dtype=bool)
        self._proven = 0
        self.accept(first)

    def worst(self, choice: Ints) -> int:
        """The worst unsettled level that an assignment uses."""
        return int(self._level[choice].max())

    def restrict(self, level: int) -> None:
        """Allow no unsettled pair beyond `level`."""
        self._program.restrict(self._required, self._allowed & (self._level <= level))

    def needed_level(self) -> int:
        """Bisect between a lower bound, which is tried first, and the best assignment so far."""
        levels = np.unique(self._level[self._allowed])

        def attempt(rank: int) -> int | None:
            self.restrict(levels[rank])
            if (found := self._program.find_any()) is None:
                return None
            self.accept(found)
            return int(np.searchsorted(levels, self.worst(found)))

        low, high = np.searchsorted(
            levels, [self._network_bound(), self.worst(self.choice)]
        ).tolist()
        least_by_halves(attempt, low, high)
        return self.worst(self.choice)

    def settle(self, level: int) -> None:
        """Use a needed level as little as possible, and keep it so."""
        self._allowed &= self._level <= level
        self.restrict(level)
        at_level = self._allowed & (self._level == level)
        count = fewest(self._program, at_level, 1, self.choice, self.accept)
        if count == at_level.sum():
            self._required |= at_level
            # A request with a required pair can use no other.
            network = self._task.network
            self._allowed &= self._required | ~np.isin(network.request, network.request[at_level])
        self._level[at_level] = SETTLED
        self._proven += count
        self._task.end_round(
            self.choice,
            self._proven,
            levels=1,
            open_pairs=int((self._allowed & ~self._required).sum()),
            constraints=len(self._program.model.fixing),
        )

    def _network_bound(self) -> int:
        """The worst unsettled level that is needed even without the counts."""
        face = Face(self._task.network, self.choice, self._task.run.check)
        face.level = self._level
        face.fix(np.flatnonzero(self._required | ~self._allowed))
        face.drop_avoidable()
        return self.worst(face.choice)

    def accept(self, choice: Ints) -> None:
        self.choice = choice
        self._task.keep(choice, self._proven)
