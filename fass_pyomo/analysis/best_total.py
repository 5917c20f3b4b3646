"""The allocation with the best total, as it is shown beside the fair one."""

import math
from dataclasses import replace

import numpy as np

from fass_pyomo.analysis.asking import Question
from fass_pyomo.analysis.moves import cycles, services_of
from fass_pyomo.common.arrays import Floats, Ints
from fass_pyomo.errors import FassError
from fass_pyomo.outcomes import UNSERVED, is_plain
from fass_pyomo.problem import Problem
from fass_pyomo.result import Result
from fass_pyomo.tally import Wording

_QUICK_PAIRS = 10_000
"""Up to here, one more LP is a short wait."""


def best_total(question: Question, fairest: Result) -> Result:
    """Return an allocation with the best total, which leaves `fairest` only where that pays."""
    richest = question.for_pyomo().solve(method="revenue", previous=None)
    if question.is_constrained or not is_plain(question.problem):
        return richest  # a part of the change need not be valid
    problem, choice = question.problem, fairest.choice.copy()
    for chain in cycles(problem, *(services_of(problem, own.choice) for own in (fairest, richest))):
        if not earns_as_much(*(earnings(problem, own.choice[chain]) for own in (fairest, richest))):
            choice[chain] = richest.choice[chain]
    return replace(richest, choice=choice, model=None)


def best_total_if_quick(question: Question, result: Result) -> Result | None:
    """Return it for a summary that counts the values, unless that would keep the user waiting."""
    is_slow = question.is_constrained or len(question.problem.pairs) > _QUICK_PAIRS
    is_slow = is_slow or not question.is_flow
    if is_slow or question.options.get("time_limit") is not None or result.status != "optimal":
        return None
    if len(result.values) == 0 or not Wording.of(result.problem).are_few:
        return None
    try:
        return best_total(question, result)
    except (FassError, KeyboardInterrupt):  # the answer itself stands, and is still to be shown
        return None


def earnings(problem: Problem, choice: Ints) -> Floats:
    """Return what each served request adds to the total, turned so that more is better."""
    served = choice[choice != UNSERVED]
    if problem.payments is not None:
        return problem.payments[served]
    return problem.values[served] * (1 if problem.maximize else -1)


def earns_as_much(one: Floats, other: Floats) -> bool:
    """Whether a total is no worse than another, but for the rounding of its terms."""
    terms = np.append(one, -other) / (len(one) + len(other))  # so that no sum overflows
    return bool(math.fsum(terms) >= -(2.0**-51) * np.abs(terms).sum())
