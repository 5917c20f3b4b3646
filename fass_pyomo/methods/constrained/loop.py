"""Follow the network's own leximin answer as far as the side constraints allow.

That answer, the ideal, gives a chain of faces: one for each level, of the assignments that use all
worse levels as little as the ideal does. If such a face holds a valid assignment, it holds the
optimum, so the loop passes all those levels at once. Where the chain breaks off, the level is
settled by its least count, and the network is asked for a new ideal.
"""

import numpy as np
from scipy.sparse import csr_array

from fass_pyomo.backends.linear import Model
from fass_pyomo.backends.matrix import Rows
from fass_pyomo.common.arrays import Floats, Ints
from fass_pyomo.engine.state import FREE
from fass_pyomo.methods.bridge import fairest_within
from fass_pyomo.methods.constrained.questions import Questions
from fass_pyomo.methods.programs import break_ties, fewest, open_program, unmet
from fass_pyomo.methods.task import Task
from fass_pyomo.model.program import Program, Setup
from fass_pyomo.network.face import SETTLED
from fass_pyomo.network.flow import Arcs

_GALLOP = 8
_SMALL = 5_000
"""Up to so many pairs, a solver has a first answer at once."""


def solve_constrained(task: Task, setup: Setup) -> None:
    task.first_choice()
    with open_program(task, setup, binary=True) as program:
        loop = _Loop(task, program)
        if not loop.start():
            raise unmet(task, setup, program.side)
        while loop.level != SETTLED:
            loop.advance()
        choice = break_ties(program, loop.choice, loop.accept)
        task.keep(choice, task.network.requests)
        program.publish(choice)


