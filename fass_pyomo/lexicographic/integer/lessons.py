"""Learn from whole values that miss a question, so that the solver proposes none like them."""

from typing import NamedTuple

import numpy as np

from fass_pyomo.backends.matrix import Rows
from fass_pyomo.backends.proving import Prover
from fass_pyomo.common.arrays import Floats, Ints
from fass_pyomo.lexicographic.conflicts import find_conflict
from fass_pyomo.lexicographic.form import Form
from fass_pyomo.lexicographic.integer.completion import ROUNDING, Completion, given
from fass_pyomo.lexicographic.integer.gains import Gains, step_of

_MOST_STEPS = 2**13
"""A solver sees one step of a sum whose coefficients are no more steps than this."""


class Lesson(NamedTuple):
    """If these gains are to reach these floors, the columns must leave these values.

    One of them must move the way of its weight's sign. If the lesson is `in_steps`, the weights are
    whole, and more is known: their weighted sum must rise.
    """

    gains: Ints
    floors: Floats
    columns: Ints
    values: Floats
    weights: Floats
    in_steps: bool = False


class Teacher:
    """The form's bounds on its integer variables should be as tight as they can be."""

    def __init__(self, form: Form, gains: Gains, completion: Completion, prover: Prover) -> None:
        self._form, self._gains, self._completion, self._prover = form, gains, completion, prover

    def lessons(
        self, whole: Floats, floors: Floats, spread: tuple[Floats, Floats] | None = None
    ) -> list[Lesson]:
        """Say why these whole values cannot reach these floors. Nothing, if they can.

        `spread` holds the floors with and without an exemption that is being counted.
        """
        gains, completion, none, found = self._gains, self._completion, np.empty(0, dtype=int), []
        for row in completion.checker.broken(whole).tolist():
            matrix, lower, _ = completion.plain.take(slice(row, row + 1))
            way = 1 if (matrix @ whole)[0] < lower[0] else -1
            found.append(self._lesson(none, floors, whole, way * matrix.toarray()[0], 0))
        short = floors - completion.solution(whole).gains
        for gain in np.flatnonzero(gains.is_whole & (short > 0)).tolist():
            weights = gains.matrix[[gain]].toarray()[0]
            found.append(self._lesson(np.array([gain]), floors, whole, weights, short[gain]))
        if found or not len(completion.loose):
            return found
        return self._from_conflict(whole, floors, spread)

    def any_move(self, whole: Floats) -> Lesson:
        """Return the lesson that rules out these whole values, and no others."""
        room = np.column_stack([whole > self._form.lower, whole < self._form.upper])
        columns, rises = np.nonzero(room & self._form.whole[:, None])
        return Lesson(columns[:0], whole[:0], columns, whole[columns], 2.0 * rises - 1)

    def _from_conflict(
        self, whole: Floats, floors: Floats, spread: tuple[Floats, Floats] | None
    ) -> list[Lesson]:
        gains, form, mixed, loose = (
            self._gains,
            self._form,
            self._completion.mixed,
            self._completion.loose,
        )
        asked = np.flatnonzero(~gains.is_whole & np.isfinite(floors))
        least = (floors - gains.constants)[asked]
        rows = Rows.stacked(mixed, Rows(gains.matrix[asked], least, np.full(len(asked), np.inf)))
        bounds = form.lower[loose], form.upper[loose]
        left, rounding = given(rows, rows.matrix[:, loose], whole)
        if (conflict := find_conflict(left, *bounds, self._prover)) is None:
            return []
        if conflict.amount <= (doubt := conflict.rounding + np.abs(conflict.weights) @ rounding):
            return []
        weights, terms = conflict.weights @ rows.matrix, np.abs(conflict.weights) @ abs(rows.matrix)
        weights[np.abs(weights) <= ROUNDING * terms] = 0
        shares = conflict.weights[len(mixed.lower) :]
        blamed, shares = asked[shares > 0], shares[shares > 0]
        lesson = self._lesson(
            blamed, floors, whole, weights, conflict.amount if spread is None else 0
        )
        if spread is None:
            return [lesson]
        # Outcomes that share a resource are stuck together, so that not even one can rise.
        low, high = np.minimum(spread[0][blamed], lesson.floors), spread[1][blamed]
        amounts = conflict.amount + shares @ (low - lesson.floors) + shares * (high - low)
        alone = np.flatnonzero((amounts > doubt) & (high > low))
        each = (np.where(np.arange(len(low)) == place, high, low) for place in alone.tolist())
        return [lesson, *(lesson._replace(floors=own) for own in each)]

    def _lesson(
        self, gains: Ints, floors: Floats, whole: Floats, weights: Floats, short: float
    ) -> Lesson:
        """`weights @ variables` must rise by `short`."""
        form = self._form
        columns = np.flatnonzero(form.whole & (weights != 0) & (form.lower < form.upper))
        weights, values = weights[columns], whole[columns]
        room, behind = form.upper[columns] - values, values - form.lower[columns]
        room, behind = np.where(weights > 0, [room, behind], [behind, room])
        step = step_of(weights)
        if step and np.abs(weights).max() <= _MOST_STEPS * step and np.isfinite(behind).all():
            return Lesson(gains, floors[gains], columns, values, np.rint(weights / step), True)
        most = np.abs(weights) * room
        order = np.argsort(most)  # those that could not do half of it together are left out
        kept = np.sort(order[(np.cumsum(most[order]) >= short / 2) & (most[order] > 0)])
        return Lesson(gains, floors[gains], columns[kept], values[kept], weights[kept])
