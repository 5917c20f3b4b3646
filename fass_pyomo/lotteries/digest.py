"""The digest of a lottery's input, and the assignment that a seed draws.

People publish both, so no release may change what these functions return.
"""

import hashlib
import json
from bisect import bisect_right
from fractions import Fraction
from itertools import accumulate

import numpy as np

from fass_pyomo.common.arrays import Floats
from fass_pyomo.common.choices import OBJECTIVE_NEEDS
from fass_pyomo.lotteries.numbers import is_computed
from fass_pyomo.network.network import Network
from fass_pyomo.network.reductions import by_names
from fass_pyomo.parts import pair_keys
from fass_pyomo.problem import Problem


def input_digest(problem: Problem, among: str, allow_unserved: bool) -> str:
    """Return SHA-256 of all that decides a lottery, whatever the files' form and order."""
    network, services = by_names(Network.of(problem), problem), problem.services
    place = np.argsort(network.request_origin), np.argsort(network.service_origin)
    pins = pair_keys(place[0][problem.pins.request], place[1][problem.pins.service])
    heading = [
        *(among, allow_unserved, bool(problem.maximize)),
        None if network.per_provider is None else network.per_provider[network.provider].tolist(),
        problem.requests.names[network.request_origin].tolist(),
        problem.providers.names[services.provider[network.service_origin]].tolist(),
        services.names[network.service_origin].tolist(),
    ]
    bounds = network.capacity, network.min_load, network.provider_capacity[network.provider]
    whole = *bounds, network.demands, np.sort(pins), network.request, network.service
    reals = [network.cost]
    if is_computed(problem):
        columns = (getattr(problem.requests, name) for name in OBJECTIVE_NEEDS[problem.value_name])
        reals += [own[network.request_origin] for own in columns]
        reals.append(problem.pairs.measure[network.origin])
    digest = hashlib.sha256(json.dumps(heading, default=str).encode())
    for part in (
        *(own.astype("<i8") for own in whole),
        *((own + 0.0).astype("<f8") for own in reals),
    ):
        digest.update(len(part).to_bytes(8, "little") + part.tobytes())
    return digest.hexdigest()


def seed_number(digest: str, seed: int) -> int:
    """Return a number below 2^256 that nobody can know without both."""
    return int(hashlib.sha256(f"{digest}:{seed}".encode()).hexdigest(), 16)


def drawn(weights: Floats, digest: str, seed: int) -> int:
    """Return the place of the assignment that a seed draws."""
    ends = list(accumulate(map(Fraction, weights.tolist())))
    return bisect_right(ends, ends[-1] * Fraction(seed_number(digest, seed), 2**256))
