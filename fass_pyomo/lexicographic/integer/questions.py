"""A question to the solver, and the MILP that asks it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from fass_pyomo.backends.sketch import Sketch
from fass_pyomo.common.arrays import Floats, Ints
from fass_pyomo.lexicographic.form import Form
from fass_pyomo.lexicographic.integer.gains import Gains
from fass_pyomo.lexicographic.integer.lessons import Lesson

_MOST_STEPS = 1e6
"""A push of more steps than this is a continuous variable."""


class Exemption(NamedTuple):
    """Up to `most` of these gains may fall short of their floors, down to this one."""

    floor: float
    gains: Ints
    most: int


class Push(NamedTuple):
    """Raise the least of these gains that is not exempt from `start`, by up to `span`."""

    gains: Ints
    start: float
    span: float


class Question(NamedTuple):
    """Is there a solution whose gains reach these floors? The rest only guides the solver."""

    floors: Floats
    exemptions: Sequence[Exemption] = ()
    """From the lowest floor up."""
    push: Push | None = None
    fewest: bool = False
    """Whether to use the last exemption as little as possible."""
    ties_count: bool = False
    """Whether a solution that reaches the floors is of interest even if it is no fairer."""


class Milp(Sketch):
    """The form's columns and rows, followed by those of a question and of the lessons so far."""

    def __init__(self, form: Form, gains: Gains, question: Question) -> None:
        self._gains, self._question, self._whole = gains, question, form.whole
        self._bounds = form.lower, form.upper
        super().__init__(form.rows, form.lower, form.upper, form.whole)
        self._exempt = np.full((len(question.floors), len(question.exemptions)), -1)
        """The binary column that says whether a gain uses an exemption, or -1 if it may not."""
        self._levels = np.array([exemption.floor for exemption in question.exemptions])
        self._add_exemptions()
        asked = np.flatnonzero(np.isfinite(question.floors) & ~gains.has_options)
        self._add_floors(asked, gains.raised(asked, question.floors[asked]), 0)
        self._add_options()
        if question.push is not None:
            self._add_push(question.push)

    def floors_at(self, values: Floats) -> Floats:
        """Return the floor that each gain has under the exemptions that an answer uses."""
        used = (self._exempt >= 0) & (values[self._exempt] > 0.5)
        lowest = np.where(used, self._levels, np.inf).min(axis=1, initial=np.inf)
        return np.minimum(self._question.floors, lowest)

    def spread(self) -> tuple[Floats, Floats] | None:
        """Return the floors with and without the exemption that is to be used least, if one is."""
        floors = self._question.floors
        if not self._question.fewest:
            return None
        return np.where(self._exempt[:, -1] >= 0, self._levels[-1], floors), floors

    def add_lesson(self, lesson: Lesson) -> None:
        """Its columns move, or one of its gains is exempt from the floor that it missed."""
        if (self._question.floors[lesson.gains] < lesson.floors).any():
            return
        exempt = self._exempt[lesson.gains][self._levels < lesson.floors[:, None]]
        exempt, columns, ways = exempt[exempt >= 0], lesson.columns, np.sign(lesson.weights)
        start = ways * np.where(ways > 0, self._bounds[0][columns], self._bounds[1][columns])
        gone = ways * lesson.values - start
        if lesson.in_steps:
            row = self.new_rows(np.array([lesson.weights @ lesson.values + 1]), np.inf)
            self.put(row, columns, lesson.weights)
            self.put(row, exempt, np.abs(lesson.weights) @ gone + 1)
            return
        if np.isinf(gone).any():  # no linear row can say this of a variable with no bound
            return
        inner = np.flatnonzero(gone > 0)
        moves, rows = self.new_columns(len(inner)), self.new_rows(start[inner], np.inf)
        self.put(rows, columns[inner], ways[inner])
        self.put(rows, moves, -1 - gone[inner])
        row = self.new_rows(np.array([1 + start[gone == 0].sum()]), np.inf)
        self.put(row, columns[gone == 0], ways[gone == 0])
        self.put(row, np.append(moves, exempt), 1.0)

    def _add_exemptions(self) -> None:
        exemptions = self._question.exemptions
        for place, (_, gains, most) in enumerate(exemptions):
            cost = self._question.fewest and place == len(exemptions) - 1
            self._exempt[gains, place] = columns = self.new_columns(len(gains), cost)
            self.put(self.new_rows(np.array([-np.inf]), most), columns, 1.0)
        several = self._exempt[(self._exempt >= 0).sum(axis=1) > 1]
        rows = self.new_rows(np.full(len(several), -np.inf), 1)
        self.put(rows[np.nonzero(several >= 0)[0]], several[several >= 0], 1.0)

    def _add_floors(self, gains: Ints, floors: Floats, span: float) -> Ints:
        """Add `gain + Σ (floor + span - lower floor) exempt >= floor`."""
        rows = self.new_rows(floors - self._gains.constants[gains], np.inf)
        self.put_matrix(rows, self._gains.matrix[gains].tocoo())
        gain, place = np.nonzero(self._exempt[gains] >= 0)
        depth = floors[gain] + span - self._gains.raised(gains[gain], self._levels[place])
        self.put(rows[gain], self._exempt[gains[gain], place], np.maximum(depth, 0))
        return rows

    def _add_options(self) -> None:
        """An option below the floor needs the exemption that covers it. No value enters a row."""
        outcome, value, matrix, constant = self._gains.options
        low = np.flatnonzero(value < self._question.floors[outcome])
        if len(low) == 0:
            return
        bands = len(self._levels) + 1
        band = np.searchsorted(self._levels, value[low], side="right")
        keys, group = np.unique(outcome[low] * bands + band, return_inverse=True)
        sums = csr_array((np.ones(len(low)), (group, low)), (len(keys), len(value)))
        rows = self.new_rows(np.full(len(keys), -np.inf), -(sums @ constant))
        self.put_matrix(rows, (sums @ matrix).tocoo())
        exempt = np.column_stack([np.full(len(self._exempt), -1), self._exempt]).ravel()[keys]
        self.put(rows[exempt >= 0], exempt[exempt >= 0], -1.0)

    def _add_push(self, push: Push) -> None:
        """In whole steps where that is possible, or the solver would chase a fraction of one."""
        unit = self._gains.shared_step(push.gains)
        whole = unit > 0 and push.span <= _MOST_STEPS * unit
        if not whole:  # a unit beside which the solver still sees the integer variables
            matrix = self._gains.matrix[push.gains]
            steps = np.abs(matrix.data[self._whole[matrix.indices]])
            unit = min(push.span, 2**10 * np.median(steps)) if len(steps) else push.span
        most = np.ceil(push.span / unit - 1e-6) if whole else min(push.span / unit, 2.0**40)
        cost = 1 if whole else max(1, 2**10 / most)  # which dwarfs the solver's absolute gap
        column = self.new_columns(1, -cost, most, whole)
        rows = self._add_floors(push.gains, np.full(len(push.gains), push.start), most * unit)
        self.put(rows, column, -unit)
