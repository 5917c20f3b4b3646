"""The inputs of the engine's benchmark. The generated ones take a seed."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist

import fass_pyomo as fass
from benchmarks import shapes
from benchmarks.common import data_path
from fass_pyomo.common.arrays import Floats

Maker = Callable[[int], Any]


def uniform(n: int) -> Maker:
    return lambda seed: np.random.default_rng(seed).random((n, n))


def geometric(n: int) -> Maker:
    """Distances between two sets of random points in the unit square."""
    return lambda seed: cdist(*np.random.default_rng(seed).random((2, n, 2)))


def integers(n: int) -> Maker:
    return lambda seed: np.random.default_rng(seed).integers(1, 101, (n, n)).astype(float)


def priced(requests: int, services: int) -> Maker:
    """Minus the payments of equation (2), with every request allowed every service."""

    def make(seed: int) -> Floats:
        problem = fass.generate(requests, providers=1, services=services, seed=seed)
        return -problem.values.reshape(requests, services)

    return make


def sparse(requests: int, options: int = 10) -> Maker:
    """Uniform costs on random options among 1.2 services for each request."""

    def make(seed: int) -> csr_array:
        rng, services = np.random.default_rng(seed), requests * 6 // 5
        # Sorted draws plus 0, 1, 2, … are distinct.
        draws = np.sort(rng.integers(services - options, size=(requests, options)), axis=1)
        columns = (draws + np.arange(options)).ravel().astype(np.int32)
        starts = np.arange(0, len(columns) + 1, options, dtype=np.int32)
        return csr_array((1 - rng.random(len(columns)), columns, starts), (requests, services))

    return make


def capacitated(requests: int) -> Maker:
    return lambda seed: shapes.priced(requests, np.random.default_rng(seed)).problem


def product(n: int) -> Maker:
    return lambda seed: np.outer(np.arange(1.0, n + 1), np.arange(1.0, n + 1))


def all_equal(n: int) -> Maker:
    return lambda seed: np.ones((n, n))


def chain(n: int) -> Maker:
    """Row i may take columns i - 1, i and i + 1 of a ring, so that paths are as long as can be."""

    def make(seed: int) -> csr_array:
        row = np.repeat(np.arange(n, dtype=np.int32), 3)
        column = (row + np.tile(np.arange(-1, 2, dtype=np.int32), n)) % n
        return csr_array((1 - np.random.default_rng(seed).random(3 * n), (row, column)))

    return make


def real_matrices() -> dict[str, Floats]:
    found = {}
    if path := data_path("data/wsdream/rtMatrix.txt"):
        times = np.loadtxt(path)
        found["WS-DREAM 339 × 5,825"] = np.where(times < 0, np.inf, times)
    if path := data_path("data/wsdream/rt_300x500.txt"):
        found["WS-DREAM 300 × 500"] = np.loadtxt(path)
    if path := data_path("data/planetlab/rtt_490x490.txt"):
        found["PlanetLab 490²"] = times = np.loadtxt(path)
        np.fill_diagonal(times, np.inf)
    for n in (100, 500, 700):
        if path := data_path(f"data/orlib/assign{n}.txt"):
            numbers = np.array(path.read_text().split(), dtype=float)
            found[f"OR-Library {n}²"] = numbers[1:].reshape(n, n)
    return found
