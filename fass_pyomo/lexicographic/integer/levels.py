"""Settle the outcomes of an integer model, one level after another.

A round finds the best level that the worst unsettled outcome can reach, and the fewest outcomes
that must stay there. If those are the same in every solution, each gets a floor of its own. If not,
to freeze one would be wrong, so only their number is fixed. Each step is proven by a question that
has no solution.
"""

from collections.abc import Callable
from contextlib import closing, suppress
from typing import NamedTuple

import numpy as np

from fass_pyomo.backends.drivers.driver import Solver, wrong_answer
from fass_pyomo.backends.numerics.tolerance import RELATIVE, TOLERANCE
from fass_pyomo.backends.proving import Prover
from fass_pyomo.common.arrays import Floats, Ints
from fass_pyomo.common.clock import Clock, OutOfTime
from fass_pyomo.errors import SolverError
from fass_pyomo.lexicographic.descent import least_by_halves, least_by_steps
from fass_pyomo.lexicographic.form import Fixing, Form, NoSolution, Progress
from fass_pyomo.lexicographic.integer.bounds import Bounds
from fass_pyomo.lexicographic.integer.questions import Exemption, Push, Question
from fass_pyomo.lexicographic.integer.search import PATIENCE, Reply, Search
from fass_pyomo.lexicographic.integer.standing import Standing

_SHORT_PATIENCE = 30
"""Near misses of one question, where the outcomes depend on continuous variables."""
_COARSER = (1e-7, 1e-5, 1e-4, 1e-3)
"""The steps to fall back on, as shares of the outcomes' size."""
_GRACE = 1.0
"""Seconds after a stop in which to check the solver's last find, and to work out a bound."""


class Level(NamedTuple):
    value: float
    gains: Ints
    """Those that are at it in the best solution so far."""
    floor: float
    beyond: float
    """The least that counts as better."""


class _TooClose(Exception):
    """The solver cannot tell a level from the step beyond it."""


def solve_integer(form: Form, solver: Solver, prover: Prover, progress: Progress) -> None:
    """Raises NoSolution if the solver finds none."""
    standing = Standing(form.count, solver.name, progress)
    with closing(Search(form, solver, prover, progress)) as search:
        bounds = Bounds(form, search, progress)
        try:
            _Loop(form, search, standing, bounds, prover, progress).run()
            return
        except (OutOfTime, KeyboardInterrupt) as error:
            stop, proposals = error, search.unchecked()
    with closing(Prover(solver, grace := Clock(_GRACE))) as late, suppress(OutOfTime, SolverError):
        for solution in search.completed(proposals, late, grace):
            standing.take(solution)
        if progress.best is not None and not standing.is_complete:
            progress.bound = min(progress.bound, bounds.relaxed(standing, late))
    raise stop


