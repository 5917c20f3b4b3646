"""Share chances out over rounds.

The chances times the rounds are a flow, so some whole flow rounds each arc up or down. That says
how often each pair is used. Each round then takes its share of what is left, rounded in the same
way, and favours those who have had more than their share of bad rounds so far.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fass_pyomo.backends.drivers.driver import wrong_answer
from fass_pyomo.common.arrays import Floats, Ints
from fass_pyomo.common.clock import Clock
from fass_pyomo.lotteries.numbers import scattered
from fass_pyomo.network.cheapest import cheapest_flow
from fass_pyomo.network.flow import Arcs, carriers
from fass_pyomo.network.network import Network

_WHOLE = 1e-7
"""A flow this near a whole number is that number."""
_PAIR = 2.0**-4
"""The weight of a pair's own count, beside that of a value's."""
_TIE = 2.0**-16
"""The weight of the lots, which only break ties."""


def rounds_of(network: Network, chances: Floats, rounds: int, seed: int) -> list[Ints]:
    """Return the choices of a run of rounds which, repeated, makes up `rounds`."""
    whole, lots = Arcs.of(network), _TIE * scattered(network.pairs, seed)
    uses = _uses(network, whole, np.append(chances, carriers(network) @ chances), rounds, lots)
    repeats = int(np.gcd.reduce(np.append(uses, rounds)))
    uses, rounds = uses // repeats, rounds // repeats
    left, choices, turns = uses.copy(), [], _Turns(network, uses, rounds)
    for done in range(rounds):
        lower, extra = np.divmod(left, rounds - done)
        arcs = replace(whole, lower=lower, upper=lower + (extra > 0))
        flow = _cheapest(network, arcs, turns.costs() + lots)
        turns.count(flow)
        left -= flow
        choices.append(np.flatnonzero(flow[: network.pairs]))
    return choices


def _uses(network: Network, whole: Arcs, flow: Floats, rounds: int, lots: Floats) -> Ints:
    """Round each arc's flow over all rounds, as near as can be.

    So is each request's count of rounds with a value or a worse one: its pairs hang on a chain,
    with a node for each step down. Where `per_provider` has a node there, there is no chain.
    """
    ladder, sink = _Ladder(network), whole.nodes - 1
    is_step = ladder.is_step & ~np.isin(network.request[ladder.order], network.groups.request)
    steps = np.cumsum(is_step)
    node = np.where(steps > steps[ladder.first], sink + steps - 1, whole.tail[ladder.order])
    places, tail, last = np.flatnonzero(is_step), whole.tail.copy(), sink + int(is_step.sum())
    tail[ladder.order] = node
    due = _snapped(rounds * _snapped(np.append(flow, ladder.or_worse(flow)[places])))
    arcs = Arcs(
        last + 1,
        np.append(tail, node[places - 1]),
        np.append(np.where(whole.head == sink, last, whole.head), node[places]),
        np.floor(due).astype(np.int64),
        np.ceil(due).astype(np.int64),
    )
    costs = 1 - 2 * (due - arcs.lower)
    costs[: network.pairs] = costs[: network.pairs] * _PAIR + lots
    costs[network.pairs : len(flow)] = 0
    return _cheapest(replace(network, demand=network.demands * rounds), arcs, costs)[: len(flow)]


def _snapped(flow: Floats) -> Floats:
    return np.where(np.abs(flow - np.rint(flow)) <= _WHOLE, np.rint(flow), flow)


def _cheapest(network: Network, arcs: Arcs, costs: Floats) -> Ints:
    cost = np.append(costs, np.zeros(len(arcs.tail) - len(costs)))
    if (flow := cheapest_flow(network, arcs, cost, Clock())) is None:
        raise wrong_answer("lemon", "it calls a feasible model infeasible")
    return flow


class _Ladder:
    """The pairs in `order`: by request, and from the best. Each worse value is a step."""

    def __init__(self, network: Network) -> None:
        self.order = np.lexsort((network.cost, network.request))
        request, cost = network.request[self.order], network.cost[self.order]
        self.first, self._request = network.start[request], request
        self.is_step = np.append(False, (cost[1:] != cost[:-1]) & (request[1:] == request[:-1]))

    def or_worse(self, flow: NDArray[Any]) -> NDArray[Any]:
        """Add up the flow of each place and of its request's later ones."""
        backwards = pd.Series(flow[self.order[::-1]]).groupby(self._request[::-1])
        return backwards.cumsum().to_numpy()[::-1]


class _Turns:
    """For each request and each of its values, the rounds in which it gets that value or worse."""

    def __init__(self, network: Network, uses: Ints, rounds: int) -> None:
        self._ladder = _Ladder(network)
        self._rounds, self._done, self._due = rounds, 0, self._ladder.or_worse(uses)
        self._had, self._latest = np.zeros((2, network.pairs), dtype=np.int64)

    def costs(self) -> Floats:
        """Return what each pair would add to the squares of those counts' distances from even.

        Where that ties, it is the turn of whoever has been spared the longest.
        """
        rounds, ladder, costs = self._rounds, self._ladder, np.empty(len(self._due))
        growth = 2 * (self._had * rounds - self._due * (self._done + 1)) + rounds
        steps = np.cumsum(ladder.is_step * (growth * rounds + self._latest))
        costs[ladder.order] = steps - steps[ladder.first]
        return costs

    def count(self, flow: Ints) -> None:
        had, self._done = self._ladder.or_worse(flow), self._done + 1
        self._had += had
        self._latest[had > 0] = self._done
