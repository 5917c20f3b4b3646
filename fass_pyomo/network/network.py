"""A problem reduced to what the methods need: numbered pairs with costs, and load bounds."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fass_pyomo.common.arrays import Bools, Floats, Ints, row_starts, totals
from fass_pyomo.outcomes import UNSERVED
from fass_pyomo.parts import UNLIMITED
from fass_pyomo.problem import Problem

LOTS = 2**16


@dataclass(frozen=True, eq=False)
class Network:
    """Requests flow through pairs to services, and on through providers.

    Pairs are sorted by request, and a lower cost is better. An assignment is a `choice`: one pair
    for each request. Where requests may go unserved, one more service with room for all stands for
    "no service". Its pairs cost infinity, so the leximin assignment serves as many as possible.
    """

    requests: int
    request: Ints
    service: Ints
    cost: Floats
    origin: Ints
    """Each pair's position in `Problem.pairs`, or UNSERVED."""
    capacity: Ints
    min_load: Ints
    provider: Ints
    provider_capacity: Ints
    request_origin: Ints
    service_origin: Ints
    """Each request's and each service's position in the problem."""
    moves: Bools | None = None
    """Marks the pairs that move a request. Among the fairest assignments, use the fewest."""
    lots: Ints | None = None
    """A random number below LOTS for each pair. Where a tie is left, the low ones win."""

    @classmethod
    def of(cls, problem: Problem, allow_unserved: bool = False) -> Network:
        """Return the network of a problem, with its requests and services in the same order."""
        pairs, services = problem.pairs, problem.services
        network = cls(
            requests=len(problem.requests),
            request=pairs.request,
            service=pairs.service,
            cost=-problem.values if problem.maximize else problem.values,
            origin=np.arange(len(pairs), dtype=np.int32),
            capacity=services.capacity,
            min_load=services.min_load,
            provider=services.provider,
            provider_capacity=problem.providers.capacity,
            request_origin=np.arange(len(problem.requests)),
            service_origin=np.arange(len(services)),
        )
        if not allow_unserved:
            return network
        # A pin is a promise, so a pinned request is never the one left out.
        optional = np.delete(np.arange(network.requests), problem.pins.request)
        ends = network.start[optional + 1]
        return replace(
            network,
            request=np.insert(network.request, ends, optional),
            service=np.insert(network.service, ends, len(services)),
            cost=np.insert(network.cost, ends, np.inf),
            origin=np.insert(network.origin, ends, UNSERVED),
            capacity=np.append(network.capacity, UNLIMITED),
            min_load=np.append(network.min_load, 0),
            provider=np.append(network.provider, len(problem.providers)),
            provider_capacity=np.append(network.provider_capacity, UNLIMITED),
            service_origin=np.append(network.service_origin, UNSERVED),
        )

    @property
    def pairs(self) -> int:
        return len(self.request)

    @property
    def services(self) -> int:
        return len(self.capacity)

    @cached_property
    def start(self) -> Ints:
        """Request r owns the pairs from `start[r]` up to `start[r + 1]`."""
        return row_starts(self.request, self.requests)

    @cached_property
    def level(self) -> Ints:
        """The rank of each pair's cost: 0 for the best, and equal for equal costs."""
        return np.unique(self.cost, return_inverse=True)[1]

    @cached_property
    def limited(self) -> Bools:
        """Marks the providers whose limit can bind."""
        seats = totals(
            self.provider, np.minimum(self.capacity, self.requests), len(self.provider_capacity)
        )
        return self.provider_capacity < np.minimum(seats, self.requests)

    def take(self, pairs: Ints) -> Network:
        """Return the network with only these pairs, which must be sorted by request."""
        return replace(
            self,
            request=self.request[pairs],
            service=self.service[pairs],
            cost=self.cost[pairs],
            origin=self.origin[pairs],
            moves=None if self.moves is None else self.moves[pairs],
            lots=None if self.lots is None else self.lots[pairs],
        )

    def loads(self, choice: Ints) -> tuple[Ints, Ints]:
        """Return the load of each service and of each provider."""
        load = np.bincount(self.service[choice], minlength=self.services)
        return load, totals(self.provider, load, len(self.provider_capacity))

    def unserved(self, choice: Ints) -> int:
        """Return how many requests an assignment leaves without a service."""
        return int(np.isinf(self.cost[choice]).sum())

    def is_valid(self, choice: Ints) -> bool:
        """Whether `choice` gives each request one of its pairs, within every bound on load."""
        load, provider_load = self.loads(choice)
        return bool(
            np.array_equal(self.request[choice], np.arange(self.requests))
            and (self.min_load <= load).all()
            and (load <= self.capacity).all()
            and (provider_load <= self.provider_capacity).all()
        )
