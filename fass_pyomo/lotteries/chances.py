"""The fairest chances among a pool's assignments.

The expected values are the same on any solver, but many sets of chances may give them. One more LP,
with scattered costs that depend on the problem alone, picks one.
"""

from collections.abc import Iterator
from contextlib import closing, suppress
from fractions import Fraction
from itertools import repeat

import numpy as np

from fass_pyomo.backends.drivers.driver import Solver
from fass_pyomo.backends.proving import Prover
from fass_pyomo.backends.solvers import without_presolve
from fass_pyomo.common.arrays import Bools, Floats
from fass_pyomo.errors import SolverError
from fass_pyomo.lexicographic.shrinking.proof import Outcome
from fass_pyomo.lexicographic.shrinking.rational import RationalRegion
from fass_pyomo.lexicographic.shrinking.region import Region
from fass_pyomo.lotteries.expectations import expected_gains
from fass_pyomo.lotteries.kinds import Kinds
from fass_pyomo.lotteries.mixture import TICKETS
from fass_pyomo.lotteries.numbers import scattered
from fass_pyomo.lotteries.pool import Pool
from fass_pyomo.methods.run import Run
from fass_pyomo.problem import Problem

RATIONAL_UP_TO = 300
"""Variables, for a problem whose numbers are too much for the solver."""
_RATIONAL_STEPS = 100_000
"""Some seconds' worth. They are counted, not timed, so that each run ends alike."""
_ADVICE = (
    "Values that nearly tie, or that lie very far apart, can cause that. Round them with "
    "--decimals, and forbid a pair instead of giving it a huge cost."
)
_WIDE, _WIDEST = 1e6, 1e25
"""The spreads from which a solver may fail, and from which TICKETS are too coarse."""
_ROUND_UP_FROM = Fraction(0.3183098861837907)
"""No plain fraction lies near this, as it may near a half."""


class _TooLong(Exception):
    pass


class Chances:
    """A valid lottery at every moment, and the fairest once `settle` has returned."""

    def __init__(self, problem: Problem, pool: Pool, run: Run) -> None:
        self._problem, self._pool, self._kinds, self._run = problem, pool, Kinds.of(pool), run
        self._point = self._kinds.averaged(pool.choice)
        self._idle = np.flatnonzero(np.isinf(pool.network.cost[self._kinds.pair])).tolist()
        """The variables that are a chance of going unserved."""
        self._proven: list[Fraction] | None = None
        self._spread = 1.0

    @property
    def is_proven(self) -> bool:
        """Whether the chances are free of the solver's tolerance, and so the same on any."""
        return self._proven is not None and self._spread < _WIDEST

    def settle(self, solver: Solver) -> None:
        kinds, run, count = self._kinds, self._run, len(self._point)
        model = kinds.rows(self._pool), np.zeros(count), np.ones(count)

        def report(is_open: Bools) -> None:
            assert run.best is not None
            run.keep(run.best, self._pool.network.requests - int(kinds.members[is_open].sum()))

        steps: Iterator[int] = iter(range(_RATIONAL_STEPS))
        with closing(Prover(without_presolve(solver), run)) as prover:
            region = Region(*model, self._point, prover, report)
            try:
                self._by_solver(region)
            except SolverError as error:
                if not (region.has_begun or self._spread >= _WIDE):
                    raise
                if count > RATIONAL_UP_TO:
                    raise SolverError(f"{error}\n{_ADVICE}") from None
                steps = repeat(0)  # there is no other answer

        def check() -> None:
            run.check()
            if next(steps, None) is None:
                raise _TooLong

        if self._proven is None and count <= RATIONAL_UP_TO:
            with suppress(_TooLong):
                self._narrow(rational := RationalRegion(*model, check))
                self._proven = rational.point

    def tickets(self) -> dict[int, int]:
        """Return the chance of each open pair, as its share of TICKETS."""
        kinds, pairs = self._kinds, np.flatnonzero(self._pool.is_open)
        chances = self._proven or map(Fraction, self._point.tolist())
        whole = [int(chance * TICKETS + _ROUND_UP_FROM) if chance else 0 for chance in chances]
        rest = [takes * TICKETS for takes in kinds.takes.tolist()]
        for kind, count in zip(kinds.kind.tolist(), whole, strict=True):
            rest[kind] -= count
        own = dict(zip(np.append(kinds.pair, kinds.best).tolist(), whole + rest, strict=True))
        twins = zip(pairs.tolist(), kinds.twin[pairs].tolist(), strict=True)
        return {pair: min(max(own[twin], 0), TICKETS) for pair, twin in twins}

    def _by_solver(self, region: Region) -> None:
        self._point = region.point
        unserved = self._narrow(region)
        if (point := region.proven_point(self._run.check)) is not None:
            exact = [Fraction(value) for value in point]
            if all(abs(exact[k] - chance) * TICKETS < 1 for k, chance in unserved.items()):
                self._proven = exact

    def _narrow(self, region: Region | RationalRegion) -> dict[int, Fraction]:
        """Leave one point of a region. Returns the chances of going unserved that it went by."""
        kinds, unserved = self._kinds, {}
        if self._idle:
            outcomes = [Outcome({}, Fraction()) for _ in kinds.members]
            for variable in self._idle:
                outcomes[kinds.kind[variable]].terms[variable] = Fraction(-1)
            region.keep_fairest(outcomes)
            # Each is a number of seats over a number of requests.
            point, most = region.point, self._pool.network.requests
            unserved = {k: Fraction(point[k]).limit_denominator(most) for k in self._idle}
        outcomes = expected_gains(self._problem, self._pool, kinds, unserved, self._run.check)
        self._spread = _spread(outcomes)
        region.keep_fairest(outcomes)
        region.keep_cheapest(_tie_costs(outcomes, len(kinds.pair)))
        return unserved


def _spread(outcomes: list[Outcome]) -> float:
    """Return the largest gap between two values, over the smallest between two of one request."""
    gaps = [abs(float(step)) for terms, _ in outcomes for step in terms.values()]
    tops = [constant for terms, constant in outcomes if terms]
    return max(*gaps, float(max(tops) - min(tops))) / max(min(gaps), 1e-300) if gaps else 1.0


def _tie_costs(outcomes: list[Outcome], variables: int) -> Floats:
    """Of lotteries that are equally fair, these lean to one that gambles little."""
    costs = scattered(variables) / 8
    for terms, _ in outcomes:
        losses = {variable: float(step) for variable, step in terms.items()}
        largest = min(losses.values(), default=0) or 1
        for variable, loss in losses.items():
            costs[variable] += (loss / largest) * (loss / largest)
    return costs
