"""The reasons behind the fairest assignment."""

from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd

from fass_pyomo.analysis.asking import Question
from fass_pyomo.analysis.moves import choice_in, describe_moves, movers, moves_table
from fass_pyomo.analysis.outcome_costs import compared
from fass_pyomo.analysis.reasons import reasons_for
from fass_pyomo.analysis.seat_advice import seat_sentences
from fass_pyomo.analysis.seats import ADVISED, helpful_seats
from fass_pyomo.analysis.standing import Standing
from fass_pyomo.common.arguments import whole_number
from fass_pyomo.common.arrays import Ints
from fass_pyomo.common.nouns import OUR_NOUNS, Nouns
from fass_pyomo.common.phrases import counted, listed, number, quoted, service_name
from fass_pyomo.common.pickling import Pickled
from fass_pyomo.errors import InfeasibleError, InputError
from fass_pyomo.network.obstacles import obstacles
from fass_pyomo.outcomes import has_several, in_totals, is_plain
from fass_pyomo.problem import Problem
from fass_pyomo.reading.cells.names import read_names
from fass_pyomo.reading.formats.columns import text_array
from fass_pyomo.result import Result


@dataclass(frozen=True, eq=False)
class Explanation(Pickled):
    """Who is worst off in the fairest assignment, why, and what would help."""

    result: Result
    worst_off: list[str]
    rivals: list[str]
    """The requests that hold the seats which the worst off would need."""
    services: list[str]
    providers: list[str]
    """The full services, and the providers at their limit, that hold the worst off back."""
    reasons: list[str]
    seats: pd.DataFrame
    """Where one more seat helps, the best first. It lifts the first of the sorted values that it
    changes from `lifts_from` (NaN for unserved) to `lifts_to`, and `fewer` requests have that
    value. For the seats in the advice, `who` says who gains and loses, with the fewest moves."""
    seats_tried: int
    seats_possible: int

    def __str__(self) -> str:
        return "\n".join([*self.reasons, "", *self.seat_advice()])

    def seat_advice(self, most: int = ADVISED) -> list[str]:
        """Return the findings on seats as a heading and sentences."""
        return seat_sentences(
            self.result, self.seats, self.seats_tried, self.seats_possible, most, OUR_NOUNS
        )


@dataclass(frozen=True, eq=False)
class RequestExplanation(Pickled):
    """What it would take to give one request each of the options that it would rather have."""

    result: Result
    request: str
    reasons: list[str]
    options: pd.DataFrame
    """The better options that were tried, the best first, and whether each is `possible`. With
    several services an option may just replace one as good, so `gains` says whether it helps."""
    moves: pd.DataFrame
    """For each `option`, a row of `options`: the moves to the fairest assignment with it."""

    def __str__(self) -> str:
        lines = list(self.reasons)
        for option in self.options.itertuples():
            name = (
                f"{quoted(service_name(option.provider, option.service))} ({number(option.value)})"
            )
            if not option.possible:
                lines.append(f"{name}: no valid assignment allows it.")
                continue
            moves = self.moves[self.moves["option"] == option.Index]
            loses = moves.get("fares_worse", (moves["loss"] > 0) | moves["to_service"].isna())
            losers = moves[loses & (moves["request"] != self.request)]
            fate = "worse" if loses.sum() > len(losers) else "no better"
            has_gained = getattr(option, "gains", True)
            itself = "" if has_gained else f" {quoted(self.request)} itself would be {fate} off."
            lines.append(
                f"{name}: {counted(losers['request'].nunique(), 'other request')} would "
                f"lose.{itself}"
            )
            lines += [f"  {line}" for line in describe_moves(losers, most=5)]
        return "\n".join(lines)


def explain(problem: Problem, *, tries: int | None = None, **options: Any) -> Explanation:
    """Solve, and explain the worst-off requests. `options` are those of `solve`.

    `tries` is how many extra seats to test. By default it falls from 200 to 5 as problems grow.

    Examples
    --------
    >>> import fass_pyomo as fass
    >>> why = fass.explain(fass.read([[1, 5], [1, 9]], maximize=True))
    >>> why.worst_off, why.rivals, why.seats.lifts_to.tolist()[0]
    (['0'], ['1'], 5.0)
    """
    question = Question.of(problem, options)
    tries = None if tries is None else whole_number(tries, "tries")
    result = question.fairest()
    return explanation(question, result, Standing.of(result), tries)


