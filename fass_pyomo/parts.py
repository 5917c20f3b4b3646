"""The parts of a problem: its requests, services, providers and pairs, as parallel arrays."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from fass_pyomo.common.arrays import Bools, Floats, Ints, positions
from fass_pyomo.common.pickling import Pickled

UNLIMITED = 2**40
"""The capacity of a provider that has no limit, and the most that any capacity is stored as."""

NO_PROVIDER = ""
"""The provider's name for a service that was given none."""


@dataclass(frozen=True, eq=False)
class Requests(Pickled):
    """Who must be served. `max_qos` is +inf and `min_qos` -inf for a request with no such limit."""

    names: pd.Index
    base_payment: Floats | None = None
    bonus: Floats | None = None
    reference_qos: Floats | None = None
    max_qos: Floats | None = None
    min_qos: Floats | None = None
    demand: Ints | None = None
    """How many different services each one gets, 1 or more. None means one each."""

    def __len__(self) -> int:
        return len(self.names)


@dataclass(frozen=True, eq=False)
class Services(Pickled):
    """What can serve. `provider` indexes `Providers`; a name is unique within its provider."""

    names: pd.Index
    provider: Ints
    capacity: Ints
    min_load: Ints

    def __len__(self) -> int:
        return len(self.names)


@dataclass(frozen=True, eq=False)
class Providers(Pickled):
    """Who owns the services. `capacity` limits all of a provider's services together."""

    names: pd.Index
    capacity: Ints

    def __len__(self) -> int:
        return len(self.names)

    @property
    def limits(self) -> dict[str, int]:
        """The capacity of each provider that has one."""
        limited = self.capacity < UNLIMITED
        return dict(zip(self.names[limited], self.capacity[limited].tolist(), strict=True))


@dataclass(frozen=True, eq=False)
class Pairs(Pickled):
    """(request, service) pairs, sorted by request and then by service, with none twice.

    `measure` is the pair's QoS, score or cost. The lists of rules leave it empty.
    """

    request: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int32))
    service: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int32))
    measure: Floats = field(default_factory=lambda: np.empty(0))
    size: Ints | None = None
    """The seats that each pair takes, 1 or more. None means one each."""

    def __len__(self) -> int:
        return len(self.request)

    def where(self, keep: Bools) -> Pairs:
        """Return the pairs that `keep` marks."""
        size = None if self.size is None else self.size[keep]
        return Pairs(self.request[keep], self.service[keep], self.measure[keep], size)

    def find(self, request: Ints, service: Ints) -> Ints:
        """Return the position of each given pair, or -1 for one that is not here."""
        return positions(pair_keys(self.request, self.service), pair_keys(request, service))


def pair_keys(request: Ints, service: Ints) -> Ints:
    """Return one number for each pair, which sorts as the pairs do."""
    return (request.astype(np.int64) << 32) + service
