"""Two slow, plain solvers that share no code with the package, and the seeded cases they solve."""

import itertools
import random
from dataclasses import dataclass, field

import networkx as nx


@dataclass
class Case:
    """A problem in plain Python. Service names are unique across providers."""

    requests: list
    provider: dict  # service -> provider
    capacity: dict  # service -> seats
    value: dict  # (request, service) -> score or cost
    maximize: bool = True
    min_load: dict = field(default_factory=dict)
    provider_capacity: dict = field(default_factory=dict)
    pins: dict = field(default_factory=dict)  # request -> service
    forbids: set = field(default_factory=set)
    allow_unserved: bool = False

    def options(self, request):
        """The services that a request may get; None stands for going unserved."""
        allowed = [
            service
            for service in self.provider
            if (request, service) in self.value
            and (request, service) not in self.forbids
            and self.pins.get(request, service) == service
        ]
        return [*allowed, None] if self.allow_unserved and request not in self.pins else allowed

    def is_valid(self, assignment):
        """`assignment` maps each request to a service or None."""
        return all(assignment[r] in self.options(r) for r in self.requests) and self.fits(
            assignment.values()
        )

    def fits(self, services):
        """Whether the loads are within their bounds when these services are used."""
        used = [s for s in services if s is not None]
        return all(
            self.min_load.get(s, 0) <= used.count(s) <= seats for s, seats in self.capacity.items()
        ) and all(
            sum(self.provider[s] == p for s in used) <= n for p, n in self.provider_capacity.items()
        )

    def values(self, assignment):
        """The values of the served requests, worst first."""
        values = [self.value[r, s] for r, s in assignment.items() if s is not None]
        return sorted(values, reverse=not self.maximize)

    def fairness(self, assignment):
        """A key that is larger for a fairer assignment."""
        values = self.values(assignment)
        return len(values), [v if self.maximize else -v for v in values]


def valid_assignments(case):
    for services in itertools.product(*map(case.options, case.requests)):
        if case.fits(services):
            yield dict(zip(case.requests, services, strict=True))


def by_enumeration(case, accept=lambda assignment: True):
    """The leximin values, worst first, or None if the case is infeasible."""
    best = max(filter(accept, valid_assignments(case)), key=case.fairness, default=None)
    return None if best is None else case.values(best)


def by_big_integer_flow(case):
    """As `by_enumeration`, by one min-cost flow in which each level outweighs all better ones."""
    n = len(case.requests)
    if any(case.min_load.get(s, 0) > seats for s, seats in case.capacity.items()):
        return None
    best_first = sorted(set(case.value.values()), reverse=case.maximize)
    weight = {value: (n + 1) ** rank for rank, value in enumerate(best_first)}
    graph = nx.DiGraph()
    graph.add_node("sink", demand=n)
    for provider in dict.fromkeys(case.provider.values()):
        graph.add_node(("p", provider), demand=0)
        graph.add_edge(("p", provider), "sink", capacity=case.provider_capacity.get(provider, n))
    for service, provider in case.provider.items():
        least = case.min_load.get(service, 0)
        graph.add_node(("s", service), demand=least)
        graph.nodes["p", provider]["demand"] -= least
        graph.add_edge(("s", service), ("p", provider), capacity=case.capacity[service] - least)
    for request in case.requests:
        graph.add_node(("r", request), demand=-1)
        for service in case.options(request):
            if service is None:
                graph.add_edge(("r", request), "sink", capacity=1, weight=(n + 1) ** len(weight))
            else:
                cost = weight[case.value[request, service]]
                graph.add_edge(("r", request), ("s", service), capacity=1, weight=cost)
    try:
        _, flow = nx.network_simplex(graph)
    except nx.NetworkXUnfeasible:
        return None
    return case.values(
        {
            request: node[1]
            for request in case.requests
            for node, units in flow["r", request].items()
            if units and node != "sink"
        }
    )


FEATURES = ("min_load", "providers", "rules", "unserved")


def random_case(seed, size=5, features=()):
    """A seeded case with up to `size` requests, rich in ties, sometimes infeasible."""
    rng = random.Random(seed)
    requests = [f"r{k}" for k in range(rng.randint(max(1, size // 2), size))]
    seats = rng.choice([(1,), (1,), (1, 2), (0, 1, 2, 3)])
    count = rng.randint(max(1, size // 2), size + 1) if max(seats) > 1 else len(requests)
    services = [f"s{k}" for k in range(count + rng.randint(0, max(1, size // 4)))]
    spread = rng.choice([1, 2, 2, 4, size, size * size])
    scale, density = rng.choice([1, 0.1, 1e-7, 1e12]), rng.choice([0.5, 0.8, 1])
    value = {
        (r, s): rng.randint(-spread // 2, spread) * scale
        for r in requests
        for s in services
        if rng.random() < density
    }
    case = Case(
        requests=requests,
        provider={s: f"p{rng.randrange(max(2, size // 3))}" for s in services},
        capacity={s: rng.choice(seats) for s in services},
        value=value or {(requests[0], services[0]): 0},
        maximize=rng.random() < 0.5,
        allow_unserved="unserved" in features,
    )
    if "min_load" in features:
        case.min_load = {
            s: rng.randint(0, case.capacity[s]) for s in services if rng.random() < 0.4
        }
    if "providers" in features:
        for provider in sorted(set(case.provider.values())):
            own = sum(case.capacity[s] for s in services if case.provider[s] == provider)
            if rng.random() < 0.6:
                case.provider_capacity[provider] = rng.randint(own // 2, own)
    if "rules" in features:
        pairs = rng.sample(sorted(case.value), min(len(case.value), 1 + size // 2))
        pinned = rng.randint(0, 2)
        case.pins, case.forbids = dict(pairs[:pinned]), set(pairs[pinned:])
    return case


def some_features(seed):
    """Each subset of FEATURES in turn, as the seed counts up."""
    return tuple(name for bit, name in enumerate(FEATURES) if seed >> bit & 1)
