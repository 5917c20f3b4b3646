"""How high a level can be at most, and how large the gains of an integer model are."""

from contextlib import suppress

import numpy as np
from scipy.sparse import block_array, csr_array, identity

from fass_pyomo.backends.matrix import Rows, linear_program
from fass_pyomo.backends.numerics.scaling import relaxation
from fass_pyomo.backends.numerics.tolerance import RELATIVE, TOLERANCE
from fass_pyomo.backends.proving import Prover
from fass_pyomo.common.arrays import Floats, Ints
from fass_pyomo.common.clock import Clock
from fass_pyomo.errors import SolverError
from fass_pyomo.lexicographic.form import Form, ceilings
from fass_pyomo.lexicographic.integer.completion import Solution
from fass_pyomo.lexicographic.integer.search import Search
from fass_pyomo.lexicographic.integer.standing import Standing


class Bounds:
    """The bounds guide the search, and are reported at a stop. No proof rests on the LP's."""

    def __init__(self, form: Form, search: Search, clock: Clock) -> None:
        self._form, self._gains = form, search.gains
        gains = search.gains
        self._ceilings = ceilings(gains.matrix, gains.constants, *search.bounds)
        best_option = np.full(len(gains.constants), -np.inf)
        np.maximum.at(best_option, gains.options.outcome, gains.options.value)
        self._ceilings = np.where(gains.has_options, best_option, self._ceilings)
        unit = np.ones(len(form.lower))
        if not gains.is_whole.all():
            scaled = relaxation(
                form.rows, form.lower, form.upper, form.whole, ~form.whole, clock, False
            )
            reach = np.abs(search.bounds).max(axis=0)
            unit = np.where(
                form.whole, 1, np.minimum(unit if scaled is None else scaled.unit, reach)
            )
        terms = abs(gains.matrix) * unit
        self._typical = csr_array(terms).max(axis=1).toarray().ravel()
        """The size of each gain's largest term, in the units in which the solver sees it."""
        self._smallest = terms.data[terms.data > 0].min(initial=np.inf)

    def ceiling(self, standing: Standing) -> float:
        """Return the most that the first unproven gain can be, by the variables' bounds."""
        if standing.is_complete:
            return float(self._ceilings[-1])
        return float(np.sort(self._ceilings[standing.pool])[len(standing.counted())])

    def relaxed(self, standing: Standing, prover: Prover) -> float:
        """As `ceiling`, by the LP relaxation."""
        gains, counted = standing.pool, standing.counted()
        if standing.is_complete:
            gains, counted = np.array([self._form.count]), counted[:0]
        bound = min(self.ceiling(standing), self._level(standing, gains, counted, prover))
        if (step := self._gains.shared_step(gains)) and np.isfinite(bound):
            start = self._gains.constants[gains[0]]
            steps = (bound - start) / step
            bound = min(bound, start + step * np.floor(steps + TOLERANCE * (1e3 + abs(steps))))
        return bound

    def size(self, best: Solution, gains: Ints) -> float:
        """Return the size against which a solver's tolerance counts at a level of these gains."""
        typical = self._typical[gains].max()
        return float(max(best.sizes[gains].max(), min(typical, best.sizes.max() or typical)))

    def least_step(self) -> float:
        """Return a step for a level at which all terms are 0."""
        return RELATIVE * (self._smallest if np.isfinite(self._smallest) else 1e-288)

    def _level(self, standing: Standing, gains: Ints, counted: Floats, prover: Prover) -> float:
        """Raise a level t in the LP relaxation. Only the k gains that fill the counts may be
        below it, so the shortfalls of all add up to k t less the sum of the counted levels.
        """
        form, matrix, constants = self._form, self._gains.matrix, self._gains.constants
        count, width = matrix.shape
        floors = standing.floors_with(standing.counts[0].floor if standing.counts else -np.inf)
        level, ones = np.full(count, -np.inf), np.ones((count, 1))
        level[gains] = 0
        own = block_array(
            [
                [matrix, None, None],
                [matrix, identity(count), csr_array(-ones)],
                [None, csr_array(-ones.T), csr_array([[float(len(counted))]])],
            ],
            format="csr",
        )
        lower = np.concatenate([floors - constants, level - constants, [counted.sum()]])
        rows = Rows.stacked(
            form.rows.widened(own.shape[1]), Rows(own, lower, np.full(len(lower), np.inf))
        )
        low = np.concatenate([form.lower, np.zeros(count), [-np.inf]])
        high = np.append(form.upper, np.full(count + 1, np.inf))
        with suppress(SolverError):
            cost = np.append(np.zeros(width + count), -1)
            if (found := prover.optimum(linear_program(rows, low, high, cost))) is not None:
                return float(found.values[-1])
        return np.inf
