"""HiGHS, loaded once and kept loaded between solves.

Pyomo's own persistent interface redirects the output of the whole process during a solve, which
breaks solves in other threads, and it cannot be stopped from outside.
"""

from functools import partial

import highspy
import numpy as np
from highspy import HighsModelStatus, HighsStatus

from fass_pyomo.backends.drivers.driver import Driver, Options, failure
from fass_pyomo.backends.drivers.helper import Helper
from fass_pyomo.backends.drivers.worker import Worker
from fass_pyomo.backends.matrix import LinearProgram, Rows
from fass_pyomo.common.arrays import Bools, Floats, Ints
from fass_pyomo.common.clock import Clock, OutOfTime
from fass_pyomo.common.phrases import quoted
from fass_pyomo.errors import InputError

_DEFAULTS = {"output_flag": False, "mip_rel_gap": 0.0}
_PRIMAL_SIMPLEX = 4
# Our objectives are bounded, so "unbounded or infeasible" can only be the second.
_INFEASIBLE = (HighsModelStatus.kInfeasible, HighsModelStatus.kUnboundedOrInfeasible)
APART_FROM_ENTRIES = 50_000
"""HiGHS hears no request to stop during its presolve, which takes seconds on a large matrix."""


class Highs(Driver):
    """Runs a small program in this process, and a large one in a helper that can be killed."""

    stays_loaded = True

    def __init__(self, options: Options, clock: Clock) -> None:
        self._options, self._clock = dict(options), clock
        self._here = LoadedHighs(options, clock)
        self._helper: Helper | None = None

    def solve(self, program: LinearProgram, start: Floats | None) -> Floats | None:
        if self._helper is None and program.rows.matrix.nnz >= APART_FROM_ENTRIES:
            make = partial(LoadedHighs, self._options, Clock())
            self._helper = Helper("highs", make, self._clock)
        if self._helper is None:
            return self._here.solve(program, start)
        try:
            return self._helper.call("solve", program, start)
        finally:
            if "output_flag" in self._options:
                print(self._helper.group.log, end="")

    def close(self) -> None:
        if self._helper is not None:
            self._helper.close()
        self._here.close()


class LoadedHighs(Driver):
    """Tells HiGHS only how each program differs from the one before."""

    def __init__(self, options: Options, clock: Clock) -> None:
        self._options, self._clock = options, clock
        self._highs = highs = highspy.Highs()
        self._loaded: LinearProgram | None = None
        for key, value in {**_DEFAULTS, **options}.items():
            text = str(value).lower() if isinstance(value, bool) else str(value)
            if highs.setOptionValue(key, text) != HighsStatus.kOk:
                raise InputError(f"HiGHS does not accept the option {quoted(f'{key}={value}')}.")
        # HiGHS runs in a thread of its own, so that this one can hear Ctrl-C and stop it.
        # Python must not exit under it, or the process aborts.
        self._worker = Worker(daemon=False)
        self._stop = stop = [False]
        for event in (highs.cbSimplexInterrupt, highs.cbIpmInterrupt, highs.cbMipInterrupt):
            event.subscribe(lambda call: call.interrupt(stop[0]))

    def solve(self, program: LinearProgram, start: Floats | None) -> Floats | None:
        highs = self._highs
        self._update(self._loaded or self._load(program), program)
        if start is not None:
            self._start_from(start)
        self._clock.check()
        if "time_limit" not in self._options:  # HiGHS's clock runs on from one solve to the next
            highs.setOptionValue("time_limit", highs.getRunTime() + self._clock.remaining + 0.01)
        ending = self._clock.wait_for(self._worker.submit(highs.run))
        status = highs.getModelStatus()
        if status == HighsModelStatus.kOptimal:
            return np.array(highs.getSolution().col_value)
        if status in _INFEASIBLE:
            _heed(ending, "while it found no solution")
            return None
        if status == HighsModelStatus.kTimeLimit and "time_limit" not in self._options:
            raise OutOfTime
        raise failure("highs", f"it ended with the status '{highs.modelStatusToString(status)}'")

    def close(self) -> None:
        self._stop[0] = True
        # The pool of threads that HiGHS starts belongs to the thread that ran it.
        self._worker.submit(partial(highspy.Highs.resetGlobalScheduler, True))
        self._worker.close()
        self._highs.clearCallbacks()
        self._highs.clear()

    def _start_from(self, start: Floats) -> None:
        """From a feasible point the primal simplex needs a twentieth of the dual's pivots."""
        solution = highspy.HighsSolution()
        solution.col_value = start.tolist()
        self._highs.setSolution(solution)
        if "simplex_strategy" not in self._options:
            self._highs.setOptionValue("simplex_strategy", _PRIMAL_SIMPLEX)

    def _load(self, program: LinearProgram) -> LinearProgram:
        """Add the columns, and return the program that HiGHS then holds."""
        lower, upper = program.lower, program.upper
        _heed(self._highs.addVars(len(lower), lower, upper), "about the variables")
        nothing = np.zeros(len(lower))
        return LinearProgram(program.rows.take(slice(0)), lower, upper, nothing > 0, nothing)

    def _update(self, old: LinearProgram, new: LinearProgram) -> None:
        highs, known = self._highs, len(old.rows.lower)
        moved = _places((new.lower != old.lower) | (new.upper != old.upper))
        status = highs.changeColsBounds(len(moved), moved, new.lower[moved], new.upper[moved])
        _heed(status, "about the bounds")
        if len(moved := _places(new.whole != old.whole)):
            highs.changeColsIntegrality(len(moved), moved, new.whole[moved].astype(np.uint8))
        if len(moved := _places(new.cost != old.cost)):
            _heed(highs.changeColsCost(len(moved), moved, new.cost[moved]), "about the objective")
        _, lower, upper = new.rows
        for row in _places((lower[:known] != old.rows.lower) | (upper[:known] != old.rows.upper)):
            _heed(highs.changeRowBounds(row, lower[row], upper[row]), "about the constraints")
        if len(lower) > known:
            self._add_rows(new.rows.take(slice(known, None)))
        self._loaded = new

    def _add_rows(self, rows: Rows) -> None:
        matrix, lower, upper = rows
        entries = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        _heed(self._highs.addRows(len(lower), lower, upper, *entries), "about the constraints")


def _places(marked: Bools) -> Ints:
    return np.flatnonzero(marked).astype(np.int32)


def _heed(status: HighsStatus, about: str) -> None:
    """A warning is all that HiGHS says when it drops a coefficient, and so changes the model."""
    if status != HighsStatus.kOk:
        kind = "a warning" if status == HighsStatus.kWarning else "an error"
        raise failure("highs", f"it gave {kind} {about}")
