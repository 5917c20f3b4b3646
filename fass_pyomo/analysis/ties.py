"""Which of the worst off are so only by a tie."""

import numpy as np

from fass_pyomo.analysis.asking import Question
from fass_pyomo.analysis.standing import Standing
from fass_pyomo.common.arrays import Ints
from fass_pyomo.errors import InfeasibleError
from fass_pyomo.lotteries.pool import Pool, why_no_flow
from fass_pyomo.network.flow import Arcs
from fass_pyomo.network.network import Network
from fass_pyomo.outcomes import UNSERVED, is_plain
from fass_pyomo.result import Result

_TRIED = 5
"""Of requests with several services, each of which takes a solve."""


def worst_by_a_tie(question: Question, result: Result, standing: Standing) -> Ints:
    """Return worst-off requests that fare better in another leximin assignment.

    Only for a problem that can have a lottery.
    """
    worst_off = standing.bottleneck.worst_off
    seeking = worst_off[standing.could_do_better[worst_off]]
    refusal = why_no_flow(question.problem, question.allow_unserved, question.is_constrained)
    if refusal or len(seeking) == 0:
        return seeking[:0]
    if not is_plain(question.problem):
        tried = seeking[:_TRIED]
        return tried[[_can_be_spared(question, result, standing, own) for own in tried]]
    from fass_pyomo.methods.bridge import fairest_within

    network = Network.of(question.problem, True) if result.unserved else standing.network
    real = np.append(np.flatnonzero(network.origin != UNSERVED), 0)
    near = np.where(result.choice == UNSERVED, network.start[1:] - 1, real[result.choice])
    found = fairest_within(network, Arcs.of(network), network.cost, lambda: None, near)
    assert found is not None
    usable = Pool.within(network, found[1], found[0]).arcs.upper[: network.pairs] > 0
    return np.intersect1d(seeking, network.request[usable & (network.cost < standing.cost.max())])


def _can_be_spared(question: Question, result: Result, standing: Standing, request: int) -> bool:
    network = standing.network
    bad = np.flatnonzero((network.request == request) & (network.cost >= standing.cost.max()))
    if network.pinned is not None and network.pinned[bad].any():
        return False
    try:
        return np.array_equal(question.forbidding(bad).solve_near(result).values, result.values)
    except InfeasibleError:
        return False
