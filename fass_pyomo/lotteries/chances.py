"""The fairest chances among a pool's assignments.

The expected values are the same on any solver, but many sets of chances may give them. One more LP,
with scattered costs that depend on the problem alone, picks one.
"""

from contextlib import closing
from fractions import Fraction
from functools import cache

import numpy as np

from fass_pyomo.backends.drivers.driver import Solver
from fass_pyomo.backends.proving import Prover
from fass_pyomo.common.arrays import Bools, Floats
from fass_pyomo.errors import SolverError
from fass_pyomo.lexicographic.shrinking.proof import Outcome
from fass_pyomo.lexicographic.shrinking.rational import RationalRegion
from fass_pyomo.lexicographic.shrinking.region import Region
from fass_pyomo.lotteries.kinds import Kinds
from fass_pyomo.lotteries.mixture import TICKETS
from fass_pyomo.lotteries.numbers import as_meant, scattered
from fass_pyomo.lotteries.pool import Pool
from fass_pyomo.methods.run import Run

RATIONAL_UP_TO = 300
"""Variables, for a problem whose numbers are too much for the solver."""
_WIDE, _WIDEST = 1e6, 1e25
"""The spreads from which a solver may fail, and from which TICKETS are too coarse."""
_ROUND_UP_FROM = Fraction(0.3183098861837907)
"""No plain fraction lies near this, as it may near a half."""


class Chances:
    """A valid lottery at every moment, and the fairest once `settle` has returned."""

    def __init__(self, pool: Pool, run: Run) -> None:
        self._pool, self._kinds, self._run = pool, Kinds.of(pool), run
        self._point = self._kinds.averaged(pool.choice)
        self._idle = np.flatnonzero(np.isinf(pool.network.cost[self._kinds.pair])).tolist()
        """The variables that are a chance of going unserved."""
        self._proven: list[Fraction] | None = None
        self._spread = 1.0
        """The largest gap between two values of a request, over the smallest."""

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

        try:
            with closing(Prover(solver, run)) as prover:
                self._by_solver(Region(*model, self._point, prover, report))
        except SolverError as error:
            if self._spread < _WIDE:
                raise
            if count > RATIONAL_UP_TO:
                raise SolverError(
                    f"{error}\nThe gaps between a request's values range over a factor of "
                    f"{self._spread:.0e}, which may be the cause. Forbid a pair instead of giving "
                    "it a huge cost, or round with --decimals."
                ) from None
        if self._proven is None and count <= RATIONAL_UP_TO:
            self._narrow(rational := RationalRegion(*model, run.check))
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
        region.keep_fairest(outcomes := self._expected_gains(unserved))
        region.keep_cheapest(_tie_costs(outcomes, len(kinds.pair)))
        return unserved

    def _expected_gains(self, unserved: dict[int, Fraction]) -> list[Outcome]:
        """Return each kind's, once it is served. The unit makes the largest value about 1."""
        kinds, (network, arcs, _) = self._kinds, self._pool
        owner, costs = network.request[kinds.best], network.cost.tolist()
        kind_of = np.full(network.requests, -1)
        kind_of[owner] = np.arange(len(owner))
        sure = np.flatnonzero((arcs.lower[: network.pairs] > 0) & (kind_of[network.request] >= 0))
        sizes = np.abs(network.cost[np.concatenate([kinds.best, kinds.pair, sure])])
        unit = Fraction(2) ** int(np.frexp(sizes[np.isfinite(sizes)].max(initial=0))[1])

        @cache
        def gain(cost: float) -> Fraction:
            self._run.check()
            return -as_meant(cost) / unit

        @cache
        def step(cost: float, best: float, share: Fraction | int) -> Fraction:
            return (gain(cost) - gain(best)) / share if share and cost < np.inf else Fraction()

        best, shares = (
            [costs[pair] for pair in kinds.best.tolist()],
            network.demands[owner].tolist(),
        )
        constants = [gain(cost) for cost in best]
        for pair, kind in zip(sure.tolist(), kind_of[network.request[sure]].tolist(), strict=True):
            constants[kind] += step(costs[pair], best[kind], shares[kind])
        for variable, chance in unserved.items():
            shares[kinds.kind[variable]] = 1 - chance
        outcomes, gaps = [Outcome({}, constant) for constant in constants], set()
        for variable, (pair, kind) in enumerate(
            zip(kinds.pair.tolist(), kinds.kind.tolist(), strict=True)
        ):
            if own := step(costs[pair], best[kind], shares[kind]):
                gaps.add(gap := -float(own))
                if gap:
                    outcomes[kind].terms[variable] = own
        self._spread = max(gaps) / max(min(gaps), 1e-300) if gaps else 1.0
        return outcomes


def _tie_costs(outcomes: list[Outcome], variables: int) -> Floats:
    """Of lotteries that are equally fair, these lean to one that gambles little."""
    costs = scattered(variables) / 8
    for terms, _ in outcomes:
        losses = {variable: float(step) for variable, step in terms.items()}
        largest = min(losses.values(), default=0)
        for variable, loss in losses.items():
            costs[variable] += (loss / largest) * (loss / largest)
    return costs