def explanation(
    question: Question,
    result: Result,
    standing: Standing,
    tries: int | None,
    nouns: Nouns = OUR_NOUNS,
) -> Explanation:
    """Explain the fairest answer to a question."""
    problem = question.problem
    group, names = standing.bottleneck, problem.requests.names
    seats, tried, possible = helpful_seats(question, result, standing, tries)
    group = group._replace(providers=_holding_back(result, standing, seats))
    return Explanation(
        result,
        list(names[group.worst_off]),
        list(names[group.rivals]),
        problem.service_labels(group.services),
        list(problem.providers.names[group.providers]),
        reasons_for(question, result, standing, group, nouns),
        seats,
        tried,
        possible,
    )


def _holding_back(result: Result, standing: Standing, seats: pd.DataFrame) -> Ints:
    """Return the bottleneck's providers, and any other whose limit has proved to hold the worst."""
    worst = seats.lifts_from.isna() if result.unserved else seats.lifts_from.isin(result.values[:1])
    raised = result.problem.providers.names.isin(
        seats.provider[worst & (seats.raises != "service")]
    )
    return np.union1d(standing.bottleneck.providers, np.flatnonzero(raised & standing.at_limit))


def explain_request(
    problem: Problem, request: str, *, tries: int | None = None, **options: Any
) -> RequestExplanation:
    """Solve, and say who would lose if `request` got each better option, by solving again.

    `tries` is how many of its better options to test, the best first; by default 50, or as few as
    5 in a large problem, or with demands, sizes or closing. `options` are those of `solve`.

    Raises
    ------
    InputError
        If there is no such request.
    """
    question = Question.of(problem, options)
    problem, pairs = question.problem, question.problem.pairs
    work = 25_000_000 if is_plain(problem) else 10_000
    usual = int(np.clip(work // (len(pairs) + 1), 5, 50))
    tries = usual if tries is None else whole_number(tries, "tries")
    name, own = _find_request(problem, request)
    result = question.fairest()
    before, standing = result.choice, Standing.of(result)
    better = np.flatnonzero((pairs.request == own) & standing.better)
    tried = better[np.argsort(standing.network.cost[better], kind="stable")][:tries]
    series = question.for_series(len(tried))
    possible, tables = [], [moves_table(problem, before, before, tried[:0]).assign(option=0)]
    gains = np.zeros(len(tried), dtype=bool)
    for option, pair in enumerate(tried.tolist()):
        try:
            after = choice_in(problem, series.requiring(pair).solve_near(result))
        except InfeasibleError:
            possible.append(False)
            continue
        possible.append(True)
        if has_several(problem):
            gains[option] = np.greater(*compared(problem, before, after))[own]
        moves = moves_table(problem, before, after, movers(problem, before, after))
        tables.append(
            moves.sort_values("loss", ascending=False, kind="stable").assign(option=option)
        )
    outcome, rows = "is unserved", problem.table(standing.used[pairs.request[standing.used] == own])
    if len(rows):
        got = (
            f"{quoted(service_name(r.provider, r.service))} ({number(r.value)})"
            for r in rows.itertuples()
        )
        outcome = f"gets {', '.join(got)}"
    if len(rows) and in_totals(problem):
        outcome += f", {number(standing.cost[own] * (-1 if problem.maximize else 1) + 0.0)} in all"
    shown = f", of which these are the best {len(tried)}" if len(tried) < len(better) else ""
    reasons = [f"{quoted(name)} {outcome}. It has {counted(len(better), 'better option')}{shown}."]
    if own in problem.pins.request:
        pinned = listed(problem.service_labels(problem.pins.service[problem.pins.request == own]))
        reasons.append(f"A rule pins it {f'to {pinned}' if has_several(problem) else 'there'}.")
    if not is_plain(problem) and (said := obstacles(problem, standing.network, tried)):
        reasons.append(said.strip())
    found = problem.table(tried).drop(columns="request").assign(possible=np.array(possible, bool))
    found = found.assign(gains=gains) if has_several(problem) else found
    moves = pd.concat(tables[1:] or tables, ignore_index=True)
    return RequestExplanation(result, name, reasons, found, moves)


def _find_request(problem: Problem, request: object) -> tuple[str, int]:
    name, names = read_names(text_array([request]))[0], problem.requests.names
    if name not in names:
        near = get_close_matches(name, names[:10_000], n=1)
        advice = f"Did you mean {listed(near)}?" if near else f"It has {listed(names, most=5)}."
        raise InputError(f"The problem has no request {quoted(name)}. {advice}")
    return name, names.get_loc(name)
