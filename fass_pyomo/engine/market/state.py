"""The arrays that the kernels work on."""

from typing import NamedTuple

import numpy as np

from fass_pyomo.common.arrays import Bools, Floats, Ints

NONE = -1


class Offers(NamedTuple):
    """A problem. Each request's pairs start with its pins, and then run from the best gain down."""

    start: Ints
    """Request r owns the pairs from `start[r]` up to `start[r + 1]`."""
    first_slot: Ints
    """The same for its slots, of which it has one for each service that it gets."""
    pins: Ints
    optional: Bools
    """Marks the requests that may go unserved."""
    service: Ints
    size: Ints
    gain: Floats
    provider: Ints
    group: Ints
    """A request has at most `per_group` services of one group."""
    per_group: int
    lower: Ints
    upper: Ints
    """Bounds on the load of each resource: the services, and then the providers."""
    may_close: bool
    in_totals: bool


class Terms(NamedTuple):
    """What is asked: floors on the outcomes, and bands in which a few may stay below theirs."""

    floor: Floats
    in_pool: Bools
    """Marks the requests that may use the bands."""
    band: Floats
    """The floor of each band, from the lowest up. Minus infinity is the band of the unserved."""
    room: Ints
    toll: Floats
    """What each pair costs on top of its seats. Empty if none does."""


class Holdings(NamedTuple):
    """An assignment, which may overfill a resource or a band."""

    pair: Ints
    """What each slot holds, or NONE."""
    band: Ints
    """The band that each slot counts in, or NONE. A total counts in its request's first slot."""
    load: Ints
    used: Ints
    """The load of each band."""


class Prices(NamedTuple):
    seat: Floats
    """Of each resource. A negative price rewards the filling of a minimum load."""
    band: Floats


class Scratch(NamedTuple):
    """Room to work on one request. All but `cost` go by place in a list of its pairs."""

    cost: Floats
    kept: Ints
    key: Floats
    reach: Floats
    trial: Ints
    found: Ints
    best: Ints
    sums: Floats
    work: Ints
    """One number: the steps taken so far, which stand in for time so that results repeat."""

    @classmethod
    def of(cls, offers: Offers) -> "Scratch":
        size = int(max(np.diff(offers.start).max(), np.diff(offers.first_slot).max())) + 2
        cost, key, reach = np.zeros((3, size))
        kept, trial, found, best = np.zeros((4, size), dtype=np.int64)
        work = np.zeros(1, dtype=np.int64)
        return cls(cost, kept, key, reach, trial, found, best, np.zeros((3, size)), work)
