"""The rules of the abstract model where requests have demands and sizes, and services may close.

    Σ_{i,j} x[n,i,j] = d[n] (1 - unserved[n])        for each request n
    Σ_j x[n,i,j] ≤ per_provider[i]                   for each request n and provider i
    min_load y ≤ Σ_n w[n,i,j] x[n,i,j] ≤ capacity y  for each service i,j
    Σ_{n,j} w[n,i,j] x[n,i,j] ≤ provider_capacity    for each provider i
    x[n,i,j] ≤ y[i,j]
    x[n,i,j] = 1                                     for each pair in PINNED

======  ===========  ==================================================
symbol  attribute    meaning
======  ===========  ==================================================
d       demand[n]    how many different services request n gets
w       size[n,i,j]  the seats that it takes on service j of provider i
y       runs[i,j]    0 if a service in CLOSABLE has nobody; otherwise 1
======  ===========  ==================================================

These names are declared only on demand, since a user's side constraints may have them already.
"""

from collections import defaultdict

import pyomo.environ as pyo

from fass_pyomo.backends.linear import Model
from fass_pyomo.model.sums import between

LOAD_RULES = ("service_load", "running_minimum", "provider_load")
"""The constraints whose numbers are sizes."""


def declare_general_rules(model: Model) -> None:
    """Take the place of (5) and (6)."""
    model.CLOSABLE = pyo.Set(within=model.SERVICES, dimen=2, initialize=())
    model.PINNED = pyo.Set(within=model.PAIRS, dimen=3, initialize=())
    model.demand = pyo.Param(model.N, domain=pyo.PositiveIntegers, default=1)
    model.size = pyo.Param(model.PAIRS, domain=pyo.PositiveIntegers, default=1)
    model.per_provider = pyo.Param(model.M, domain=pyo.PositiveIntegers)
    model.runs = pyo.Var(model.CLOSABLE, domain=pyo.Binary)

    @model.BuildAction()
    def group_seats(m: Model) -> None:
        m.seats_of, m.most_seats, m.with_provider = (
            defaultdict(list),
            defaultdict(int),
            defaultdict(list),
        )
        sizes, limited = m.size.extract_values_sparse(), set(m.per_provider.sparse_keys())
        for (n, i, j), x in m.x.items():
            x.setub(1)
            size = sizes.get((n, i, j), 1)
            m.seats_of[i, j].append(x if size == 1 else size * x)
            m.most_seats[i, j] += size
            if i in limited:
                m.with_provider[n, i].append(x)

    model.GROUPS = pyo.Set(dimen=2, initialize=lambda m: list(m.with_provider))
    model.GATED = pyo.Set(
        dimen=3, initialize=lambda m: [p for p in m.PAIRS if p[1:] in m.runs] if m.runs else []
    )
    _declare_requests(model)
    _declare_loads(model)


def _declare_requests(model: Model) -> None:
    @model.Constraint(model.N)
    def demand_met(m: Model, n: str) -> Model:
        terms, demand = m.of_request[n], m.demand[n]
        if n in m.OPTIONAL:  # `unserved` is the last of them
            terms = [*terms[:-1], demand * m.unserved[n]]
        return between(demand, terms, demand)

    @model.Constraint(model.GROUPS)
    def spread_over_providers(m: Model, n: str, i: str) -> Model:
        if m.per_provider[i] >= min(m.demand[n], len(m.with_provider[n, i])):
            return pyo.Constraint.Skip
        return between(0, m.with_provider[n, i], m.per_provider[i])

    @model.Constraint(model.PINNED)
    def pin(m: Model, n: str, i: str, j: str) -> Model:
        return m.x[n, i, j] == 1


def _declare_loads(model: Model) -> None:
    @model.Constraint(model.SERVICES)
    def service_load(m: Model, i: str, j: str) -> Model:
        least, seats = m.min_load[i, j], m.seats_of[i, j]
        most = min(m.capacity[i, j], max(m.most_seats[i, j], least))
        if (i, j) not in m.CLOSABLE:
            return between(least, seats, most)
        if not seats:
            return pyo.Constraint.Skip
        return pyo.quicksum(seats) <= min(most, m.most_seats[i, j]) * m.runs[i, j]

    @model.Constraint(model.CLOSABLE)
    def running_minimum(m: Model, i: str, j: str) -> Model:
        least = min(m.min_load[i, j], m.most_seats[i, j] + 1)
        return pyo.quicksum(m.seats_of[i, j]) >= least * m.runs[i, j]

    @model.Constraint(model.GATED, doc="Implied by service_load, but it tightens the LP")
    def only_if_running(m: Model, n: str, i: str, j: str) -> Model:
        return m.x[n, i, j] <= m.runs[i, j]

    @model.Constraint(model.M)
    def provider_load(m: Model, i: str) -> Model:
        most = sum(m.most_seats[i, j] for j in m.C[i])
        if i not in m.provider_capacity or m.provider_capacity[i] >= most:
            return pyo.Constraint.Skip
        return between(
            0, [seats for j in m.C[i] for seats in m.seats_of[i, j]], m.provider_capacity[i]
        )
