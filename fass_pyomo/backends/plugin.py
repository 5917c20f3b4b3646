"""GLPK, CBC and every other solver that Pyomo can run by name."""

import math
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from pyomo.common.tempfiles import TempfileManager
from pyomo.opt import TerminationCondition

from fass_pyomo.backends.isolation import pyomo_turn
from fass_pyomo.backends.linear import Columns
from fass_pyomo.backends.session import Model, Options
from fass_pyomo.common.arrays import Floats, Ints
from fass_pyomo.common.clock import Clock
from fass_pyomo.common.phrases import printable
from fass_pyomo.errors import SolverError

_SOLVED = (TerminationCondition.optimal, TerminationCondition.globallyOptimal)
_INFEASIBLE = (TerminationCondition.infeasible, TerminationCondition.infeasibleOrUnbounded)
# Pyomo reports an infeasible GLPK run as "unbounded" or "other", and a failed one as "other" too.
_GLPK_INFEASIBLE = re.compile(r"HAS NO (PRIMAL |INTEGER )?FEASIBLE SOLUTION")


class PluginSession:
    """Hands the whole model to a Pyomo solver plugin at each solve."""

    def __init__(
        self, name: str, plugin: Any, model: Model, columns: Columns, options: Options, clock: Clock
    ) -> None:
        self._name, self._plugin, self._options = name, plugin, dict(options)
        self._model, self._variables, self._clock = model, columns.variables, clock

    def bounds_changed(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        """Nothing to do: the next solve reads the model."""

    def row_changed(self, constraint: Model) -> None:
        """Nothing to do: the next solve reads the model."""

    def may_be_feasible(self) -> bool:
        """There is no cheap test: handing over the model is most of a solve."""
        return True

    def close(self) -> None:
        """Nothing to do: no process or file outlives a solve."""

    def solve(self, start: Floats | None) -> Floats | None:
        log = ""
        try:
            scratch = tempfile.TemporaryDirectory(prefix="fass-")
            with scratch as folder, pyomo_turn(self._clock), _files_in(folder):
                log_file = Path(folder) / "solver.log"
                try:
                    results = self._call(log_file)
                finally:
                    # Pyomo writes the file only if the solver exits normally.
                    log = str(getattr(self._plugin, "_log", None) or "")
                    log = log_file.read_text(errors="replace") if log_file.exists() else log
                ending = results.solver.termination_condition
                if ending in _SOLVED:
                    return self._load(results)
        except Exception as error:
            self._clock.check()
            raise self._failure(f"{type(error).__name__}: {error}", log) from error
        self._clock.check()
        if ending in _INFEASIBLE if self._name != "glpk" else _GLPK_INFEASIBLE.search(log):
            return None
        raise self._failure(f"it ended with the status '{ending}'", log)

    def _call(self, log_file: Path) -> Any:
        for variable in self._variables:
            if not variable.fixed:  # after a failed solve, the old values would look like new ones
                variable.set_value(None)
        settings: dict[str, Any] = {"options": self._options, "load_solutions": False}
        if self._name in ("glpk", "cbc"):
            settings["logfile"] = str(log_file)
        if self._clock.remaining < 1e6:
            # `pyomo_turn` ends the solve on time. This makes Pyomo's wait for the process one that
            # can be broken, and ends a solver that runs inside our own process.
            settings["timelimit"] = math.ceil(self._clock.remaining) + 1
        return self._plugin.solve(self._model, **settings)

    def _load(self, results: Any) -> Floats:
        if len(results.solution):
            self._model.solutions.load_from(results)
            self._model.solutions.clear()
        return np.array([variable.value or 0.0 for variable in self._variables])

    def _failure(self, cause: str, log: str) -> SolverError:
        last = [f"  {printable(line)[:200]}" for line in log.strip().splitlines()[-4:]]
        return SolverError(
            f"The solver {self._name} failed: {printable(' '.join(cause.split()))[:300]}. "
            "Check any --solver-option, or try another --solver."
            + "\n".join(["\nIts last words:", *last] if last else [])
        )


@contextmanager
def _files_in(folder: str) -> Iterator[None]:
    """Send Pyomo's temporary files to `folder`, and unwind what a failed solve leaves open."""
    before, TempfileManager.tempdir = TempfileManager.tempdir, folder
    ours = TempfileManager.push()
    try:
        yield
    finally:
        TempfileManager.tempdir = before
        while TempfileManager.pop() is not ours:
            pass
