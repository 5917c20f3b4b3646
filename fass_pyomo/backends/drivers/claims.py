"""When a solver's word that a program is infeasible proves nothing."""

import os
import re
import time

from fass_pyomo.backends.drivers.driver import Driver, Opener, Options, failure
from fass_pyomo.backends.matrix import LinearProgram
from fass_pyomo.common.arrays import Floats
from fass_pyomo.common.clock import Clock
from fass_pyomo.common.phrases import quoted

# Each solver has its own names for these options, and CBC takes abbreviations too.
_SECONDS = re.compile(r"^-*sec|tmlim|time_?lim|max_?time|limits.time|^time$", re.I)
_LIMIT = re.compile(r"lim|max|cuto|node|iter|bound|stop|target|objl|obju|incr|sec|time", re.I)
_TROUBLE = re.compile(
    r"^.*(numerical(ly)? (instab|unstab|troub|diffic|issue|problem|error)|ill.conditioned"
    r"|basis matrix is singular|coefficients? .*(ignored|dropped|treated as zero)).*$",
    re.I | re.M,
)


def refuse_if_warned(solver: str, log: str) -> None:
    """Refuse a claim of infeasibility if the solver's log owns up to numerical trouble."""
    if warning := _TROUBLE.search(log):
        raise failure(solver, f"it found no solution, but warned {quoted(warning[0].strip())}")


class Doubting(Driver):
    """A driver under the user's options, some of which may cut its search short.

    A solver that a limit has stopped may say "infeasible", with no word of the limit. So where a
    limit can have played a part, the claim counts only once a run without the limits repeats it.
    """

    def __init__(self, name: str, opener: Opener, options: Options, clock: Clock) -> None:
        self._name, self._opener, self._clock = name, opener, clock
        self._limits = {key: value for key, value in options.items() if _LIMIT.search(str(key))}
        self._others = {key: value for key, value in options.items() if key not in self._limits}
        self._driver = opener(options, clock)
        self._unlimited: Driver | None = None
        self._last = self._driver
        self.tells_progress = self._driver.tells_progress
        self.node_option = self._driver.node_option

    def solve(self, program: LinearProgram, start: Floats | None) -> Floats | None:
        started, self._last = time.perf_counter(), self._driver
        values = self._driver.solve(program, start)
        if values is not None or not self._may_have_stopped(time.perf_counter() - started):
            return values
        self._last = self._unlimited = self._unlimited or self._opener(self._others, self._clock)
        return self._last.solve(program, start)

    def resume(self) -> None:
        self._driver.resume()

    def duals(self) -> Floats | None:
        return self._last.duals()

    def best_so_far(self) -> Floats | None:
        return self._last.best_so_far()

    def close(self) -> None:
        try:
            self._driver.close()
        finally:
            if self._unlimited is not None:
                self._unlimited.close()

    def _may_have_stopped(self, taken: float) -> bool:
        suspect = False
        for key, value in self._limits.items():
            seconds = _seconds(str(key), value)
            if seconds and taken >= seconds:
                raise failure(self._name, f"it reached its own limit {quoted(f'{key}={value}')}")
            # A limit may count the time of all cores, and one phase may get only a part of it.
            suspect |= not seconds or 2 * taken * (os.cpu_count() or 1) >= seconds
        return suspect


def _seconds(key: str, value: object) -> float | None:
    try:
        return abs(float(str(value))) if _SECONDS.search(key) else None
    except ValueError:
        return None
