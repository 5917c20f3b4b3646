"""The lexicographic MILP loop, which stays exact under side constraints.

Each round finds the worst level that is needed and the fewest pairs at that level, and adds that
count as a constraint. Every number that the loop adds is 0, 1 or a count, so no tolerance or gap
enters. Both are found by `lexicographic.descent`.
"""

import numpy as np

from fass_pyomo.common.arrays import Bools, Ints
from fass_pyomo.lexicographic.descent import least_by_halves, least_by_steps
from fass_pyomo.methods.exact import needed_pairs
from fass_pyomo.methods.programs import first_answer, open_program
from fass_pyomo.methods.task import Task
from fass_pyomo.model.program import Program, Setup
from fass_pyomo.network.face import SETTLED, Face, is_leximin, unit_weights


def solve_milp(task: Task, setup: Setup) -> None:
    plain = setup.constraints is None
    if plain:
        task, _ = needed_pairs(task)
    else:
        task.first_choice()
    with open_program(task, setup, binary=True) as program:
        search = _Search(task, program, first_answer(task, setup, program))
        while search.worst(search.choice) != SETTLED:
            search.settle(search.needed_level())
        if task.network.moves is not None:
            search.restrict(SETTLED)
            search.fewest(task.network.moves, at_least=0)
        if task.network.lots is not None:
            search.draw(task.network.lots)
        # With no side constraints the network can check the solver's claims of infeasibility.
        if plain and not is_leximin(task.network, search.choice, task.run.check):
            raise program.wrong("it calls a feasible model infeasible")
        task.keep(search.choice, task.network.requests)
        search.restrict(SETTLED)
        program.publish(search.choice)


class _Search:
    """The loop's state. `choice` always meets every constraint added so far."""

    def __init__(self, task: Task, program: Program, first: Ints) -> None:
        self._task, self._program = task, program
        self._level = task.network.level.copy()
        self._required = np.zeros(task.network.pairs, dtype=bool)
        self._allowed = np.ones(task.network.pairs, dtype=bool)
        self._proven = 0
        self._accept(first)

    def worst(self, choice: Ints) -> int:
        """The worst unsettled level that an assignment uses."""
        return int(self._level[choice].max())

    def restrict(self, level: int) -> None:
        """Allow no unsettled pair beyond `level`."""
        self._program.restrict(self._required, self._allowed & (self._level <= level))

    def needed_level(self) -> int:
        """Bisect between a lower bound, which is tried first, and the best assignment so far."""
        levels = np.unique(self._level[self._allowed])

        def relaxed(rank: int) -> int | None:
            self.restrict(levels[rank])
            return rank if self._program.may_be_feasible() else None

        def attempt(rank: int) -> int | None:
            self.restrict(levels[rank])
            if (found := self._program.find_any()) is None:
                return None
            self._accept(found)
            return int(np.searchsorted(levels, self.worst(found)))

        low, high = np.searchsorted(
            levels, [self._network_bound(), self.worst(self.choice)]
        ).tolist()
        if self._program.side:
            low = least_by_halves(relaxed, low, high)
        least_by_halves(attempt, low, high)
        return self.worst(self.choice)

    def settle(self, level: int) -> None:
        """Use a needed level as little as possible, and keep it so."""
        self._allowed &= self._level <= level
        self.restrict(level)
        at_level = self._allowed & (self._level == level)
        count = self.fewest(at_level, at_least=1)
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

    def fewest(self, marked: Bools, at_least: int) -> int:
        """Use as few of the marked pairs as possible, and add that count as a constraint."""
        pairs, weights = unit_weights(marked)
        row = None

        def attempt(most: int) -> int | None:
            nonlocal row
            row = self._program.bound_sum(pairs, 0, most, row)
            if (found := self._program.minimize(pairs, weights)) is None:
                return None
            self._accept(found)
            return int(marked[found].sum())

        count = least_by_steps(attempt, at_least, int(marked[self.choice].sum()))
        if len(pairs):
            self._program.bound_sum(pairs, 0, count, row)
        return count

    def draw(self, lots: Ints) -> None:
        """Take the assignment with the lowest lots, once all levels are settled."""
        self.restrict(SETTLED)
        pairs = np.flatnonzero(self._allowed & (self._level == SETTLED))
        self._accept(self._program.best(pairs, lots[pairs]))

    def _network_bound(self) -> int:
        """The worst unsettled level that is needed even without side constraints and counts."""
        face = Face(self._task.network, self.choice, self._task.run.check)
        face.level = self._level
        face.fix(np.flatnonzero(self._required | ~self._allowed))
        face.drop_avoidable()
        return self.worst(face.choice)

    def _accept(self, choice: Ints) -> None:
        self.choice = choice
        self._task.keep(choice, self._proven)
