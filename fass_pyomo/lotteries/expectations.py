"""Each kind's expected value, in fractions."""

from collections.abc import Callable
from fractions import Fraction
from functools import cache

import numpy as np

from fass_pyomo.common.choices import OBJECTIVE_NEEDS
from fass_pyomo.lexicographic.shrinking.proof import Outcome
from fass_pyomo.lotteries.kinds import Kinds
from fass_pyomo.lotteries.numbers import as_meant, is_computed
from fass_pyomo.lotteries.pool import Pool
from fass_pyomo.pricing import payment
from fass_pyomo.problem import Problem


def expected_gains(
    problem: Problem,
    pool: Pool,
    kinds: Kinds,
    unserved: dict[int, Fraction],
    check: Callable[[], None],
) -> list[Outcome]:
    """Return the gain of each kind once it is served, in a unit that makes the largest about 1.

    `unserved` has the settled value of each variable that is a chance of going unserved.
    """
    network, owner = pool.network, pool.network.request[kinds.best]
    kind_of, costs = np.full(network.requests, -1), network.cost.tolist()
    kind_of[owner] = np.arange(len(owner))
    sure = np.flatnonzero((pool.arcs.lower[: network.pairs] > 0) & (kind_of[network.request] >= 0))
    sizes = np.abs(network.cost[np.concatenate([kinds.best, kinds.pair, sure])])
    unit = Fraction(2) ** int(np.frexp(sizes[np.isfinite(sizes)].max(initial=0))[1])
    value_of, unit = _exact_values(problem), unit if problem.maximize else -unit
    best, shares = kinds.best.tolist(), network.demands[owner].tolist()
    tops = [value_of(network.origin[pair]) for pair in best]
    for variable, chance in unserved.items():
        shares[kinds.kind[variable]] = 1 - chance

    def step(pair: int, kind: int) -> Fraction:
        """What a pair changes, in the place of the kind's best."""
        check()
        if not shares[kind] or costs[pair] in (np.inf, costs[best[kind]]):
            return Fraction()
        return (value_of(network.origin[pair]) - tops[kind]) / (unit * shares[kind])

    constants = [top / unit for top in tops]
    for pair, kind in zip(sure.tolist(), kind_of[network.request[sure]].tolist(), strict=True):
        constants[kind] += step(pair, kind)
    outcomes = [Outcome({}, constant) for constant in constants]
    for variable, (pair, kind) in enumerate(
        zip(kinds.pair.tolist(), kinds.kind.tolist(), strict=True)
    ):
        if own := step(pair, kind):
            outcomes[kind].terms[variable] = own
    return outcomes


def _exact_values(problem: Problem) -> Callable[[int], Fraction]:
    """Return what gives a pair's value. A computed one is taken before it is rounded.

    Many exchanges of payments tie exactly, and nine decimals would leave them too close to call.
    """
    meant, pairs = cache(as_meant), problem.pairs
    if not is_computed(problem):
        return lambda pair: meant(float(problem.values[pair]))
    columns = [getattr(problem.requests, name) for name in OBJECTIVE_NEEDS[problem.value_name]]

    def computed(pair: int) -> Fraction:
        *prices, reference = (meant(float(column[pairs.request[pair]])) for column in columns)
        relative = meant(float(pairs.measure[pair])) / reference
        return (
            payment(prices[0], prices[1], relative, problem.higher_qos_is_better)
            if prices
            else relative
        )

    return computed