class _Loop:
    def __init__(
        self,
        form: Form,
        search: Search,
        standing: Standing,
        bounds: Bounds,
        prover: Prover,
        progress: Progress,
    ) -> None:
        self._form, self._search, self._standing = form, search, standing
        self._bounds, self._progress, self._gains = bounds, progress, search.gains
        self._prover = prover
        self._share = 0.0
        """The coarser step that this round has come to need, if any."""
        self._coarsest = 0.0
        self._swaps = 0
        """By how many the rounds with a choice of outcomes outnumber the others."""
        self._widest = 0.0
        options = self._gains.has_options | self._gains.is_constant
        values = np.append(
            self._gains.options.value, self._gains.constants[:-1][self._gains.is_constant[:-1]]
        )
        self._values = np.unique(values)[::-1] if options[:-1].all() else None
        """All values that the outcomes can take, from the best down, if they can be listed."""

    def run(self) -> None:
        standing, form = self._standing, self._form
        reply = self._search.ask(Question(standing.floors), standing.take, PATIENCE)
        if reply is not Reply.TAKEN:
            raise NoSolution if reply is Reply.NONE else self._unproven()
        while self._progress.proven < form.count:
            self._patiently(self._settle)
        if form.has_then:
            self._patiently(self._finish)
        # All of this rests on the solver's "no". So see that it still says "yes" where it must.
        known = Question(standing.final_floors(), standing.exemptions())
        if not self._search.finds_again(known, standing.best.values, free=8):
            raise wrong_answer(standing.solver, "it calls a feasible model infeasible")

    def _patiently(self, step: Callable[[], None]) -> None:
        coarser = [share for share in _COARSER if share >= self._coarsest]
        for self._share in (0.0, *coarser):
            with suppress(_TooClose):
                step()
                self._coarsest = max(self._coarsest, self._share)
                self._progress.tolerance = max(TOLERANCE, self._coarsest)
                return
        raise self._unproven()

    def _settle(self) -> None:
        standing, is_highest = self._standing, False
        bound = self._bound()
        while True:
            level = self._level(standing.unsettled())
            self._progress.bound = level.value if is_highest else max(bound, level.value)
            worth_a_try = self._swaps < 3
            alone = len(level.gains) == 1 and worth_a_try and self._values is None
            if not (is_highest or alone):
                self._raise(bound)
                is_highest = True
                continue
            reply = self._others_instead(level, bound, is_highest) if worth_a_try else Reply.OTHER
            if reply is Reply.NONE:
                self._swaps -= 1
                standing.force(level.gains, level.beyond)
                fixing = Fixing(level.value, len(level.gains), np.sort(level.gains))
                break
            if reply is Reply.OTHER and not is_highest:
                self._raise(bound)
                is_highest = True
                if self._level(standing.unsettled()).value >= level.beyond:
                    continue
            if reply is Reply.OTHER:
                self._swaps += worth_a_try
                level = self._fewest()
                standing.count(level.floor, len(level.gains), level.beyond)
                fixing = Fixing(level.value, len(level.gains), level.gains[:0])
                break
        self._progress.end_round(standing.best.values, fixing)

    def _raise(self, bound: float) -> None:
        """Go on until the worst unsettled outcome is proven to be as high as it can."""
        standing = self._standing
        if (values := self._values) is None:
            while self._surpass(self._level(standing.unsettled()), bound):
                pass
            return

        def rank() -> int:
            return int((values >= self._level(standing.unsettled()).beyond).sum())

        def attempt(most: int) -> int | None:
            floor = values[most] - RELATIVE * abs(values[most])
            floor = max(floor, self._level(standing.unsettled()).beyond)
            question = Question(standing.floors_with(floor), standing.exemptions())
            if self._improves(question):
                return rank()
            self._progress.bound = values[min(most + 1, len(values) - 1)]
            return None

        least_by_halves(attempt, min(int((values > bound).sum()), rank()), rank(), first=rank() - 1)

    def _surpass(self, level: Level, bound: float) -> bool:
        standing = self._standing
        floors = standing.floors_with(level.beyond)
        self._rule_out_best(level, floors)
        start = float(self._gains.raised(standing.pool, level.beyond).min())
        push = self._push(standing.pool, start, level, bound)
        return self._improves(Question(floors, standing.exemptions(), push))

    def _others_instead(self, level: Level, bound: float, is_highest: bool) -> Reply:
        """Can one of those at the level be anywhere else? If not, that also proves the level."""
        standing, count = self._standing, len(level.gains)
        floors, exemptions = standing.floors_with(level.floor), standing.exemptions()
        floors[level.gains] = level.beyond
        if count > 1:
            exemptions.append(Exemption(level.floor, level.gains, count - 1))
            question = Question(floors, exemptions, fewest=True, ties_count=True)
        else:
            self._rule_out_best(level, floors)
            start = float(self._gains.raised(standing.pool, level.floor).min())
            push = None if is_highest else self._push(standing.pool, start, level, bound)
            question = Question(floors, exemptions, push, ties_count=True)
        return self._search.ask(question, standing.take, self._patience())

    def _fewest(self) -> Level:
        standing = self._standing
        level = self._level(standing.unsettled())

        def attempt(most: int) -> int | None:
            exemptions = [*standing.exemptions(), Exemption(level.floor, standing.pool, most)]
            question = Question(standing.floors_with(level.beyond), exemptions, fewest=True)
            if not self._improves(question):
                return None
            return len(self._level(standing.unsettled()).gains)

        least_by_steps(attempt, 1, len(level.gains))
        return self._level(standing.unsettled())

    def _finish(self) -> None:
        """Make `then` as good as it can be, once all outcomes are settled."""
        standing, then = self._standing, np.array([self._form.count])
        bound = self._bound()
        while True:
            level, floors = self._level(then), standing.final_floors()
            floors[then] = level.beyond
            self._rule_out_best(level, floors)
            push = self._push(then, float(self._gains.raised(then, level.beyond)[0]), level, bound)
            if not self._improves(Question(floors, standing.exemptions(), push)):
                return

    def _bound(self) -> float:
        """A push needs a bound of about the right size, and its stages need a close one."""
        standing, bound = self._standing, self._bounds.ceiling(self._standing)
        if self._values is not None and not standing.is_complete:
            return bound
        gains = np.array([-1]) if standing.is_complete else standing.unsettled()
        start = standing.best.gains[gains].min()
        if self._search.tells_progress and bound - start < 10 * standing.best.sizes[gains].max():
            return bound
        return self._bounds.relaxed(standing, self._prover)

    def _level(self, gains: Ints) -> Level:
        """Return the lowest level among these gains in the best solution."""
        best = self._standing.best
        values, noise = best.gains[gains], best.noise[gains]
        steps = np.where(self._gains.is_whole[gains], 1, 100) * noise
        value = float(values.min())
        near = values - noise <= value + steps[values.argmin()]
        step = max(steps[near].max() or self._bounds.least_step(), 4 * np.spacing(abs(value)))
        at = gains[values < value + step]
        size = self._bounds.size(best, at)
        return Level(
            value,
            at,
            value - (noise[near].max() or step / 100),
            value + max(step, self._share * size),
        )

    def _push(self, gains: Ints, start: float, level: Level, bound: float) -> Push | None:
        """A solver that tells nothing until it ends goes in stages, lest a stop lose all."""
        span = bound - start if np.isfinite(bound) else max(abs(start), 1)
        if not span > 100 * (level.beyond - level.value):
            return None
        self._widest = max(self._widest, span)
        if not self._search.tells_progress:
            span = min(span, max(span / 3, self._widest / 10))
        return Push(gains, start, span)

    def _rule_out_best(self, level: Level, floors: Floats) -> None:
        """The solver would offer the best solution again, which misses by only a hair."""
        if not (self._gains.has_options | (self._gains.step > 0))[level.gains].any():
            self._search.learn(self._standing.best.values, self._standing.floors_of_best(floors))

    def _improves(self, question: Question) -> bool:
        reply = self._search.ask(question, self._standing.take, self._patience())
        if reply is Reply.OTHER:
            raise _TooClose
        return reply is Reply.TAKEN

    def _patience(self) -> int:
        """Return how many near misses one question may have before its step is made coarser."""
        if self._share in _COARSER[:2] or (self._coarsest and not self._share):
            return 3
        return PATIENCE if self._gains.is_whole.all() else _SHORT_PATIENCE

    def _unproven(self) -> SolverError:
        return SolverError(
            f"No answer could be proven, since those of the solver {self._standing.solver} keep "
            "missing what it was asked. Round the model's numbers to six digits, bound its "
            "variables, make any big M smaller, or try another --solver."
        )
