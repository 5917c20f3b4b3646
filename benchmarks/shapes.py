"""Problems of many shapes, at any number of requests. Each is seeded, and has a valid answer."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import fass_pyomo as fass
from fass_pyomo.common.arrays import Floats, Ints
from fass_pyomo.parts import UNLIMITED, Pairs, Providers, Requests, Services, pair_keys

OPTIONS = 5


class Shape(NamedTuple):
    problem: fass.Problem
    options: dict[str, Any]
    """Keyword arguments of `solve`."""


def overload(n: int, rng: np.random.Generator, seats: int = 1) -> Shape:
    services = max(2, n * 7 // (10 * seats))
    wishes = rng.integers(services, size=(n, OPTIONS))
    problem = from_wishes(wishes, rng.random(wishes.shape), np.full(services, seats))
    return Shape(problem, {"allow_unserved": True})


def overload_in_ranks(n: int, rng: np.random.Generator) -> Shape:
    services = max(2, n * 7 // 100)
    wishes = _unequal_wishes(n, services, 0.7, rng)
    return Shape(from_wishes(wishes, _ranks(n), np.full(services, 10)), {"allow_unserved": True})


def popular(n: int, rng: np.random.Generator, services: int = 100) -> Shape:
    """The service in place k is wanted 1/k as often as the first."""
    wishes = _unequal_wishes(n, services, 1.0, rng)
    wishes[:, -1] = np.arange(n) % services
    return Shape(
        from_wishes(wishes, _ranks(n), np.full(services, n * 11 // (10 * services) + 1)), {}
    )


def popular_by_score(n: int, rng: np.random.Generator) -> Shape:
    return Shape(_with_distinct_costs(popular(n, rng).problem, rng), {})


def popular_with_seed(n: int, rng: np.random.Generator) -> Shape:
    return Shape(popular(n, rng).problem, {"seed": 1})


def all_equal(n: int, rng: np.random.Generator) -> Shape:
    wishes = _planted(n, n, rng)
    return Shape(from_wishes(wishes, np.ones(wishes.shape), np.ones(n, int)), {})


def tight(n: int, rng: np.random.Generator) -> Shape:
    return Shape(_with_distinct_costs(all_equal(n, rng).problem, rng), {})


def tight_in_ranks(n: int, rng: np.random.Generator) -> Shape:
    return Shape(from_wishes(_planted(n, n, rng), _ranks(n), np.ones(n, int)), {})


def huge(n: int, rng: np.random.Generator, levels: int = 2**50) -> Shape:
    wishes = _planted(n, 8, rng)
    cost = rng.integers(levels, size=wishes.shape).astype(float)
    return Shape(from_wishes(wishes, cost, np.full(8, n // 8 + 1)), {})


def huge_with_previous(n: int, rng: np.random.Generator) -> Shape:
    problem = huge(n, rng, levels=3).problem
    return Shape(problem, {"previous": fass.solve(problem, method="random")})


def fallback(n: int, rng: np.random.Generator) -> Shape:
    """Small services with seats for half, and one poor service with room for all."""
    services = max(2, n // 10)
    wishes, cost = rng.integers(services, size=(n, OPTIONS)), rng.random((n, OPTIONS))
    wishes[:, -1], cost[:, -1] = services, cost[:, -1] + 0.5
    return Shape(from_wishes(wishes, cost, np.append(np.full(services, 5), n)), {})


def provider_limits(n: int, rng: np.random.Generator) -> Shape:
    services = 10 * (n // 50 + 1)
    wishes = _planted(n, services, rng)
    problem = from_wishes(wishes, rng.random(wishes.shape), np.full(services, 8))
    owned = replace(problem.services, provider=np.arange(services) % 10)
    limits = Providers(_names("p", 10), np.full(10, n // 10 + 1))
    return Shape(replace(problem, services=owned, providers=limits), {})


def minimum_loads(n: int, rng: np.random.Generator) -> Shape:
    services = max(2, n // 10)
    wishes = _unequal_wishes(n, services, 0.7, rng)
    wishes[:, -1] = np.arange(n) % services
    problem = from_wishes(wishes, rng.integers(100, size=wishes.shape), np.full(services, 14))
    loaded = replace(problem.services, min_load=np.full(services, min(8, n // services)))
    return Shape(replace(problem, services=loaded), {})


def nearby(n: int, rng: np.random.Generator) -> Shape:
    """Distances to the five nearest sites of a square grid, with a tenth of the seats spare."""
    side = max(2, round((n / 10) ** 0.5))
    home = np.column_stack(np.divmod(rng.permutation(n) % side**2, side))
    sites = home[:, None] + np.array([(0, 0), (0, 1), (1, 0), (0, -1), (-1, 0)])
    cost = np.linalg.norm(sites - (home + rng.normal(0, 0.7, (n, 2)))[:, None], axis=2)
    capacity = np.full(side**2, n * 11 // (10 * side**2) + 1)
    return Shape(from_wishes(sites % side @ [side, 1], cost, capacity), {})


def shared_quality(n: int, rng: np.random.Generator) -> Shape:
    """All agree on how good each service is."""
    services = max(2, n // 10)
    wishes = _planted(n, services, rng)
    capacity = np.full(services, n * 12 // (10 * services) + 1)
    return Shape(from_wishes(wishes, rng.random(services)[wishes], capacity), {})


def size_times_slowness(n: int, rng: np.random.Generator) -> Shape:
    problem = shared_quality(n, rng).problem
    pairs = problem.candidates
    pairs = replace(pairs, measure=pairs.measure * rng.random(n)[pairs.request])
    return Shape(replace(problem, candidates=pairs), {})


def priced(n: int, rng: np.random.Generator) -> Shape:
    """A service of 60 seats for each 50 requests, who may use 3 providers of 10 services."""
    sizes: Any = {"providers": n // 500 + 1, "services": max(2, n // 50), "access": 3}
    return Shape(fass.generate(n, seed=int(rng.integers(1000)), capacity=60, **sizes), {})


SHAPES: dict[str, Callable[[int, np.random.Generator], Shape]] = {
    "seats for 70%": overload,
    "seats for 70%, in services of 7": lambda n, rng: overload(n, rng, seats=7),
    "seats for 70%, ranks": overload_in_ranks,
    "100 unequal services, ranks": popular,
    "100 unequal services, scores": popular_by_score,
    "100 unequal services, ranks, seed": popular_with_seed,
    "many unequal services, ranks": lambda n, rng: popular(n, rng, max(2, n // 20)),
    "no spare seat, all equal": all_equal,
    "no spare seat, ranks": tight_in_ranks,
    "no spare seat, scores": tight,
    "8 huge services, previous": huge_with_previous,
    "8 huge services, scores": huge,
    "one fallback for all": fallback,
    "10 providers at their limits": provider_limits,
    "minimum loads": minimum_loads,
    "nearby sites": nearby,
    "shared quality": shared_quality,
    "size times slowness": size_times_slowness,
    "priced, capacity 60": priced,
}


def _planted(n: int, services: int, rng: np.random.Generator) -> Ints:
    """Random wishes, of which one in each row fills the services evenly."""
    wishes = rng.integers(services, size=(n, OPTIONS))
    wishes[:, 0] = rng.permutation(n) % services
    return rng.permuted(wishes, axis=1)


def _unequal_wishes(n: int, services: int, power: float, rng: np.random.Generator) -> Ints:
    weight = np.arange(1, services + 1) ** -power
    return rng.choice(services, size=(n, OPTIONS), p=weight / weight.sum())


def _ranks(n: int) -> Floats:
    return np.tile(np.arange(1.0, OPTIONS + 1), (n, 1))


def _with_distinct_costs(problem: fass.Problem, rng: np.random.Generator) -> fass.Problem:
    pairs = replace(problem.candidates, measure=rng.random(len(problem.candidates)))
    return replace(problem, candidates=pairs)


def from_wishes(wishes: Ints, cost: Any, capacity: Ints) -> fass.Problem:
    """A service that a request names twice counts once."""
    request = np.arange(len(wishes), dtype=np.int32).repeat(wishes.shape[1])
    kept = np.unique(pair_keys(request, wishes.ravel()), return_index=True)[1]
    service, nothing = wishes.ravel()[kept].astype(np.int32), np.zeros_like(capacity)
    return fass.Problem(
        Requests(_names("r", len(wishes))),
        Services(_names("s", len(capacity)), nothing, capacity, nothing),
        Providers(pd.Index([""]), np.array([UNLIMITED])),
        Pairs(request[kept], service, cost.ravel()[kept].astype(float)),
        "cost",
    )


def _names(letter: str, count: int) -> pd.Index:
    return letter + pd.RangeIndex(count).astype(str)
