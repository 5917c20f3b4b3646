"""Share chances out over rounds.

The chances times the rounds are a flow, so some whole flow rounds each arc up or down. That says
how often each pair is used. Each round then takes its share of what is left, rounded in the same
way, and favours those who have had more than their share of bad rounds so far.
"""

from dataclasses import replace

import numpy as np

from fass_pyomo.backends.drivers.driver import wrong_answer
from fass_pyomo.common.arrays import Floats, Ints
from fass_pyomo.common.clock import Clock
from fass_pyomo.lotteries.numbers import scattered
from fass_pyomo.network.cheapest import cheapest_flow
from fass_pyomo.network.flow import Arcs, carriers
from fass_pyomo.network.network import Network

_WHOLE = 1e-7
"""A flow this near a whole number is that number."""
_TIE = 2.0**-16
"""The weight of the lots, which only break ties."""


def rounds_of(network: Network, chances: Floats, rounds: int, seed: int) -> list[Ints]:
    """Return the choices of a run of rounds which, repeated, makes up `rounds`."""
    whole, lots = Arcs.of(network), _TIE * scattered(network.pairs, seed)
    due = _snapped(rounds * _snapped(np.append(chances, carriers(network) @ chances)))
    lower, upper = np.floor(due).astype(np.int64), np.ceil(due).astype(np.int64)
    all_rounds = replace(network, demand=network.demands * rounds)
    nearest = 1 - 2 * (due - lower)[: network.pairs]
    uses = _cheapest(all_rounds, replace(whole, lower=lower, upper=upper), nearest + lots)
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


def _snapped(flow: Floats) -> Floats:
    return np.where(np.abs(flow - np.rint(flow)) <= _WHOLE, np.rint(flow), flow)


def _cheapest(network: Network, arcs: Arcs, costs: Floats) -> Ints:
    cost = np.append(costs, np.zeros(len(arcs.tail) - len(costs)))
    if (flow := cheapest_flow(network, arcs, cost, Clock())) is None:
        raise wrong_answer("lemon", "it calls a feasible model infeasible")
    return flow


class _Turns:
    """For each request and each of its values, the rounds in which it gets that value or worse."""

    def __init__(self, network: Network, uses: Ints, rounds: int) -> None:
        self._order = order = np.lexsort((network.cost, network.request))
        request, cost = network.request[order], network.cost[order]
        self._first, self._end = network.start[request], network.start[request + 1]
        self._is_step = np.append(False, (cost[1:] != cost[:-1]) & (request[1:] == request[:-1]))
        self._rounds, self._done, self._due = rounds, 0, self._or_worse(uses)
        self._had, self._latest = np.zeros((2, network.pairs), dtype=np.int64)

    def costs(self) -> Floats:
        """Return what each pair would add to the squares of those counts' distances from even.

        Where that ties, it is the turn of whoever has been spared the longest.
        """
        rounds, costs = self._rounds, np.empty(len(self._order))
        growth = 2 * (self._had * rounds - self._due * (self._done + 1)) + rounds
        steps = np.cumsum(self._is_step * (growth * rounds + self._latest))
        costs[self._order] = steps - steps[self._first]
        return costs

    def count(self, flow: Ints) -> None:
        had, self._done = self._or_worse(flow), self._done + 1
        self._had += had
        self._latest[had > 0] = self._done

    def _or_worse(self, flow: Ints) -> Ints:
        before = np.append(0, np.cumsum(flow[self._order]))
        return before[self._end] - before[:-1]
