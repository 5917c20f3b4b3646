"""The fairest lottery by an LP in fractions, with a weight for each enumerated assignment.

Nothing here uses the package. The cases are those of `tests/packing/oracles.py`.
"""

import itertools
import random
from fractions import Fraction

from tests.lexicographic.oracles import maximum
from tests.packing.oracles import NUMBERS, Case

FEATURES = ("minimums", "provider limits", "rules", "unserved", "demands")
VALUES = {**NUMBERS, "thirds": lambda rng: rng.randint(0, 6) / 3, "ranks": None}


def random_case(seed, values=None, size=5):
    """Each subset of FEATURES in turn. Many requests copy another's options, or nearly."""
    rng = random.Random(seed)
    features = {name for bit, name in enumerate(FEATURES) if seed >> bit & 1}
    value = VALUES[values or rng.choice(["ties", "ranks", "ranks", "tenths", "thirds", "reals"])]
    several = "demands" in features and "unserved" not in features
    requests = [f"r{k}" for k in range(rng.randint(2, size - several))]
    services = [f"s{k}" for k in range(rng.randint(2 + several, size - 1 + several))]
    case = Case({}, {s: rng.choice("pq") for s in services}, {}, {}, each=True)
    case.maximize, case.allow_unserved = rng.random() < 0.5, "unserved" in features
    own, demand = {}, 1
    for request in requests:
        if not own or rng.random() < 0.5:
            listed = rng.sample(services, rng.randint(2, min(len(services), 4)))
            own = {s: value(rng) if value else place for place, s in enumerate(listed, 1)}
            demand = rng.randint(1, 2) if several else 1
        elif rng.random() < 0.4:
            own = own | {rng.choice(services): value(rng) if value else rng.randint(1, 4)}
        case.demand[request] = demand
        case.value |= {(request, service): number for service, number in own.items()}
    seats = sum(case.demand.values()) // len(services)
    case.capacity = {
        s: seats + rng.randint(0, 1) + (not case.allow_unserved) * rng.randint(0, 1)
        for s in services
    }
    if several and rng.random() < 0.5:
        case.per_provider = 1
    if "minimums" in features:
        case.min_load = {s: rng.randint(0, min(1, case.capacity[s])) for s in services}
    if "provider limits" in features:
        case.provider_capacity = {case.provider[services[0]]: rng.randint(1, len(requests))}
    if "rules" in features:
        first, second = rng.sample(sorted(case.value), 2)
        case.pins, case.forbids = [first], [second]
    return case


def feasible_cases(count, first=0, **options):
    cases = (random_case(seed, **options) for seed in itertools.count(first))
    return itertools.islice((case for case in cases if 0 < len(case.assignments()) <= 80), count)


def fairest_lottery(case, assignments):
    """Return each request's chance of being served, and its expected value if it can be."""
    requests, sign = list(case.demand), 1 if case.maximize else -1

    def mean(request, own):
        return sum(Fraction(case.value[request, s]) for s in own) / case.demand[request]

    columns = {tuple((bool(a[r]), sign * mean(r, a[r])) for r in requests) for a in assignments}
    columns = sorted(own for own in columns if not any(_beats(other, own) for other in columns))
    rows = [([1] * len(columns), 1), ([-1] * len(columns), -1)]
    served = _leximin({r: [c[k][0] for c in columns] for k, r in enumerate(requests)}, rows)
    gains = {r: [c[k][1] / served[r] for c in columns] for k, r in enumerate(requests) if served[r]}
    return served, {request: sign * gain for request, gain in _leximin(gains, rows).items()}


def _beats(one, other):
    """Whether the same requests are served, none is worse off, and some are better off."""
    return one != other and all(
        a[0] == b[0] and a[1] >= b[1] for a, b in zip(one, other, strict=True)
    )


def _leximin(gains, rows):
    """Raise a floor, and test each gain by itself against it. `rows` gets the floors."""
    levels = {}
    while free := {name: own for name, own in gains.items() if name not in levels}:
        wide = [([*numbers, 0, 0], most) for numbers, most in rows]
        wide += [([*(-c for c in own), 1, -1], 0) for own in free.values()]
        floor = maximum([0] * len(rows[0][0]) + [1, -1], wide)
        rows += [([-c for c in own], -floor) for own in free.values()]
        levels |= {name: floor for name, own in free.items() if maximum(own, rows) == floor}
    return levels
