"""Have the solver answer a question, though it sees only about six digits.

It gets a well-scaled relaxation, so its "no" can be taken. Its "yes" is only a proposal of whole
values. One that misses the question by a hair is ruled out with its like, and we ask again.
"""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from enum import Enum, auto

import numpy as np
from scipy.sparse import csr_array

from fass_pyomo.backends.drivers.claims import Doubting
from fass_pyomo.backends.drivers.driver import Solver, rounded_answer
from fass_pyomo.backends.matrix import LinearProgram, Rows
from fass_pyomo.backends.numerics.scaling import relaxation
from fass_pyomo.backends.proving import Prover
from fass_pyomo.common.arrays import Bools, Floats
from fass_pyomo.common.clock import Clock
from fass_pyomo.lexicographic.form import Form
from fass_pyomo.lexicographic.integer.completion import Completion, Solution
from fass_pyomo.lexicographic.integer.gains import Gains
from fass_pyomo.lexicographic.integer.lessons import Lesson, Teacher
from fass_pyomo.lexicographic.integer.questions import Milp, Question

PATIENCE = 200
"""The most near misses that one question may have."""
_HAIR = 2.37e-5
"""Of a row's largest coefficient: over every solver's tolerance, and no margin that data has."""


class Reply(Enum):
    TAKEN = auto()
    """A solution was found that the caller took."""
    NONE = auto()
    """There is no solution that reaches the floors."""
    OTHER = auto()
    """One reaches them, or comes too close to rule out, and the caller did not take it."""


class Search:
    def __init__(self, form: Form, solver: Solver, prover: Prover, clock: Clock) -> None:
        self._solver, self._clock = solver, clock
        lower, upper = form.implied_bounds(clock)
        self.gains = Gains(form, (lower, upper), clock)
        self.bounds = lower, upper
        # The implied bounds of a continuous variable are a little loose, and of no use to a row.
        lower, upper = np.where(form.whole, [lower, upper], [form.lower, form.upper])
        self._form = replace(form, lower=lower, upper=upper)
        self._completion = Completion(form, self.gains, clock)
        self._teacher = Teacher(self._form, self.gains, self._completion, prover)
        self._lessons: list[Lesson] = []
        self._driver, self._prover = Doubting(*solver, clock), prover
        self.tells_progress = self._driver.tells_progress
        self._origin: Floats | None = None
        """While the solver is at work: what its values are counted from."""
        self._unchecked: Floats | None = None

    def ask(self, question: Question, take: Callable[[Solution], bool], patience: int) -> Reply:
        """`take` sees each solution on the way. `patience` is how many may miss the floors."""
        milp, seen = Milp(self._form, self.gains, question), set()
        lessons = list(self._lessons)
        for _ in range(patience + 1):
            for lesson in lessons:
                milp.add_lesson(lesson)
            if (values := self._solved(milp.program())) is None:
                return Reply.NONE
            self._unchecked = whole = self._whole(values)
            solution = self._completion.fairest(whole, self._prover)
            self._unchecked = None
            if solution is not None and take(solution):
                return Reply.TAKEN
            floors = milp.floors_at(values)
            if (key := hash((whole.tobytes(), floors.tobytes()))) in seen:
                break
            seen.add(key)
            if not (lessons := self.learn(whole, floors, milp.spread())):
                if question.ties_count or solution is None:
                    break
                # They were no fairer at their best, so they never will be.
                self._lessons += (lessons := [self._teacher.any_move(whole)])
        return Reply.OTHER

    def learn(
        self, values: Floats, floors: Floats, spread: tuple[Floats, Floats] | None = None
    ) -> list[Lesson]:
        """If these whole values miss these floors, stop the solver from proposing them."""
        lessons = self._teacher.lessons(self._whole(values), floors, spread)
        self._lessons += lessons
        return lessons

    def finds_again(self, question: Question, known: Floats, free: int) -> bool:
        """Put a question whose answer is known, with all but a few integer variables given."""
        program = Milp(self._form, self.gains, question).program()
        given = np.flatnonzero(self._form.whole)
        given = np.delete(given, slice(None, None, max(1, len(given) // free)))
        program.lower[given] = program.upper[given] = known[given]
        return self._solved(program) is not None

    def unchecked(self) -> list[Floats]:
        """After a stop, return the whole values that the solver had found and we had not seen."""
        best = self._driver.best_so_far()
        found = [] if self._unchecked is None else [self._unchecked]
        if best is not None and self._origin is not None and len(best) == len(self._origin):
            found.append(self._whole(self._origin + np.rint(best)))
        return found

    def completed(
        self, proposals: list[Floats], prover: Prover, clock: Clock
    ) -> Iterator[Solution]:
        """Yield the solutions that go with these whole values."""
        completion = Completion(self._form, self.gains, clock)
        return filter(None, (completion.fairest(whole, prover) for whole in proposals))

    def close(self) -> None:
        self._driver.close()

    def _whole(self, values: Floats) -> Floats:
        form = self._form
        return np.where(form.whole, np.clip(values[: len(form.whole)], form.lower, form.upper), 0)

    def _solved(self, program: LinearProgram) -> Floats | None:
        """Only the values of the integer columns mean anything."""
        whole, cost, bounds = program.whole, program.cost, (program.lower, program.upper)
        own = ~whole & (cost == 0)
        scaled = relaxation(
            program.rows, *bounds, whole, own, self._clock, costless=cost.min() >= 0
        )
        if scaled is None:
            return None
        seen = LinearProgram(_loosened(scaled.rows, own), scaled.lower, scaled.upper, whole, cost)
        self._origin = scaled.origin
        values = self._driver.solve(seen, None)
        self._origin = None
        if values is None:
            return None
        return scaled.origin + rounded_answer(self._solver.name, values, whole)


def _loosened(rows: Rows, continuous: Bools) -> Rows:
    """Widen the rows of integer variables whose coefficients are not in simple ratios.

    A presolver may lose a solution that meets such a row by less than its own tolerance.
    """
    (matrix, lower, upper), row, height = rows, rows.entry_rows, len(rows.lower)
    largest = np.zeros(height)
    np.maximum.at(largest, row, np.abs(matrix.data))
    ratios = 5040 * matrix.data / largest[row]
    is_uneven = np.bincount(row, np.abs(ratios - np.rint(ratios)) > 1e-9, height) > 0
    hair = (
        _HAIR * largest * (is_uneven & (np.bincount(row, continuous[matrix.indices], height) == 0))
    )
    return Rows(matrix, lower - hair, upper + hair)


def has_solution(form: Form, solver: Solver, clock: Clock) -> bool:
    """Return False if the solver finds that the model's own rows allow no whole values."""
    form = replace(form, gains=csr_array((2, len(form.lower))), constants=np.zeros(2))
    with (
        closing(Prover(solver, clock)) as prover,
        closing(Search(form, solver, prover, clock)) as search,
    ):
        return search.ask(Question(np.full(2, -np.inf)), lambda _: True, PATIENCE) is not Reply.NONE
