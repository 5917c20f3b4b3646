"""Settle the outcomes of an integer model, one level after another.

A round finds the best level that the worst unsettled outcome can reach, and the fewest outcomes
that must stay there. If those are the same in every solution, each gets a floor of its own. If not,
to freeze one would be wrong, so only their number is fixed. Each step is proven by a question that
has no solution.
"""

from collections.abc import Callable
from contextlib import closing, suppress
from itertools import islice

import numpy as np

from fass_pyomo.backends.drivers.driver import Solver, wrong_answer
from fass_pyomo.backends.numerics.tolerance import RELATIVE
from fass_pyomo.backends.proving import Prover
from fass_pyomo.common.arrays import Floats, Ints
from fass_pyomo.common.clock import Clock, OutOfTime
from fass_pyomo.errors import SolverError
from fass_pyomo.lexicographic.descent import least_by_halves, least_by_steps
from fass_pyomo.lexicographic.form import Fixing, Form, NoSolution, Progress
from fass_pyomo.lexicographic.integer.bounds import Bounds
from fass_pyomo.lexicographic.integer.neighbours import fairer_neighbours
from fass_pyomo.lexicographic.integer.questions import Exemption, Push, Question
from fass_pyomo.lexicographic.integer.resolution import Level, Resolution, TooClose
from fass_pyomo.lexicographic.integer.search import PATIENCE, Reply, Search
from fass_pyomo.lexicographic.integer.standing import Standing

_GRACE = 1.0
"""Seconds after a stop in which to check the solver's last find, and to work out a bound."""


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
        self._resolution = Resolution(search.gains, bounds)
        self._swaps = 0
        """By how many the rounds with a choice of outcomes outnumber the others."""
        self._widest = 0.0
        """The longest way that a push has had to go."""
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
            self._prove(self._settle)
        if form.has_then:
            self._prove(self._finish)
        # All of this rests on the solver's "no". So see that it still says "yes" where it must.
        known = Question(standing.final_floors(), standing.exemptions())
        if not self._search.finds_again(known, standing.best.values, free=8):
            raise wrong_answer(standing.solver, "it calls a feasible model infeasible")
        near = islice(fairer_neighbours(form, self._gains, standing.best, self._progress), 3)
        for solution in self._search.completed(list(near), self._prover, self._progress):
            standing.take(solution)  # which refuses one that the solver has ruled out

    def _prove(self, one_round: Callable[[], None]) -> None:
        if not self._resolution.finest_that_proves(one_round):
            raise self._unproven()
        self._progress.tolerance = self._resolution.tolerance

    def _level(self) -> Level:
        return self._resolution.lowest(self._standing.best, self._standing.unsettled())

    def _settle(self) -> None:
        standing, bound, is_highest = self._standing, self._bound(), False
        while True:
            level = self._level()
            self._progress.bound = level.value if is_highest else max(bound, level.value)
            # Where the outcomes have mostly been interchangeable, to ask would be a waste.
            asks = self._swaps < 3 and (
                is_highest or (len(level.gains) == 1 and self._values is None)
            )
            reply = self._others_instead(level, bound, is_highest) if asks else Reply.OTHER
            if reply is Reply.NONE:
                self._swaps -= 1
                standing.force(level.gains, level.beyond)
                named = np.sort(level.gains)
                break
            if reply is Reply.OTHER and is_highest:
                self._swaps += asks
                level, named = self._fewest(), level.gains[:0]
                standing.count(level.floor, len(level.gains), level.beyond)
                break
            if reply is Reply.OTHER:
                self._raise(bound)
                is_highest = True
        self._progress.end_round(standing.best.values, Fixing(level.value, len(level.gains), named))

    def _raise(self, bound: float) -> None:
        """Go on until the worst unsettled outcome is proven to be as high as it can."""
        standing = self._standing
        if (values := self._values) is None:
            while self._surpass(self._level(), bound):
                pass
            return

        def rank() -> int:
            return int((values >= self._level().beyond).sum())

        def attempt(most: int) -> int | None:
            floor = values[most] - RELATIVE * abs(values[most])
            floor = max(floor, self._level().beyond)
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
        return self._search.ask(question, standing.take, self._resolution.patience)

    def _fewest(self) -> Level:
        standing = self._standing
        level = self._level()

        def attempt(most: int) -> int | None:
            exemptions = [*standing.exemptions(), Exemption(level.floor, standing.pool, most)]
            question = Question(standing.floors_with(level.beyond), exemptions, fewest=True)
            if not self._improves(question):
                return None
            return len(self._level().gains)

        least_by_steps(attempt, 1, len(level.gains))
        return self._level()

    def _finish(self) -> None:
        """Make `then` as good as it can be, once all outcomes are settled."""
        standing, then = self._standing, np.array([self._form.count])
        bound = self._bound()
        while True:
            level, floors = self._resolution.lowest(standing.best, then), standing.final_floors()
            floors[then] = level.beyond
            self._rule_out_best(level, floors)
            push = self._push(then, float(self._gains.raised(then, level.beyond)[0]), level, bound)
            if not self._improves(Question(floors, standing.exemptions(), push)):
                standing.then_out_of_reach = level.beyond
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
        reply = self._search.ask(question, self._standing.take, self._resolution.patience)
        if reply is Reply.OTHER:
            raise TooClose
        return reply is Reply.TAKEN

    def _unproven(self) -> SolverError:
        return SolverError(
            f"No answer could be proven, since those of the solver {self._standing.solver} keep "
            "missing what it was asked. Round the model's numbers to six digits, bound its "
            "variables, make any big M smaller, or try another --solver."
        )
