"""Problems with demands, sizes and closing services, and their answers by enumeration.

Nothing here uses the package. An assignment maps each request to a tuple of services.
"""

import itertools
import random
from collections import Counter
from dataclasses import dataclass, field
from fractions import Fraction

FEATURES = (
    *("demand", "own demands", "each", "per provider", "sizes", "pair sizes", "closing"),
    *("minimums", "provider limits", "unserved", "rules", "costs", "budget"),
)
NUMBERS = {
    "ties": lambda rng: rng.randint(0, 3),
    "halves": lambda rng: rng.choice([0, 0.25, 0.5, 1, -0.5]),
    "tenths": lambda rng: rng.randint(0, 9) / 10,
    "reals": lambda rng: rng.random(),
    "hairs": lambda rng: rng.randint(0, 2) + rng.randint(0, 3) * 1e-9 + rng.randint(0, 1) * 1e-12,
    "wide": lambda rng: rng.choice([0, 1, 2, 3, 10**12, -(10**9)]),
}


@dataclass
class Case:
    demand: dict
    provider: dict
    capacity: dict
    value: dict
    """By (request, service)."""
    size: dict = field(default_factory=dict)
    min_load: dict = field(default_factory=dict)
    provider_capacity: dict = field(default_factory=dict)
    pins: list = field(default_factory=list)
    forbids: list = field(default_factory=list)
    fee: dict = field(default_factory=dict)
    budget: float | None = None
    """A side constraint: the most that the fees of the pairs may add up to."""
    per_provider: int | None = None
    maximize: bool = True
    each: bool = False
    may_close: bool = False
    allow_unserved: bool = False

    def bundles(self, request):
        own = [s for r, s in self.value if r == request and (r, s) not in self.forbids]
        pinned = {s for r, s in self.pins if r == request}
        for bundle in itertools.combinations(sorted(own), self.demand[request]):
            most = max(Counter(self.provider[s] for s in bundle).values())
            if pinned <= set(bundle) and most <= (self.per_provider or most):
                yield bundle
        if self.allow_unserved and not pinned:
            yield ()

    def loads(self, assignment):
        load = Counter()
        for pair in pairs_of(assignment):
            load[pair[1]] += self.size.get(pair, 1)
        return load

    def fits(self, assignment):
        load = self.loads(assignment)
        return all(load[s] <= most for s, most in self.capacity.items()) and all(
            sum(load[s] for s in load if self.provider[s] == owner) <= most
            for owner, most in self.provider_capacity.items()
        )

    def is_complete(self, assignment):
        load = self.loads(assignment)
        fees = sum(self.fee.get(pair, 0) for pair in pairs_of(assignment))
        return (self.budget is None or fees <= self.budget) and all(
            load[s] >= least or (self.may_close and load[s] == 0)
            for s, least in self.min_load.items()
        )

    def is_valid(self, assignment):
        whole = all(tuple(sorted(assignment[r])) in self.bundles(r) for r in self.demand)
        return whole and self.fits(assignment) and self.is_complete(assignment)

    def assignments(self):
        partial = [{}]
        for request in self.demand:
            bundles = list(self.bundles(request))
            longer = (own | {request: bundle} for own in partial for bundle in bundles)
            partial = list(filter(self.fits, longer))
        return list(filter(self.is_complete, partial))

    def values(self, assignment):
        """Worst first."""
        if self.each or max(self.demand.values()) == 1:
            values = [self.value[pair] for pair in pairs_of(assignment)]
        else:
            sums = (
                sum(Fraction(self.value[r, s]) for s in own) for r, own in assignment.items() if own
            )
            values = [float(round(total, 9)) for total in sums]
        return sorted(values, reverse=not self.maximize)

    def fairness(self, assignment):
        """Higher is fairer. Of two lists that start alike, the shorter has fewer at some value."""
        gains = [v if self.maximize else -v for v in self.values(assignment)]
        return sum(map(bool, assignment.values())), [*gains, float("inf")]

    def fairest(self):
        """All the leximin assignments."""
        rated = [(self.fairness(own), own) for own in self.assignments()]
        best = max((rating for rating, _ in rated), default=None)
        return [own for rating, own in rated if rating == best]


def pairs_of(assignment):
    return [(request, service) for request, own in assignment.items() for service in own]


def random_case(seed, features=None, numbers=None, most=4):
    """`features` are by default a random mix."""
    rng = random.Random(seed)
    if features is None:
        features = {name for name in FEATURES if rng.random() < 0.3}
        features.add(
            rng.choice(["demand", "demand", "own demands", "sizes", "pair sizes", "closing"])
        )
    draw = NUMBERS[numbers or rng.choice(["ties", *NUMBERS])]
    requests = [f"r{k}" for k in range(rng.randint(2, most))]
    services = [f"s{k}" for k in range(rng.randint(3, 5))]
    common = rng.choice([2, 2, 3]) if "demand" in features else 1
    demand = {r: rng.randint(1, 3) if "own demands" in features else common for r in requests}
    value = {(r, s): draw(rng) for r in requests for s in services if rng.random() < 0.9}
    value |= {(r, rng.choice(services)): draw(rng) for r in requests}
    size = {}
    if features & {"sizes", "pair sizes"}:
        own = {r: rng.randint(1, 3) for r in requests}
        size = {p: rng.randint(1, 4) if "pair sizes" in features else own[p[0]] for p in value}
    share = sum(demand.values()) * (2 if size else 1) / len(services)
    share *= 0.7 if "unserved" in features else 1.6 if "closing" in features else 1.1
    capacity = {s: round(share * rng.uniform(0.7, 1.5) + 0.5) for s in services}
    provider = {s: f"p{rng.randrange(3)}" for s in services}
    case = Case(demand, provider, capacity, value, size)
    case.each, case.may_close = "each" in features, "closing" in features
    case.maximize, case.allow_unserved = "costs" not in features, "unserved" in features
    if "closing" in features:
        case.min_load = {s: rng.randint(0, capacity[s] + (rng.random() < 0.1)) for s in services}
    elif "minimums" in features:
        case.min_load = {s: rng.choice([0, 0, 1, 2]) for s in services}
    if "per provider" in features:
        case.per_provider = rng.choice([1, 1, 2])
    if "provider limits" in features:
        owner = rng.choice(list(provider.values()))
        seats = sum(capacity[s] for s in services if provider[s] == owner)
        case.provider_capacity = {owner: max(0, seats - rng.randint(1, 2))}
    if "rules" in features:
        ruled = rng.sample(sorted(value), min(len(value), 3))
        cut = rng.randint(1, 2)
        case.pins, case.forbids = ruled[:cut], ruled[cut:]
    if "budget" in features:
        case.fee = {pair: rng.randint(0, 4) for pair in value}
        case.budget = round(sum(demand.values()) * rng.uniform(1.3, 2.4))
    return case
