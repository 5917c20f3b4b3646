"""Solve an LP with numbers of any size, and accept an optimum only with a proof that we checked."""

import math
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, hstack, identity

from fass_pyomo.backends.drivers.claims import Doubting
from fass_pyomo.backends.drivers.driver import Solver, rounded_answer, wrong_answer
from fass_pyomo.backends.matrix import LinearProgram, Rows, linear_program
from fass_pyomo.backends.numerics.certificates import Certificate, certify, misses
from fass_pyomo.backends.numerics.equilibration import Units
from fass_pyomo.backends.numerics.tolerance import RELATIVE, TOLERANCE
from fass_pyomo.common.arrays import Floats
from fass_pyomo.common.clock import Clock
from fass_pyomo.errors import SolverError

_MOST_CORRECTIONS = 8
_REACH = 2.0**24
"""The largest bound and cost of a correction."""
_SMALLEST, _LARGEST = 2e-9, 1e14
"""A solver sees no smaller coefficient and no larger bound. The proof covers them all."""
_NOISE, _ROUNDING = 1e-9, 1e-14
"""What a solver may leave of a 0, and what a difference may leave as a share of its terms."""
_NEAR = 1e-6
"""Above the solvers' own tolerances."""


class Prover:
    """A solver at work on LPs. It need give no duals, and those that it gives may be wrong."""

    def __init__(self, solver: Solver, clock: Clock) -> None:
        self._name, self._clock = solver.name, clock
        self._driver = Doubting(*solver, clock)
        self._units: Units | None = None

    def optimum(self, program: LinearProgram) -> Certificate | None:
        """Return a proven optimum, or None on the solver's word that there is none.

        Raises SolverError if it gives neither, as it may for an unbounded program.
        """
        self._units = units = Units(program.rows, self._units)
        failure = None
        for scaled, value_unit, dual_unit in units.versions(program):
            try:
                found = self._refined(scaled)
            except SolverError as error:
                failure = failure or error
                continue
            if found is not None:
                values, duals = found.values * value_unit, found.duals * dual_unit
                return found._replace(values=values, duals=duals)
        if failure is not None:
            raise failure
        return None

    def best(self, program: LinearProgram) -> Certificate:
        """As `optimum`, for a program that is known to be feasible."""
        if (found := self.optimum(program)) is None:
            raise wrong_answer(self._name, "it calls a feasible model infeasible")
        return found

    def resume(self) -> None:
        """See `Driver.resume`."""
        self._driver.resume()

    def close(self) -> None:
        self._driver.close()

    def _refined(self, program: LinearProgram) -> Certificate | None:
        """Solve, then magnify what fails and solve for a correction: iterative refinement."""
        if (values := self._solved(program)) is None:
            return None
        duals = self._claimed_duals(program)
        best = last = certify(program, values, duals, _NOISE)
        if last.error > RELATIVE and (better := self._duals(program, values, duals)) is not duals:
            best = last = certify(program, values, better, _NOISE)
        dual = 1.0
        for _ in range(_MOST_CORRECTIONS):
            if best.error <= RELATIVE:
                break
            dual = _inverse(last.dual_miss) if last.dual_miss else dual
            try:
                corrected = self._corrected(program, last, dual)
            except SolverError:
                if best.error > TOLERANCE:
                    raise
                break
            if corrected is None:
                return best if best.error <= TOLERANCE else None
            last, stuck = corrected, best.error <= min(TOLERANCE, 2 * corrected.error)
            best = last if last.error < best.error else best
            if stuck:
                break
        if not best.error <= TOLERANCE:
            how = "it breaks a constraint" if best.primal_miss else "it is not optimal"
            raise wrong_answer(self._name, f"{how}, and asking again did not mend that")
        return best

    def _corrected(
        self, program: LinearProgram, last: Certificate, dual: float
    ) -> Certificate | None:
        """Solve for a step from the last values, with the costs magnified by `dual`."""
        values, width = last.values, len(last.values)
        primal = _inverse(last.primal_miss or max(1, np.abs(values).max(initial=0) / 2**7))
        # Rows that hold only up to rounding may contradict each other once they are magnified.
        for room in (0, RELATIVE / 4):
            correction, duals = _around(program, values, primal, room), np.zeros_like(last.duals)
            if dual != 1 or last.dual_miss:
                correction, duals = _repriced(correction, last, dual), last.duals
            if (step := self._solved(correction)) is not None:
                turn = self._duals(correction, step, self._claimed_duals(correction)) / dual
                duals = np.where(np.abs(duals + turn) <= _ROUNDING * np.abs(duals), 0, duals + turn)
                noise = _NOISE / primal + _ROUNDING * np.abs(values)
                return certify(program, values + step[:width] / primal, duals, noise)
        return None

    def _solved(self, program: LinearProgram) -> Floats | None:
        self._clock.check()
        values = self._driver.solve(_visible(program), None)
        return None if values is None else rounded_answer(self._name, values, program.whole)

    def _claimed_duals(self, program: LinearProgram) -> Floats:
        duals = self._driver.duals()
        usable = duals is not None and np.isfinite(duals).all()
        return duals if duals is not None and usable else np.zeros(len(program.rows.lower))

    def _duals(self, program: LinearProgram, values: Floats, claimed: Floats) -> Floats:
        """Return the claimed duals if they roughly fit the values. If not, solve for some."""
        fitting = _fitting_duals(program, values)
        miss = misses(fitting.rows, np.clip(claimed, fitting.lower, fitting.upper))[0]
        if miss.max(initial=0) <= 100 * _NEAR or (found := self._solved(fitting)) is None:
            return claimed
        return found


