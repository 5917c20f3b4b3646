"""GLPK and CBC, each run as a program on a file.

Pyomo's plugins for them can neither be stopped nor end what the program has started.
"""

import re
from abc import abstractmethod
from dataclasses import replace
from pathlib import Path
from typing import ClassVar

import numpy as np

from fass_pyomo.backends.drivers.claims import refuse_if_warned
from fass_pyomo.backends.drivers.driver import AfreshDriver, NoAnswer, Options, failure
from fass_pyomo.backends.drivers.lp_file import write_lp, written_rows
from fass_pyomo.backends.drivers.processes import ProcessGroup
from fass_pyomo.backends.matrix import LinearProgram, Rows
from fass_pyomo.common.arrays import Floats
from fass_pyomo.common.clock import Clock
from fass_pyomo.errors import SolverError

_HAIR = 1.37e-6
"""Of a row's largest coefficient: over CBC's tolerance, and no margin that a user would pick."""
_MOST_WARNINGS = 5_000


class _Circling(Exception):
    """GLPK can go back and forth between two bases for ever. In exact arithmetic it does not."""


class Executable(AfreshDriver):
    name: ClassVar[str]
    programs: ClassVar[tuple[str, ...]]
    """What the executable may be called."""
    version_flag: ClassVar[str]

    def __init__(self, path: str, options: Options, clock: Clock) -> None:
        self._path, self._clock, self._group = path, clock, ProcessGroup(clock)
        self._options = {k: "" if v is None else str(v).strip() for k, v in options.items()}
        self._written_duals = np.empty(0)

    def version(self) -> str:
        self._group.run([self._path, self.version_flag])
        found = re.search(r"\d+(\.\d+)+|devel", "\n".join(self._group.log.splitlines()[:2]))
        return found[0] if found else "unknown"

    def solve_afresh(self, program: LinearProgram) -> Floats | None:
        model, answer = self._group.folder / "model.lp", self._group.folder / "answer.soln"
        try:
            for old in self._group.folder.iterdir():
                old.unlink()
            write_lp(program, model, self._clock)
            if code := self._group.run([self._path, *self._arguments(model, answer)], self._watch):
                raise NoAnswer(f"it exited with the code {code}")
            values = self._read(answer)
            if values is not None and len(values) != len(program.cost):
                raise ValueError("it has the wrong length")
        except NoAnswer as error:
            raise failure(self.name, str(error), self._group.log) from None
        except (FileNotFoundError, ValueError, IndexError):
            raise failure(self.name, "it left no readable answer", self._group.log) from None
        except OSError as error:
            raise failure(self.name, str(error)) from None
        if values is None:
            refuse_if_warned(self.name, self._group.log)
        return values

    def duals_afresh(self, program: LinearProgram) -> Floats | None:
        rows = written_rows(program.rows)
        if program.whole.any() or len(rows) != len(self._written_duals):
            return None
        return np.bincount(rows, self._written_duals).astype(float)

    def close(self) -> None:
        self._group.close()

    def _watch(self) -> None:
        """Look at a solve that is running, and raise if it will never end."""

    @abstractmethod
    def _arguments(self, model: Path, answer: Path) -> list[object]: ...

    @abstractmethod
    def _read(self, answer: Path) -> Floats | None: ...


class Glpk(Executable):
    name, programs, version_flag = "glpk", ("glpsol",), "--version"

    def solve_afresh(self, program: LinearProgram) -> Floats | None:
        try:
            return super().solve_afresh(program)
        except _Circling:
            self._group.close()
            self._group = ProcessGroup(self._clock)
            if program.whole.any() or "exact" in self._options:
                raise failure(self.name, "its simplex method went round in circles") from None
            self._options["exact"] = ""
            try:
                return self.solve_afresh(program)
            finally:
                del self._options["exact"]
        except SolverError:
            # The MIP presolver aborts on rows that push each other's bounds up without end.
            if "Error detected in file npp" not in self._group.log or "nointopt" in self._options:
                raise
        self._options["nointopt"] = ""
        return super().solve_afresh(program)

    def _watch(self) -> None:
        if self._group.log.count("numerical instability") > _MOST_WARNINGS:
            raise _Circling

    def _arguments(self, model: Path, answer: Path) -> list[object]:
        words = [word for key, value in self._options.items() for word in (f"--{key}", value)]
        return [*filter(None, words), "--write", answer, "--lp", model]

    def _read(self, answer: Path) -> Floats | None:
        lines = [line.split() for line in answer.read_text("ascii").splitlines()]
        _, kind, _, _, *status, _ = [line for line in lines if line[0] == "s"][0]  # noqa: RUF015
        if status in (["o"], ["f", "f"]):
            self._written_duals = np.array([float(line[-1]) for line in lines if line[0] == "i"])
            place = 3 if kind == "bas" else 2
            return np.array([float(line[place]) for line in lines if line[0] == "j"])
        # Once the presolver has run, the file calls an infeasible program just "undefined".
        if re.search(r"HAS NO (PRIMAL |INTEGER )?FEASIBLE SOLUTION", self._group.log):
            return None
        raise NoAnswer("it stopped before it had solved the model")


class Cbc(Executable):
    name, programs, version_flag = "cbc", ("cbc", "Cbc"), "-stop"

    def solve_afresh(self, program: LinearProgram) -> Floats | None:
        """CBC drops a whole branch whose LP solution is whole and misses a row by a hair.

        So it may call a feasible MILP infeasible. Ask again, with such rows a little wider.
        """
        values = super().solve_afresh(program)
        if values is not None or not program.whole.any():
            return values
        matrix, lower, upper = program.rows
        ends = np.array([lower, upper])
        uneven = (ends != np.rint(ends)).any(axis=0) | (abs(matrix - matrix.rint()).sum(axis=1) > 0)
        if not uneven.any():
            return None
        hair = _HAIR * uneven * abs(matrix).max(axis=1).toarray().ravel()
        return super().solve_afresh(replace(program, rows=Rows(matrix, lower - hair, upper + hair)))

    def _arguments(self, model: Path, answer: Path) -> list[object]:
        settings = [w for key, value in self._options.items() if value for w in (f"-{key}", value)]
        actions = [f"-{key}" for key, value in self._options.items() if not value]
        outputs = [
            "-printingOptions",
            "normal",
            "-solution",
            answer,
            "-saveSolution",
            answer.with_suffix(".bin"),
        ]
        return [*settings, "-import", model, *actions, "-solve", *outputs]

    def _read(self, answer: Path) -> Floats | None:
        """The text has the status, but only 8 digits of each value."""
        status = answer.read_text("ascii").splitlines()[0].partition(" - ")[0]
        if status.lower().endswith("infeasible"):
            return None
        if not status.startswith("Optimal"):
            raise NoAnswer(f"it ended with the status '{status}'")
        # Two counts and the objective. Then values and duals, of the rows and of the columns.
        data = answer.with_suffix(".bin").read_bytes()
        rows, columns = np.frombuffer(data, np.intc, count=2).tolist()
        self._written_duals = np.frombuffer(data, float, count=rows, offset=16 + 8 * rows)
        return np.frombuffer(data, float, count=columns, offset=16 + 16 * rows).copy()
