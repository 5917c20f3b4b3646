"""Judge any assignment: invalid, valid but not the fairest, or leximin."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from fass_pyomo.analysis.asking import Question
from fass_pyomo.analysis.moves import (
    costs,
    describe_moves,
    first_change,
    improving_chain,
    moves_table,
)
from fass_pyomo.analysis.standing import Standing
from fass_pyomo.common.arrays import Bools, Ints
from fass_pyomo.common.phrases import counted, listed, quoted, two_numbers
from fass_pyomo.common.pickling import Pickled
from fass_pyomo.errors import InfeasibleError
from fass_pyomo.limits import DEFAULT_LIMITS
from fass_pyomo.network.diagnosis import describe_exclusion
from fass_pyomo.outcomes import UNSERVED
from fass_pyomo.problem import Problem
from fass_pyomo.reading.assembly.name_lookup import UNKNOWN
from fass_pyomo.reading.assignment import Matched, match_assignment

_SHOWN = 10


@dataclass(frozen=True, eq=False)
class Audit(Pickled):
    """The verdict on an assignment."""

    verdict: Literal["invalid", "not_fairest", "leximin"]
    reasons: list[str]
    """Why it is invalid, or where it falls short; with `previous`, whether it moves too many."""
    moves: pd.DataFrame
    """For "not_fairest": moves that, made together, give a valid and fairer assignment."""

    def __str__(self) -> str:
        headline = {
            "invalid": "The assignment is invalid.",
            "not_fairest": "The assignment is valid, but not the fairest.",
            "leximin": "The assignment is valid and leximin: none is fairer.",
        }[self.verdict]
        moves = ["These moves, made together, improve it:", *describe_moves(self.moves)]
        return "\n  ".join([headline, *self.reasons, *(moves if len(self.moves) else [])])


def audit(problem: Problem, assignment: Any, **options: Any) -> Audit:
    """Check an assignment (a result, a frame or a file). `options` are those of `solve`.

    Examples
    --------
    >>> import fass_pyomo as fass
    >>> problem = fass.read([[1, 5], [1, 9]], maximize=True)
    >>> print(fass.audit(problem, {"request": [0, 1], "service": [1, 0]}))
    The assignment is valid, but not the fairest.
      Sorted worst first, it first differs with 5, where the fairest has 9.
      These moves, made together, improve it:
      '1' moves from '0' (1) to '1' (9)
      '0' moves from '1' (5) to '0' (1), and loses 4
    """
    question = Question.of(problem, options)
    problem = question.problem
    rows = match_assignment(problem, assignment, options.get("limits", DEFAULT_LIMITS))
    choice, reasons = _read_choice(problem, rows, question.allow_unserved)
    standing = Standing(problem, choice)
    reasons += _load_faults(problem, standing)
    if not reasons and question.is_constrained:
        reasons = _side_faults(question, choice)
    nobody = moves_table(problem, choice, choice, np.empty(0, dtype=int))
    if reasons:
        return Audit("invalid", reasons, nobody)
    fairest = question.fairest(previous=rows.names if rows.served.any() else None).choice
    change = first_change(standing.cost, costs(problem, fairest))
    if change is None:
        return Audit("leximin", _needless_moves(question, choice), nobody)
    # Part of a change can break a side constraint that the whole keeps.
    everyone = np.flatnonzero(choice != fairest)
    movers = everyone if question.is_constrained else improving_chain(problem, choice, fairest)
    ours, best = two_numbers(*(-cost if problem.maximize else cost for cost in change))
    reason = f"Sorted worst first, it first differs with {ours}, where the fairest has {best}."
    if np.isinf(change[0]):
        served = [int((c != UNSERVED).sum()) for c in (choice, fairest)]
        reason = f"It serves {counted(served[0], 'request')}, and {served[1]:,} can be served."
    return Audit("not_fairest", [reason], moves_table(problem, choice, fairest, movers))


def _needless_moves(question: Question, choice: Ints) -> list[str]:
    if (count_moves := question.moved_counter()) is None:
        return []
    moved, fewest = count_moves(choice), question.fairest().moved
    verdict = "No fairest one moves fewer" if moved == fewest else f"One as fair moves {fewest:,}"
    return [f"It moves {counted(moved, 'request')} from the previous assignment. {verdict}."]


def _read_choice(problem: Problem, rows: Matched, allow_unserved: bool) -> tuple[Ints, list[str]]:
    """Return the rows that name allowed pairs as a choice, and what is wrong with the others."""
    requests, services = rows.names["request"], rows.names["service"]
    known = (rows.request != UNKNOWN) & (rows.service != UNKNOWN)
    pair = np.where(known, problem.pairs.find(rows.request, rows.service), UNSERVED)
    choice = np.full(len(problem.requests), UNSERVED)
    choice[rows.request[pair != UNSERVED]] = pair[pair != UNSERVED]
    ambiguous = np.isin(np.arange(len(pair)), rows.ambiguous)
    idle = np.ones(len(choice), dtype=bool)
    idle[rows.request[rows.served & (rows.request != UNKNOWN)]] = False
    pinned = np.isin(np.arange(len(choice)), problem.pins.request)
    no_service = rows.served & (rows.service == UNKNOWN) & ~ambiguous
    complaints = [
        (requests[rows.request == UNKNOWN], "The problem has no request {}."),
        (services[no_service], "The problem has no service {}, or not at that provider."),
        (services[ambiguous], "Several providers have a service {}. Add a 'provider' column."),
        (requests[requests.duplicated()], "More than one service is given to {}."),
        (problem.requests.names[idle & pinned], "No service is given to {}, in spite of a pin."),
    ]
    if not allow_unserved:
        text = "No service is given to {}. If that is intended, use --allow-unserved."
        complaints.append((problem.requests.names[idle & ~pinned], text))
    reasons = [text.format(listed(names.unique())) for names, text in complaints if len(names)]
    barred = known & (pair == UNSERVED)
    found = problem.candidates.find(rows.request[barred], rows.service[barred])
    for row, candidate in zip(np.flatnonzero(barred)[:_SHOWN], found, strict=False):
        why = f"it has no {problem.measure} or no access"
        if candidate >= 0:
            why = f"that breaks {describe_exclusion(problem, candidate)}"
        reasons.append(f"{quoted(requests[row])} may not use {quoted(services[row])}: {why}.")
    return choice, reasons + _and_more(barred)


def _load_faults(problem: Problem, standing: Standing) -> list[str]:
    services, providers = problem.services, problem.providers
    load, provider_load = standing.load, standing.provider_load
    reasons = []
    for kind, loads, bounds, wrong, relation in (
        ("Service", load, services.capacity, load > services.capacity, "over its capacity"),
        ("Service", load, services.min_load, load < services.min_load, "under its min_load"),
        (
            "Provider",
            provider_load,
            providers.capacity,
            provider_load > providers.capacity,
            "over its capacity",
        ),
    ):
        shown = np.flatnonzero(wrong)[:_SHOWN]
        names = problem.service_labels(shown) if kind == "Service" else providers.names[shown]
        reasons += [
            f"{kind} {quoted(name)} has a load of {loads[k]:,}, {relation} of {bounds[k]:,}."
            for name, k in zip(names, shown, strict=True)
        ]
        reasons += _and_more(wrong)
    return reasons


def _side_faults(question: Question, choice: Ints) -> list[str]:
    problem, used = question.problem, choice[choice != UNSERVED]
    unused = np.delete(np.arange(len(problem.pairs)), used)
    try:
        question.bounding(used, len(used)).forbidding(unused).solve(method="revenue", previous=None)
    except InfeasibleError:
        from fass_pyomo.model.breaches import broken_constraints

        names = broken_constraints(
            problem, choice, question.options["constraints"], question.allow_unserved
        )
        plural = "" if len(names) == 1 else "s"
        return [f"It breaks the side constraint{plural}{f' {listed(names)}' if names else ''}."]
    return []


def _and_more(wrong: Bools) -> list[str]:
    more = int(wrong.sum()) - _SHOWN
    return [f"There are {more:,} more like that."] if more > 0 else []
