"""Run the loop that suits a model, and find out why if it ends with no answer."""

from contextlib import suppress

import numpy as np

from fass_pyomo.backends.drivers.driver import Solver, wrong_answer
from fass_pyomo.backends.proving import Prover
from fass_pyomo.common.clock import Clock, OutOfTime
from fass_pyomo.errors import InputError, SolverError
from fass_pyomo.lexicographic.continuous import solve_continuous
from fass_pyomo.lexicographic.diagnosis import (
    refuse_if_conflicting,
    refuse_if_unbounded,
    whole_conflict,
    with_widest_row,
)
from fass_pyomo.lexicographic.extraction import Extraction
from fass_pyomo.lexicographic.form import Form, NoSolution, Progress, ceilings
from fass_pyomo.lexicographic.integer.levels import solve_integer
from fass_pyomo.lexicographic.integer.search import has_solution

_NAMING_SECONDS = 5


def run_loop(source: Extraction, solver: Solver, prover: Prover, progress: Progress) -> None:
    run = _run_integer if source.form.whole.any() else _run_continuous
    try:
        run(source, solver, prover, progress)
    except SolverError as error:
        raise with_widest_row(source, error) from None


def _run_continuous(source: Extraction, solver: Solver, prover: Prover, progress: Progress) -> None:
    try:
        solve_continuous(source.form, prover, progress)
    except (NoSolution, SolverError) as error:
        # Solvers do not agree on how to say "infeasible" or "unbounded", so we prove it ourselves.
        with suppress(SolverError):
            if progress.best is None:
                refuse_if_conflicting(source, prover)
            refuse_if_unbounded(source, prover)
        if isinstance(error, SolverError):
            raise
        raise wrong_answer(solver.name, "it calls a feasible model infeasible") from None


def _run_integer(source: Extraction, solver: Solver, prover: Prover, progress: Progress) -> None:
    form = source.form
    try:
        if np.isinf(ceilings(form.gains, form.constants, *form.implied_bounds(progress))).any():
            try:
                refuse_if_unbounded(source, prover)
            except InputError:
                if has_solution(form, solver, progress):
                    raise
                raise NoSolution from None
        solve_integer(form, solver, prover, progress)
    except NoSolution:
        refuse_if_conflicting(source, prover)
        naming = Clock(max(_NAMING_SECONDS, 3 * progress.elapsed), within=progress)
        with suppress(OutOfTime):
            if has_solution(form, solver, naming):
                raise wrong_answer(solver.name, "it calls a feasible model infeasible") from None

        def is_infeasible(part: Form) -> bool:
            with suppress(OutOfTime, SolverError):
                return not has_solution(part, solver, naming)
            return False

        raise whole_conflict(source, is_infeasible) from None
