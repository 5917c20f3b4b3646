"""The loop for continuous models.

A round raises a common floor under the outcomes that are not yet settled. Its duals then show which
of them can never pass that floor, and which rows and variables must stay at a bound to keep it.
Those are held there, and the next round has a floor variable of its own. No computed number is ever
written back into the model, so rounding errors cannot add up from round to round.
"""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from fass_pyomo.backends.matrix import LinearProgram, Rows, linear_program
from fass_pyomo.backends.numerics.certificates import Certificate, misses
from fass_pyomo.backends.numerics.tolerance import RELATIVE, TOLERANCE
from fass_pyomo.backends.proving import Prover
from fass_pyomo.common.arrays import Floats, Ints
from fass_pyomo.lexicographic.form import Fixing, Form, NoSolution, Progress

_MANY_TIES = 4
"""From this many outcomes at a floor that has not risen, they are tested together."""


def solve_continuous(form: Form, prover: Prover, progress: Progress) -> None:
    face, origin = Face(form, prover), np.clip(0, form.lower, form.upper)
    if not misses(form.rows, origin)[0].any():  # something to return, should the first round be cut
        progress.keep(origin)
    for fixing in face.rounds():
        progress.end_round(face.values, fixing)
    progress.keep(face.finish(), form.count)


class Face:
    """The solutions that are as fair as can be in the rounds so far.

    The columns are the variables, a rise for each outcome, and the floors. The rows are the
    model's, then `gain - rise - floor >= 0` for each outcome. Only `_settle_ties` allows a rise.
    """

    def __init__(self, form: Form, prover: Prover) -> None:
        self._form, self._prover = form, prover
        count, (self._height, self._width) = form.count, form.rows.matrix.shape
        constants = form.constants[:count]
        # What all outcomes have in common would only cost digits.
        self._base = float(np.clip(0, constants.min(), constants.max()))
        lower = np.append(form.rows.lower, self._base - constants)
        self._rows = Rows(
            _with_floors(form), lower, np.append(form.rows.upper, np.full(count, np.inf))
        )
        self._floor_entry = self._rows.matrix.indptr[self._height + 1 :] - 1
        self._lower = np.append(form.lower, np.zeros(count))
        self._upper = np.append(form.upper, np.zeros(count))
        self._free = np.ones(count, dtype=bool)
        self._floors: list[float] = []
        self._last: Certificate

    @property
    def values(self) -> Floats:
        return self._last.values[: self._width]

    @property
    def duals(self) -> Floats:
        """Those of the model's rows, in the last solve."""
        return self._last.duals[: self._height]

    def rounds(self) -> Iterator[Fixing]:
        """Raises NoSolution if the solver finds the first round infeasible."""
        while self._free.any():
            self._new_floor()
            program = self._program(np.array([len(self._lower) - 1]), -1.0)
            solve = self._prover.best if self._floors else self._prover.optimum
            if (found := solve(program)) is None:
                raise NoSolution
            floor = float(found.values[-1])
            stalled = bool(self._floors) and floor - self._floors[-1] <= TOLERANCE * abs(floor)
            self._floors.append(floor)
            yield self._hold(found)
            if stalled:
                yield from self._settle_ties()

    def finish(self) -> Floats:
        """Return the solution that is best for `then`, once all outcomes are settled."""
        if self._form.has_then:
            then = self._form.gains[[-1]]
            self._last = self._prover.best(self._program(then.indices, -then.data))
        return self.values

    def _new_floor(self) -> None:
        self._lower, self._upper = np.append(self._lower, -np.inf), np.append(self._upper, np.inf)
        matrix, lower, upper = self._rows
        columns = matrix.indices.copy()
        columns[self._floor_entry[self._free]] = len(self._lower) - 1
        shape = len(lower), len(self._lower)
        self._rows = Rows(csr_array((matrix.data, columns, matrix.indptr), shape), lower, upper)

    def _program(self, columns: Ints, costs: Floats | float) -> LinearProgram:
        cost = np.zeros(len(self._lower))
        cost[columns] = costs
        return linear_program(self._rows, self._lower, self._upper.copy(), cost)

    def _hold(self, found: Certificate) -> Fixing:
        """Keep only the solutions that are optimal for the program that was just solved."""
        self._last = found
        (_, lower, upper), duals, reduced = self._rows, found.duals, found.reduced
        rows = np.flatnonzero(((duals != 0) & (lower < upper))[: self._height])
        columns = np.flatnonzero(((reduced != 0) & (self._lower < self._upper))[: self._width])
        self._rows = self._rows.held_by(duals)
        self._lower[columns] = self._upper[columns] = found.values[columns]
        settled = np.flatnonzero(self._free & (duals[self._height :] > 0))
        self._free[settled] = False
        return Fixing(self._floors[-1] + self._base, len(settled), settled, rows, columns)

    def _settle_ties(self) -> Iterator[Fixing]:
        """Let all who are at the floor rise a little. Once none does, that proves them all stuck.

        The duals of a floor may name one outcome only, and a round for each would be slow.
        """
        matrix, lower, _ = self._rows.take(slice(self._height, None))
        values = self._last.values
        sizes = abs(matrix) @ np.abs(values)
        tied = np.flatnonzero(self._free & (matrix @ values - lower <= TOLERANCE * sizes))
        while len(tied) >= _MANY_TIES:
            program = self._program(self._width + tied, -1.0)
            program.upper[self._width + tied] = 1e-3 * (sizes[tied].max() or sizes.max() or 1)
            found = self._prover.best(program)
            stuck = found.values[self._width + tied] <= RELATIVE * sizes[tied]
            if stuck.all():
                yield self._hold(found)
                return
            tied = tied[stuck]


def _with_floors(form: Form) -> csr_array:
    """Return the first matrix of a `Face`. An outcome's row ends with its rise and its floor."""
    own, gains, count = form.rows.matrix, form.gains, form.count
    (height, width), ends = own.shape, gains.indptr[1 : count + 1]
    places = np.repeat(ends, 2)
    added = np.column_stack([np.arange(count), np.full(count, count)]).ravel() + width
    numbers = np.append(own.data, np.insert(gains.data[: ends[-1]], places, -1))
    columns = np.append(own.indices, np.insert(gains.indices[: ends[-1]], places, added))
    starts = np.append(own.indptr, own.nnz + ends + 2 * np.arange(1, count + 1, dtype=ends.dtype))
    matrix = csr_array((numbers, columns, starts), (height + count, width + count + 1))
    matrix.sort_indices()
    return matrix
