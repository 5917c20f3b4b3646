"""The paper's linear program, as an abstract Pyomo model."""

import math
from collections import defaultdict

import pyomo.environ as pyo

from fass_pyomo.backends.linear import Model
from fass_pyomo.model.general import declare_general_rules
from fass_pyomo.model.sums import between


def abstract_model(*, lambdas: bool = True, binary: bool = False, general: bool = False) -> Model:
    """Return the paper's problem (21), with capacities. One solve of it is one round only.

        min   Σ K0[n,i,j] λ0[n,i,j] + K1[n,i,j] λ1[n,i,j]                (21)
        s.t.  Σ_{i,j} x[n,i,j] = 1                  for each request n    (5)
              min_load ≤ Σ_n x[n,i,j] ≤ capacity    for each service i,j  (6)
              Σ_{n,j} x[n,i,j] ≤ provider_capacity  for each provider i
              λ0[n,i,j] + λ1[n,i,j] = 1                                   (19)
              x[n,i,j] = λ1[n,i,j]                                        (20)

    ========  ====================  ==================================================
    symbol    attribute             meaning
    ========  ====================  ==================================================
    𝒩, ℳ      N, M                  requests, providers
    S_n, C_i  S[n], C[i]            providers that n may use, services of provider i
    Θ         PAIRS                 allowed (n, i, j); by default all that S and C give
    a, b      a[n], b[n]            base payment, bonus
    Q(ref)    q_ref[n]              reference QoS
    Q         Q[i,j], qos[n,i,j]    a service's QoS, and as request n measures it
    π         payment[n,i,j]        equation (2)
    ϖ         value[n,i,j]          what is made fair; by default the payment
    x         x[n,i,j]              1 if request n gets service j of provider i
    λ         lambda0, lambda1      the weights of the λ-technique
    ========  ====================  ==================================================

    Requests in OPTIONAL have a variable `unserved[n]` as one more term of (5).

    Parameters
    ----------
    lambdas
        False substitutes λ1 = x and λ0 = 1 - x, which drops (19) and (20) and leaves the objective
        for each round to set.
    binary
        True keeps constraint (7), x ∈ {0, 1}, which the paper relaxes to (11).
    general
        True adds demands, sizes and services that may close, as `model/general.py` writes them.
    """
    model = pyo.AbstractModel(name="FASS")
    _declare_sets(model)
    _declare_parameters(model)
    _declare_assignment(model, pyo.Binary if binary else pyo.NonNegativeReals)
    (declare_general_rules if general else _declare_rules)(model)
    if lambdas:
        _declare_lambda_form(model)
    else:
        model.objective = pyo.Objective(expr=0)
    model.fixing = pyo.ConstraintList(doc="What the rounds so far have settled")
    return model


def _declare_sets(model: Model) -> None:
    model.N = pyo.Set(dimen=1, doc="Requests")
    model.M = pyo.Set(dimen=1, doc="Providers")
    model.C = pyo.Set(model.M, dimen=1, doc="The services of each provider")
    model.S = pyo.Set(model.N, within=model.M, doc="The providers that each request may use")
    model.OPTIONAL = pyo.Set(within=model.N, initialize=(), doc="Requests that may go unserved")
    model.SERVICES = pyo.Set(dimen=2, initialize=lambda m: [(i, j) for i in m.M for j in m.C[i]])
    model.PAIRS = pyo.Set(
        dimen=3, initialize=lambda m: [(n, i, j) for n in m.N for i in m.S[n] for j in m.C[i]]
    )

    @model.BuildAction()
    def complete_sets(m: Model) -> None:
        # The data may list SERVICES and PAIRS instead of C and S.
        for groups, members in ((m.C, m.SERVICES), (m.S, dict.fromkeys(p[:2] for p in m.PAIRS))):
            for owner, member in members:
                if member not in groups[owner]:
                    groups[owner].add(member)


