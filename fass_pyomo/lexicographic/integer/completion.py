"""Given values of the integer variables: find the fairest values of the others."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from fass_pyomo.backends.matrix import Rows
from fass_pyomo.backends.numerics.checking import Checker
from fass_pyomo.backends.numerics.equilibration import parts
from fass_pyomo.backends.numerics.tolerance import RELATIVE, TOLERANCE
from fass_pyomo.backends.proving import Prover
from fass_pyomo.common.arrays import Floats
from fass_pyomo.common.clock import Clock
from fass_pyomo.lexicographic.continuous import Face
from fass_pyomo.lexicographic.form import Form, NoSolution, linear_program
from fass_pyomo.lexicographic.integer.gains import Gains

ROUNDING = 1e-14
"""Of the terms of a sum: what may be left of a 0."""


class Solution(NamedTuple):
    """A solution that has passed the checks."""

    values: Floats
    gains: Floats
    sizes: Floats
    """The sizes of each gain's terms, added up."""
    noise: Floats
    """How far rounding may have moved each gain."""


class Completion:
    """`plain` are the rows of integer variables alone, and `mixed` the others."""

    def __init__(self, form: Form, gains: Gains, clock: Clock) -> None:
        self._form, self._gains = form, gains
        self.loose = loose = np.flatnonzero(~form.whole)
        is_mixed = np.diff(form.rows.matrix[:, loose].indptr) > 0
        self.plain = form.rows.take(np.flatnonzero(~is_mixed))
        self.checker = Checker(self.plain, form.lower, form.upper, form.whole, clock)
        self.mixed = form.rows.take(np.flatnonzero(is_mixed))
        self._links = self.mixed.matrix[:, loose]
        moving = np.diff(form.gains[:, loose].indptr)[: form.count] > 0
        self._moving = np.append(np.flatnonzero(moving), form.count)
        """The gains that the continuous variables change, and `then`."""
        self._moved = form.gains[self._moving][:, loose]
        self._is_separable = not len(loose) or _separable(self._links, self._moved)

    def fairest(self, whole: Floats, prover: Prover) -> Solution | None:
        """Return None if no solution has these whole values. The other entries must be 0."""
        if len(self.checker.broken(whole)):
            return None
        values, reach = whole.copy(), np.zeros(len(whole))
        if len(self.loose):
            rows = given(self.mixed, self._links, whole)
            if (rest := self._rest(rows, whole, prover)) is None:
                return None
            values[self.loose], reach[self.loose] = rest, _reach(rows, rest)
        return self.solution(values, reach)

    def _rest(self, rows: Rows, whole: Floats, prover: Prover) -> Floats | None:
        form, loose = self._form, self.loose
        bounds = form.lower[loose], form.upper[loose]
        if self._is_separable:  # then each gain is best where their sum is
            found = prover.optimum(linear_program(rows, *bounds, -self._moved.sum(axis=0)))
            return None if found is None else found.values
        constants = (form.gains @ whole + form.constants)[self._moving]
        face = Face(Form(rows, *bounds, form.whole[loose], self._moved, constants), prover)
        try:
            list(face.rounds())
        except NoSolution:
            return None
        return face.finish()

    def solution(self, values: Floats, reach: Floats) -> Solution:
        gains, weights = self._gains, abs(self._gains.matrix)
        total, sizes = gains.matrix @ values + gains.constants, weights @ np.abs(values)
        rounding = ROUNDING * (sizes + np.abs(gains.constants) / 4 + weights @ reach)
        noise = np.where(gains.is_whole, RELATIVE, TOLERANCE / 100) * sizes + rounding
        noise = np.where(gains.step > 0, np.minimum(noise, gains.step / 4), noise)
        return Solution(
            values, np.where(np.abs(total) <= np.minimum(rounding, noise), 0, total), sizes, noise
        )


def given(rows: Rows, loose: csr_array, whole: Floats) -> Rows:
    """Return rows over the continuous variables alone, whose part of the matrix is `loose`."""
    taken, noise = rows.matrix @ whole, ROUNDING * (abs(rows.matrix) @ np.abs(whole))
    lower, upper = (np.where(np.abs(b - taken) <= noise, 0, b - taken) for b in rows[1:])
    return Rows(loose, lower, upper)


def _reach(rows: Rows, values: Floats) -> Floats:
    """Return, for each variable, the size of the largest sum that it may be worked out of."""
    (matrix, lower, upper), row = rows, rows.entry_rows
    totals, sizes = matrix @ values, abs(matrix) @ np.abs(values)
    sizes[np.minimum(totals - lower, upper - totals) > TOLERANCE * sizes] = 0
    reach = np.zeros(len(values))
    np.maximum.at(reach, matrix.indices, sizes[row] / np.abs(matrix.data))
    return np.where(values == 0, 0, reach)


def _separable(rows: csr_array, gains: csr_array) -> bool:
    """Return whether no chain of rows links the variables of two gains."""
    links = csr_array(vstack([rows, gains], format="csr"))
    own = parts(links)[rows.shape[0] : links.shape[0]]
    return len(np.unique(own)) == len(own)