def _around(program: LinearProgram, values: Floats, zoom: float, room: float) -> LinearProgram:
    """Return the program of a magnified step from these values. Rows get `room` of their size."""

    def near(distance: Floats) -> Floats:
        return np.where(np.isinf(distance), distance, np.clip(distance * zoom, -_REACH, _REACH))

    matrix, lower, upper = program.rows
    totals, slack = matrix @ values, room * (abs(matrix) @ np.abs(values))
    rows = Rows(matrix, near(lower - totals - slack), near(upper - totals + slack))
    return replace(
        program, rows=rows, lower=near(program.lower - values), upper=near(program.upper - values)
    )


def _repriced(program: LinearProgram, last: Certificate, zoom: float) -> LinearProgram:
    """Return the same program in magnified reduced costs, with a column for each row's sum."""
    (matrix, lower, upper), zeros = program.rows, np.zeros(len(last.duals))
    cost = np.clip(zoom * np.append(last.reduced, last.duals), -_REACH, _REACH)
    rows = Rows(csr_array(hstack([matrix, -identity(len(zeros))], format="csr")), zeros, zeros)
    bounds = np.append(program.lower, lower), np.append(program.upper, upper)
    return linear_program(rows, *bounds, cost)


def _fitting_duals(program: LinearProgram, values: Floats) -> LinearProgram:
    """Return the program whose solutions are the duals that would prove these values optimal."""
    (matrix, lower, upper), cost = program.rows, program.cost
    totals, near = matrix @ values, _NEAR + RELATIVE * (abs(matrix) @ np.abs(values))
    rows = Rows(
        csr_array(matrix.T),
        np.where(values <= program.lower + _NEAR, -np.inf, cost),
        np.where(values >= program.upper - _NEAR, np.inf, cost),
    )
    low, high = (
        np.where(totals >= upper - near, -np.inf, 0),
        np.where(totals <= lower + near, np.inf, 0),
    )
    return linear_program(rows, low, high, np.zeros(len(low)))


def _visible(program: LinearProgram) -> LinearProgram:
    """Return a program without the numbers that a solver would drop or refuse."""

    def within(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        low = np.where(lower < -_LARGEST, -np.inf, np.minimum(lower, _LARGEST))
        return low, np.where(upper > _LARGEST, np.inf, np.maximum(upper, -_LARGEST))

    matrix = program.rows.matrix
    if (small := np.abs(matrix.data) < _SMALLEST).any():
        matrix = matrix.copy()
        matrix.data[small] = 0
        matrix.eliminate_zeros()
    lower, upper = within(program.lower, program.upper)
    return replace(program, rows=Rows(matrix, *within(*program.rows[1:])), lower=lower, upper=upper)


def _inverse(size: float) -> float:
    return math.ldexp(1, -math.frexp(size)[1])
