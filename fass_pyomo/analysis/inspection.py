"""A problem's size, components, feasibility and structure."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fass_pyomo.analysis.asking import Question
from fass_pyomo.common.clock import Clock
from fass_pyomo.common.phrases import counted, listed
from fass_pyomo.common.pickling import Pickled
from fass_pyomo.errors import InfeasibleError
from fass_pyomo.limits import DEFAULT_LIMITS, Limits
from fass_pyomo.network.flow import components
from fass_pyomo.outcomes import in_totals
from fass_pyomo.parts import Pairs
from fass_pyomo.problem import Problem
from fass_pyomo.reading.constraints import ConstraintSource

_TOTALS = "the totals"
_TESTED_PAIRS = 100_000
"""Without side constraints all rows come from the same rules, so part of a model shows them all."""


@dataclass(frozen=True)
class Inspection(Pickled):
    """What `check` found."""

    requests: int
    providers: int
    services: int
    pairs: int
    components: int
    """Groups of requests that share no service with each other."""
    feasible: bool
    diagnosis: str
    """Why it is infeasible, if it is."""
    unimodular: bool
    """Whether the model has the structure that makes the LP integral."""
    breaking_rows: list[str]
    tested_pairs: int
    how_read: list[str] = field(default_factory=list)
    """The shape of the input, the role of each column, and what was skipped or merged."""

    def __str__(self) -> str:
        sizes = (
            counted(getattr(self, f"{n}s"), n) for n in ("request", "service", "provider", "pair")
        )
        structure = "totally unimodular, so the LP has whole solutions"
        if not self.unimodular:
            rows = [row for row in self.breaking_rows if row != _TOTALS]
            causes = [_TOTALS] * (_TOTALS in self.breaking_rows) + [listed(rows)] * bool(rows)
            structure = f"not shown totally unimodular, because of {', and of '.join(causes)}"
        if self.tested_pairs < self.pairs:
            structure += f" (tested on {self.tested_pairs:,} pairs)"
        lines = [
            *(f"{'' if k else 'input':12}{line}" for k, line in enumerate(self.how_read)),
            f"size        {', '.join(sizes)}",
            f"components  {self.components:,}",
            f"structure   {structure}",
            f"feasible    {'yes' if self.feasible else 'no'}",
        ]
        return "\n".join(lines + ([self.diagnosis] if self.diagnosis else []))


def check(
    problem: Problem,
    *,
    allow_unserved: bool = False,
    constraints: ConstraintSource | None = None,
    limits: Limits = DEFAULT_LIMITS,
    **options: Any,
) -> Inspection:
    """Inspect a problem without solving it for fairness. `options` are those of `solve`.

    The structure is tested on the coefficients of the built Pyomo model, side constraints
    included. To check an assignment, use `audit`.

    Examples
    --------
    >>> import fass_pyomo as fass
    >>> print(fass.check(fass.generate()))
    size        10 requests, 81 services, 9 providers, 450 pairs
    components  1
    structure   totally unimodular, so the LP has whole solutions
    feasible    yes
    """
    given = {"allow_unserved": allow_unserved, "constraints": constraints, "limits": limits}
    question = Question.of(problem, options | given)
    problem, pairs = question.problem, question.problem.pairs
    diagnosis = ""
    try:
        question.solve(method="revenue" if question.is_constrained else "random", previous=None)
    except InfeasibleError as error:
        diagnosis = str(error)
    requests = len(problem.requests)
    label = components(requests + len(problem.services), pairs.request, requests + pairs.service)
    tested = problem
    if len(pairs) > min(_TESTED_PAIRS, limits.model_pairs) and not question.is_constrained:
        tested = _first_part(problem, min(_TESTED_PAIRS, limits.model_pairs))
    breaking = [_TOTALS] * in_totals(problem) + _breaking_rows(tested, question)
    return Inspection(
        requests,
        len(problem.providers),
        len(problem.services),
        len(pairs),
        components=len(np.unique(label[:requests])),
        feasible=not diagnosis,
        diagnosis=diagnosis,
        unimodular=not breaking,
        breaking_rows=breaking,
        tested_pairs=len(tested.pairs),
        how_read=list(problem.how_read),
    )


def _first_part(problem: Problem, size: int) -> Problem:
    """Return the problem of the first pairs, with only the requests and services that they use."""
    pairs = problem.pairs.where(np.arange(len(problem.pairs)) < size)

    def cut(part: Any, used: np.ndarray) -> Any:
        return replace(part, **{k: v[used] for k, v in vars(part).items() if v is not None})

    (requests, request), (services, service) = (
        np.unique(numbers, return_inverse=True) for numbers in (pairs.request, pairs.service)
    )
    return replace(
        problem,
        requests=cut(problem.requests, requests),
        services=cut(problem.services, services),
        candidates=Pairs(request, service, pairs.measure, pairs.size),
        pins=Pairs(),
        forbids=Pairs(),
    )


def _breaking_rows(problem: Problem, question: Question) -> list[str]:
    from fass_pyomo.backends.linear import Columns, active_constraints
    from fass_pyomo.model.instance import build_model
    from fass_pyomo.network.unimodular import breaking_rows

    options = {name: question.options[name] for name in ("allow_unserved", "constraints", "limits")}
    model = build_model(problem, **options)
    constraints = active_constraints(model)
    matrix, lower, upper = Columns(model, Clock()).rows(constraints)
    fractional = (lower != np.floor(lower)) | (upper != np.floor(upper))
    rows = np.union1d(breaking_rows(matrix), np.flatnonzero(fractional))
    # The user's rows come last in the model, and first in the message.
    return [constraints[row].name for row in rows[::-1]]
