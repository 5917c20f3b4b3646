"""Why the worst off are where they are, in sentences."""

from dataclasses import replace

import numpy as np

from fass_pyomo.analysis.asking import Question
from fass_pyomo.analysis.outcome_costs import costs
from fass_pyomo.analysis.standing import Bottleneck, Standing
from fass_pyomo.analysis.ties import worst_by_a_tie
from fass_pyomo.common.arrays import Ints
from fass_pyomo.common.nouns import Noun, Nouns
from fass_pyomo.common.phrases import counted, listed, number, service_name
from fass_pyomo.network.obstacles import obstacles
from fass_pyomo.outcomes import by_pair, is_plain
from fass_pyomo.problem import Problem
from fass_pyomo.result import Result, served_count
from fass_pyomo.tally import Wording


def reasons_for(
    question: Question, result: Result, standing: Standing, group: Bottleneck, nouns: Nouns
) -> list[str]:
    problem, names = result.problem, result.problem.requests.names
    network = standing.network
    worst = (
        f"no {nouns.service.one}"
        if result.unserved
        else Wording.of(problem).phrase(result.values[0])
    )
    lines = [f"Worst off: {listed(names[group.worst_off])}, with {worst}."]
    has_better = standing.could_do_better[group.worst_off]
    if not has_better.all():
        content = group.worst_off[~has_better]
        ruled = np.isin(problem.candidates.request[problem.exclusions > 0], content).any()
        wanted = np.flatnonzero(standing.better & np.isin(network.request, content))
        lines.append(
            f"Nothing better is {'possible' if len(wanted) else 'allowed'} for "
            f"{listed(names[content])}, whatever the others get."
            + obstacles(problem, network, wanted)
            + (" Rules or QoS limits exclude other pairs." if ruled else "")
            + _per_provider_reason(standing, content)
        )
    if len(group.services):
        labels = _full_names(problem, group.services)
        if is_plain(problem):
            lines.append(f"The full {nouns.service.many} that stand in the way: {labels}.")
        else:
            lines.append(f"The better {nouns.service.many} that have no room for them: {labels}.")
    if len(group.providers):
        lines.append(
            f"{'At' if is_plain(problem) else 'At or too near'} their limit: the "
            f"{nouns.provider.many} "
            f"{listed(problem.providers.names[group.providers])}."
        )
    if len(group.rivals):
        why = (
            ""
            if question.is_constrained or not is_plain(problem)
            else " Making room would leave someone at least as badly off."
        )
        lines.append(f"Those seats are held by {listed(names[group.rivals])}.{why}")
    seeking = group.worst_off[has_better]
    if is_plain(problem):
        own = np.unique(
            network.service[standing.used[np.isin(network.request[standing.used], seeking)]]
        )
        if len(held := own[standing.load[own] == network.min_load[own]]):
            lines.append(f"The min_load of {_full_names(problem, held)} needs them there.")
    elif len(seeking):
        lines += _general_reasons(standing, seeking, nouns)
    if question.is_constrained and has_better.any():
        lines += _side_reason(question, result, nouns.request)
    if len(tied := worst_by_a_tie(question, result, standing)):
        lines.append(
            f"Only a tie puts {listed(names[tied])} there: "
            f"{'they do' if len(tied) == 1 else 'each does'} better in another assignment that is "
            "just as fair."
            # With several services a lottery is fair in their mean, and may not spare the worst.
            + (" A lottery (fass lottery) shares that bad luck out." if is_plain(problem) else "")
        )
    return lines


def _per_provider_reason(standing: Standing, requests: Ints) -> str:
    if len(standing.network.groups.most) == 0:
        return ""
    free = Standing(replace(standing.problem, per_provider=None), standing.choice)
    binds = free.could_do_better[requests].any()
    return f" --per-provider {standing.problem.per_provider} rules out better ones." * bool(binds)


def _general_reasons(standing: Standing, seeking: Ints, nouns: Nouns) -> list[str]:
    """State only what can be read off the assignment, or follows from its being the fairest."""
    problem, network, lines = standing.problem, standing.network, []
    is_seeking = np.isin(network.request, seeking)
    wanted = np.unique(network.service[standing.better & is_seeking])
    if len(closed := wanted[(standing.load[wanted] == 0) & (network.min_load[wanted] > 0)]):
        lines.append(
            f"The better {nouns.service.many} that stay closed, and need their min_load to run: "
            f"{_full_names(problem, closed)}."
        )
    own = standing.used[is_seeking[standing.used]]
    service = network.service[own]
    left = standing.load[service] - network.sizes[own]
    is_held = (left < network.min_load[service]) & ((left > 0) | (not network.may_close))
    if is_held.any():
        names = _full_names(problem, np.unique(service[is_held]))
        lines.append(f"Without the worst off, {names} would fall below the min_load.")
    if not by_pair(problem):
        lines.append("Giving any of the worst off more would leave another at least as badly off.")
    return lines


def _side_reason(question: Question, result: Result, noun: Noun) -> list[str]:
    """Blame the side constraints only if the worst off would fare better without them."""
    free = question.with_options(
        constraints=None, previous=None, seed=None, method="exact"
    ).fairest()
    before, after = (costs(question.problem, own.choice) for own in (result, free))
    stuck = int((after == before.max()).sum())
    if stuck == (before == before.max()).sum():
        return []
    if result.unserved:
        gain = f"{noun.counted(served_count(free))} could be served"
    elif stuck and by_pair(question.problem):
        gain = f"only {counted(stuck, 'pair')} would be that bad"
    elif stuck:
        gain = f"only {noun.counted(stuck)} would be that badly off"
    else:
        gain = f"the worst {question.problem.outcome_name} would be {number(free.values[0])}"
    return [f"The side constraints hold them back: without those, {gain}."]


def _full_names(problem: Problem, services: Ints) -> str:
    """List services as the moves and seats name them: with their providers."""
    owners = problem.providers.names[problem.services.provider[services]]
    return listed(list(map(service_name, owners, problem.services.names[services])))