def _declare_parameters(model: Model) -> None:
    # A problem of scores has neither QoS nor prices, so there both are NaN.
    def shared_qos(m: Model, n: str, i: str, j: str) -> float:
        return m.Q[i, j] if (i, j) in m.Q else math.nan  # noqa: SIM401 (a Param has no get)

    def equation_2(m: Model, n: str, i: str, j: str) -> float:
        if not (n in m.a and n in m.b and n in m.q_ref):
            return math.nan
        return m.a[n] + m.b[n] * (1 - m.qos[n, i, j] / m.q_ref[n])

    model.a = pyo.Param(model.N, domain=pyo.Reals)
    model.b = pyo.Param(model.N, domain=pyo.NonNegativeReals)
    model.q_ref = pyo.Param(model.N, domain=pyo.PositiveReals)
    model.Q = pyo.Param(model.SERVICES, domain=pyo.NonNegativeReals)
    model.qos = pyo.Param(model.PAIRS, domain=pyo.Any, default=shared_qos)
    model.payment = pyo.Param(model.PAIRS, domain=pyo.Any, default=equation_2)
    model.value = pyo.Param(model.PAIRS, domain=pyo.Any, default=lambda m, *pair: m.payment[pair])
    model.sign = pyo.Param(domain=pyo.Integers, default=1, doc="-1 if a lower value is better")
    model.capacity = pyo.Param(model.SERVICES, domain=pyo.NonNegativeIntegers, default=1)
    model.min_load = pyo.Param(model.SERVICES, domain=pyo.NonNegativeIntegers, default=0)
    model.provider_capacity = pyo.Param(model.M, domain=pyo.NonNegativeIntegers)


def _declare_assignment(model: Model, domain: Model) -> None:
    model.x = pyo.Var(model.PAIRS, domain=domain)
    model.unserved = pyo.Var(model.OPTIONAL, domain=domain)

    @model.BuildAction()
    def group_variables(m: Model) -> None:
        # One pass over the pairs, where a filter in each rule would make one for each row.
        m.of_request, m.of_service = defaultdict(list), defaultdict(list)
        for (n, i, j), x in m.x.items():
            m.of_request[n].append(x)
            m.of_service[i, j].append(x)
        for n, unserved in m.unserved.items():
            m.of_request[n].append(unserved)


def _declare_rules(model: Model) -> None:
    @model.Constraint(model.N, doc="(5)")
    def one_service_each(m: Model, n: str) -> Model:
        return between(1, m.of_request[n], 1)

    @model.Constraint(model.SERVICES, doc="(6)")
    def service_load(m: Model, i: str, j: str) -> Model:
        most = min(m.capacity[i, j], max(len(m.N), m.min_load[i, j]))  # solvers dislike huge bounds
        return between(m.min_load[i, j], m.of_service[i, j], most)

    @model.Constraint(model.M)
    def provider_load(m: Model, i: str) -> Model:
        if i not in m.provider_capacity:
            return pyo.Constraint.Skip
        return between(0, [x for j in m.C[i] for x in m.of_service[i, j]], m.provider_capacity[i])


def _declare_lambda_form(model: Model) -> None:
    def unchosen_weight(m: Model, n: str, i: str, j: str) -> float:
        # Without prices any constant will do: by (5), a request's λ0 always add up the same.
        return m.K ** -(m.a[n] + m.b[n]) if n in m.a and n in m.b else 0.0

    def chosen_weight(m: Model, n: str, i: str, j: str) -> float:
        return m.K ** -(m.sign * m.value[n, i, j])

    model.K = pyo.Param(domain=pyo.NonNegativeReals, initialize=lambda m: float(len(m.PAIRS)))
    model.K0 = pyo.Param(model.PAIRS, domain=pyo.Any, initialize=unchosen_weight)
    model.K1 = pyo.Param(model.PAIRS, domain=pyo.Any, initialize=chosen_weight)
    model.lambda0 = pyo.Var(model.PAIRS, domain=pyo.NonNegativeReals)
    model.lambda1 = pyo.Var(model.PAIRS, domain=pyo.NonNegativeReals)

    @model.Constraint(model.PAIRS, doc="(19)")
    def lambdas_sum_to_one(m: Model, n: str, i: str, j: str) -> Model:
        return m.lambda0[n, i, j] + m.lambda1[n, i, j] == 1

    @model.Constraint(model.PAIRS, doc="(20)")
    def x_is_lambda1(m: Model, n: str, i: str, j: str) -> Model:
        return m.x[n, i, j] == m.lambda1[n, i, j]

    @model.Objective(sense=pyo.minimize, doc="(21)")
    def objective(m: Model) -> Model:
        return sum(m.K0[p] * m.lambda0[p] + m.K1[p] * m.lambda1[p] for p in m.PAIRS)
