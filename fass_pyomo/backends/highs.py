"""HiGHS, loaded once with the Pyomo model and kept loaded between rounds.

Pyomo's own persistent interface redirects the output of the whole process during a solve, which
breaks solves in other threads, and it cannot be stopped from outside. So Pyomo turns the model
into rows here, and highspy gets them directly.
"""

from concurrent.futures import ThreadPoolExecutor, wait

import highspy
import numpy as np
from highspy import HighsModelStatus, HighsStatus

from fass_pyomo.backends.isolation import pyomo_turn
from fass_pyomo.backends.linear import Columns, Rows, active_constraints
from fass_pyomo.backends.session import Model, Options
from fass_pyomo.common.arrays import Floats, Ints
from fass_pyomo.common.clock import Clock, OutOfTime
from fass_pyomo.common.phrases import quoted
from fass_pyomo.errors import InputError, SolverError

_DEFAULTS = {"output_flag": False, "mip_rel_gap": 0.0}
_PRIMAL_SIMPLEX = 4
# Our objectives are bounded, so "unbounded or infeasible" can only be the second.
_INFEASIBLE = (HighsModelStatus.kInfeasible, HighsModelStatus.kUnboundedOrInfeasible)


class HighsSession:
    def __init__(self, model: Model, columns: Columns, options: Options, clock: Clock) -> None:
        self._model, self._columns, self._options, self._clock = model, columns, options, clock
        self._highs = highs = highspy.Highs()
        self._row_of: dict[int, int] = {}
        self._objective = None
        self._weighted = np.empty(0, dtype=np.int32)
        for key, value in {**_DEFAULTS, **options}.items():
            text = str(value).lower() if isinstance(value, bool) else str(value)
            if highs.setOptionValue(key, text) != HighsStatus.kOk:
                raise InputError(f"HiGHS does not accept the option {quoted(f'{key}={value}')}.")
        with pyomo_turn(clock):
            self._add_columns()
            self._add_rows(columns.rows(active_constraints(model)))
        # HiGHS runs in a thread of its own, so that this one can hear Ctrl-C and stop it.
        self._worker = ThreadPoolExecutor(max_workers=1)
        self._stop = stop = [False]
        for event in (highs.cbSimplexInterrupt, highs.cbIpmInterrupt, highs.cbMipInterrupt):
            event.subscribe(lambda call: call.interrupt(stop[0]))

    def bounds_changed(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)

    def row_changed(self, constraint: Model) -> None:
        rows = self._columns.rows([constraint])
        if id(constraint) in self._row_of:
            self._highs.changeRowBounds(self._row_of[id(constraint)], rows.lower[0], rows.upper[0])
        else:
            self._row_of[id(constraint)] = self._highs.getNumRow()
            self._add_rows(rows)

    def solve(self, start: Floats | None) -> Floats | None:
        highs = self._highs
        self._update_objective()
        if start is not None:
            self._start_from(start)
        self._clock.check()
        if "time_limit" not in self._options:  # HiGHS's clock runs on from one solve to the next
            highs.setOptionValue("time_limit", highs.getRunTime() + self._clock.remaining + 0.01)
        running = self._worker.submit(highs.run)
        while not wait([running], timeout=0.05).done:
            self._clock.check()
        running.result()
        status = highs.getModelStatus()
        if status == HighsModelStatus.kOptimal:
            return np.array(highs.getSolution().col_value)
        if status in _INFEASIBLE:
            return None
        if status == HighsModelStatus.kTimeLimit and "time_limit" not in self._options:
            raise OutOfTime
        raise SolverError(f"HiGHS ended with the status '{highs.modelStatusToString(status)}'.")

    def may_be_feasible(self) -> bool:
        self._highs.setOptionValue("solve_relaxation", True)
        try:
            return self.solve(None) is not None
        except SolverError:
            return True
        finally:
            self._highs.setOptionValue("solve_relaxation", False)

    def close(self) -> None:
        self._stop[0] = True
        # The pool of threads that HiGHS starts belongs to the thread that ran it.
        self._worker.submit(highspy.Highs.resetGlobalScheduler, True)
        self._worker.shutdown()
        self._highs.clearCallbacks()
        self._highs.clear()

    def _start_from(self, start: Floats) -> None:
        """From a feasible point the primal simplex needs a twentieth of the dual's pivots."""
        solution = highspy.HighsSolution()
        solution.col_value = start.tolist()
        self._highs.setSolution(solution)
        if "simplex_strategy" not in self._options:
            self._highs.setOptionValue("simplex_strategy", _PRIMAL_SIMPLEX)

    def _add_columns(self) -> None:
        self._highs.addVars(len(self._columns.variables), *self._columns.bounds)
        whole = np.flatnonzero(self._columns.whole).astype(np.int32)
        self._highs.changeColsIntegrality(len(whole), whole, np.ones(len(whole), dtype=np.uint8))

    def _add_rows(self, rows: Rows) -> None:
        matrix = rows.matrix
        status = self._highs.addRows(
            len(rows.lower),
            rows.lower,
            rows.upper,
            matrix.nnz,
            matrix.indptr[:-1],
            matrix.indices,
            matrix.data,
        )
        if status == HighsStatus.kError:
            raise SolverError(
                "HiGHS refused the constraints. It takes no coefficient above 1e15: rescale them."
            )

    def _update_objective(self) -> None:
        expression = self._model.objective.expr
        if expression is self._objective:
            return
        columns, costs, _ = self._columns.terms(expression)
        old, new = self._weighted, np.array(columns, dtype=np.int32)
        self._highs.changeColsCost(len(old), old, np.zeros(len(old)))
        self._highs.changeColsCost(len(new), new, np.array(costs, dtype=float))
        self._objective, self._weighted = expression, new
