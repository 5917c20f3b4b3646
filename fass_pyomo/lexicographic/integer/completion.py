"""Given values of the integer variables: find the fairest values of the others."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from fass_pyomo.backends.matrix import Rows, linear_program
from fass_pyomo.backends.numerics.checking import Checker
from fass_pyomo.backends.numerics.equilibration import parts
from fass_pyomo.backends.numerics.tolerance import RELATIVE, TOLERANCE
from fass_pyomo.backends.proving import Prover
from fass_pyomo.common.arrays import Floats
from fass_pyomo.common.clock import Clock
from fass_pyomo.lexicographic.continuous import Face
from fass_pyomo.lexicographic.form import Form, NoSolution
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
        part = parts(csr_array(vstack([self._links, self._moved], format="csr")))
        height = len(self.mixed.lower)
        self._row_part, self._gain_part = part[:height], part[height : height + len(self._moving)]

    def fairest(self, whole: Floats, prover: Prover) -> Solution | None:
        """Return None if no solution has these whole values. The other entries must be 0."""
        if len(self.checker.broken(whole)):
            return None
        values, doubt = whole.copy(), np.zeros(len(self._form.constants))
        if len(self.loose):
            rows, rounding = given(self.mixed, self._links, whole)
            if (found := self._rest(rows, whole, prover)) is None:
                return None
            values[self.loose], duals = found
            rounding += ROUNDING * (abs(self._links) @ np.abs(values[self.loose]))
            doubt[self._moving] = abs(duals) @ rounding
        return self.solution(values, doubt)

    def _rest(self, rows: Rows, whole: Floats, prover: Prover) -> tuple[Floats, csr_array] | None:
        """Return the continuous values, and how each gain that they move depends on each row."""
        form, loose, count = self._form, self.loose, len(self._moving)
        bounds = form.lower[loose], form.upper[loose]
        if len(np.unique(self._gain_part)) == count:  # then each gain is best where their sum is
            found = prover.optimum(linear_program(rows, *bounds, -self._moved.sum(axis=0)))
            if found is None:
                return None
            row = np.flatnonzero(np.isin(self._row_part, self._gain_part))
            order = np.argsort(self._gain_part)
            gain = order[np.searchsorted(self._gain_part[order], self._row_part[row])]
            return found.values, csr_array(
                (found.duals[row], (gain, row)), (count, len(rows.lower))
            )
        constants = (form.gains @ whole + form.constants)[self._moving]
        face = Face(Form(rows, *bounds, form.whole[loose], self._moved, constants), prover)
        duals: list[csr_array] = []
        last_round = np.full(count, -1)
        try:
            for fixing in face.rounds():
                last_round[fixing.outcomes] = len(duals)
                duals.append(csr_array(face.duals[None]))
        except NoSolution:
            return None
        values = face.finish()
        duals.append(csr_array(face.duals[None]))
        return values, csr_array(vstack(duals, format="csr"))[last_round]

    def solution(self, values: Floats, doubt: Floats | float = 0) -> Solution:
        """`doubt` is how far the rounding in the rows may have moved each gain."""
        gains, weights = self._gains, abs(self._gains.matrix)
        total, sizes = gains.matrix @ values + gains.constants, weights @ np.abs(values)
        rounding = ROUNDING * (sizes + np.abs(gains.constants) / 4) + doubt * ~gains.is_whole
        noise = np.where(gains.is_whole, RELATIVE, TOLERANCE / 100) * sizes + rounding
        noise = np.where(gains.step > 0, np.minimum(noise, gains.step / 4), noise)
        return Solution(
            values, np.where(np.abs(total) <= np.minimum(rounding, noise), 0, total), sizes, noise
        )


def given(rows: Rows, loose: csr_array, whole: Floats) -> tuple[Rows, Floats]:
    """Return rows over the continuous variables alone, whose part of the matrix is `loose`.

    Also returns the rounding in their bounds, which a big M makes large beside what is left.
    """
    taken, sizes = rows.matrix @ whole, abs(rows.matrix) @ np.abs(whole)
    ends = np.nan_to_num([rows.lower, rows.upper, taken], posinf=0, neginf=0)
    is_exact = (ends * 1024 % 1 == 0).all(axis=0) & (sizes < 2.0**42)
    terms = rows.matrix.astype(bool) @ (whole != 0).astype(float)
    rounding = np.where(is_exact, 0, 2.0**-52 * (4 + terms / 2) * sizes)
    lower, upper = (np.where(np.abs(b - taken) <= rounding, 0, b - taken) for b in rows[1:])
    return Rows(loose, lower, upper), rounding
