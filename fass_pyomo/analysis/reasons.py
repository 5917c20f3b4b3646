"""Why the worst off are where they are, in sentences."""

import numpy as np

from fass_pyomo.analysis.asking import Question
from fass_pyomo.analysis.moves import costs
from fass_pyomo.analysis.standing import Bottleneck, Standing
from fass_pyomo.common.arrays import Ints
from fass_pyomo.common.nouns import Noun, Nouns
from fass_pyomo.common.phrases import listed, number, service_name
from fass_pyomo.outcomes import UNSERVED
from fass_pyomo.problem import Problem
from fass_pyomo.result import Result
from fass_pyomo.tally import Wording


def reasons_for(
    question: Question, result: Result, standing: Standing, group: Bottleneck, nouns: Nouns
) -> list[str]:
    problem, names = result.problem, result.problem.requests.names
    network, cost = standing.network, standing.cost
    worst = (
        f"no {nouns.service.one}"
        if result.unserved
        else Wording.of(problem).phrase(result.values[0])
    )
    lines = [f"Worst off: {listed(names[group.worst_off])}, with {worst}."]
    has_better = np.isin(group.worst_off, network.request[network.cost < cost.max()])
    if not has_better.all():
        content = group.worst_off[~has_better]
        ruled = np.isin(problem.candidates.request[problem.exclusions > 0], content).any()
        lines.append(
            f"Nothing better is allowed for {listed(names[content])}, whatever the others get."
            + (" Rules or QoS limits exclude other pairs." if ruled else "")
        )
    if len(group.services):
        labels = _full_names(problem, group.services)
        lines.append(f"The full {nouns.service.many} that stand in the way: {labels}.")
    if len(group.providers):
        lines.append(
            f"At their limit: the {nouns.provider.many} "
            f"{listed(problem.providers.names[group.providers])}."
        )
    if len(group.rivals):
        why = (
            ""
            if question.is_constrained
            else " Making room would leave someone at least as badly off."
        )
        lines.append(f"Those seats are held by {listed(names[group.rivals])}.{why}")
    pairs = result.choice[group.worst_off[has_better]]
    own = np.unique(network.service[pairs[pairs != UNSERVED]])
    if len(held := own[standing.load[own] == network.min_load[own]]):
        lines.append(f"The min_load of {_full_names(problem, held)} needs them there.")
    if question.is_constrained and has_better.any():
        lines += _side_reason(question, result, standing, nouns.request)
    return lines


def _side_reason(question: Question, result: Result, standing: Standing, noun: Noun) -> list[str]:
    """Blame the side constraints only if the worst off would fare better without them."""
    free = question.with_options(
        constraints=None, previous=None, seed=None, method="exact"
    ).fairest()
    before, after = standing.cost, costs(question.problem, free.choice)
    stuck = int((after == before.max()).sum())
    if stuck == (before == before.max()).sum():
        return []
    if result.unserved:
        gain = f"{noun.counted(len(free.values))} could be served"
    elif stuck:
        gain = f"only {noun.counted(stuck)} would be that badly off"
    else:
        gain = f"the worst {question.problem.value_name} would be {number(free.values[0])}"
    return [f"The side constraints hold them back: without those, {gain}."]


def _full_names(problem: Problem, services: Ints) -> str:
    """List services as the moves and seats name them: with their providers."""
    owners = problem.providers.names[problem.services.provider[services]]
    return listed(list(map(service_name, owners, problem.services.names[services])))