class _Loop:
    """The face holds `choice`, which is valid, and every leximin assignment."""

    choice: Ints

    def __init__(self, task: Task, program: Program) -> None:
        self._task, self._program, self._network = task, program, task.network
        self._questions = Questions(program, task.run)
        self._face = Arcs.of(task.network)
        self._load_rows: dict[int, Model] = {}
        self._proven = 0
        self.level = int(task.network.level.max())
        """The levels above this one are settled."""

    def start(self) -> bool:
        """Find a first valid assignment. Returns False if there is none.

        With variables of the user's own, even testing one assignment may be hard, so the solver
        gets to pick an easy one.
        """
        if self._network.pairs <= _SMALL or self._program.has_own_variables:
            found = self._program.find_any()
        else:
            self._questions.learn_from(self._fairest(SETTLED, None)[0])
            found = self._questions.find(self._face, self._costs(SETTLED))
        if found is not None:
            self.accept(found)
        return found is not None

    def advance(self) -> None:
        """Settle at least one level."""
        ideal = self._ideal()
        if self._parting(ideal, self.choice) == self._worst(self.choice):
            self._try_repair(ideal)
        level = self._parting(ideal, self.choice)
        is_stuck = level != SETTLED and level == self._worst(self.choice)
        if is_stuck:
            level = self._deepest(ideal)
        before = self.level
        self._narrow(self._following(ideal, level))
        self.level = level
        if is_stuck and level != SETTLED:
            self._settle(at_least=1 + int((self._network.level[ideal] == level).sum()))
        used = self._network.level[self.choice]
        self._proven = int((used > self.level).sum())
        self._task.end_round(
            self.choice,
            self._proven,
            levels=len(np.unique(used[(used > self.level) & (used <= before)])),
            open_pairs=int((self._face.lower < self._face.upper)[: self._network.pairs].sum()),
            constraints=len(self._program.model.fixing),
        )

    def accept(self, choice: Ints) -> None:
        self.choice = choice
        self._task.keep(choice, self._proven)

    def _ideal(self) -> Ints:
        while True:
            narrowed = self._questions.narrowed(self._face)
            assert narrowed is not None
            self._narrow(narrowed[0])
            ideal = self._fairest(SETTLED, self.choice)[0]
            if not self._questions.learn_from(ideal):
                return ideal

    def _try_repair(self, ideal: Ints) -> None:
        found = self._questions.repaired(self._face, self._costs(SETTLED), ideal)
        if found is not None and self._is_fairer(found) and self._questions.admits(found):
            self.accept(found)

    def _deepest(self, ideal: Ints) -> int:
        """Return the lowest level whose face holds a valid assignment, and accept that one.

        Most often there is none in the very next. After that the steps grow.
        """
        levels = self._network.level[self._face.upper[: self._network.pairs] > 0]
        levels = np.unique(np.append(levels, SETTLED))
        low, step = 0, 1
        while (high := int(levels.searchsorted(self._parting(ideal, self.choice)))) > low:
            trial = max(high - step, (low + high) // 2)
            found = self._questions.find(
                self._following(ideal, levels[trial]), self._costs(SETTLED)
            )
            if found is None:
                low = trial + 1
            else:
                self.accept(found)
            step *= _GALLOP
        return int(levels[high])

    def _settle(self, at_least: int) -> None:
        """Use the level in hand as little as possible, and keep it so."""
        face, pairs = self._face.copy(), self._network.pairs
        marked = (self._network.level == self.level) & (face.upper[:pairs] > 0)
        count = fewest(self._program, marked, at_least, self.choice, self.accept)
        self.level -= 1
        if count == marked.sum():
            face.lower[:pairs][marked] = 1
            self._narrow(self._questions.rows.narrowed(face) or face)
        else:
            row = csr_array(marked[None].astype(float))
            self._questions.rows.add(Rows(row, np.array([count]), np.array([count])))

    def _following(self, ideal: Ints, level: int) -> Arcs:
        """Return the face of those that use the levels above this one as the ideal does."""
        if level < self._worst(ideal):
            return self._fairest(level, ideal)[1]
        face, levels = self._face.copy(), self._network.level
        face.upper[: len(levels)][(level < levels) & (levels <= self.level)] = 0
        return face

    def _fairest(self, above: int, near: Ints | None) -> tuple[Ints, Arcs]:
        check = self._task.run.check
        found = fairest_within(self._network, self._face, self._costs(above), check, near)
        assert found is not None
        return found

    def _costs(self, above: int) -> Floats:
        """Only the unsettled levels above this one count."""
        levels = self._network.level
        return np.where((above < levels) & (levels <= self.level), levels, FREE)

    def _unsettled(self, choice: Ints) -> Ints:
        """Return the unsettled levels in use from the worst, and SETTLED for each of the rest."""
        levels = self._network.level[choice]
        return np.sort(np.where(levels <= self.level, levels, SETTLED))[::-1]

    def _worst(self, choice: Ints) -> int:
        return int(self._unsettled(choice)[0])

    def _parting(self, one: Ints, other: Ints) -> int:
        """Return the worst unsettled level that two assignments do not use equally often."""
        ours, theirs = self._unsettled(one), self._unsettled(other)
        return int(np.maximum(ours, theirs)[ours != theirs].max(initial=SETTLED))

    def _is_fairer(self, choice: Ints) -> bool:
        return self._unsettled(choice).tolist() < self._unsettled(self.choice).tolist()

    def _narrow(self, face: Arcs) -> None:
        """Write a face into the model: it fixes pairs, and has a constraint for each load."""
        pairs, old, self._face = self._network.pairs, self._face, face
        required, allowed = face.lower[:pairs] > 0, face.upper[:pairs] > 0
        self._program.restrict(required, allowed)
        loads = self._questions.loads
        is_new = ((face.lower != old.lower) | (face.upper != old.upper))[pairs:]
        can_break = (loads @ required < face.lower[pairs:]) | (loads @ allowed > face.upper[pairs:])
        for load in np.flatnonzero(is_new & can_break).tolist():
            own = loads.indices[loads.indptr[load] : loads.indptr[load + 1]]
            ends = int(face.lower[pairs + load]), int(face.upper[pairs + load])
            row = self._load_rows.get(load)
            self._load_rows[load] = self._program.bound_sum(own[allowed[own]], *ends, row)
