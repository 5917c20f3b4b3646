"""Read an earlier assignment as the moves that would depart from it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fass_pyomo.common.arrays import Bools, Ints
from fass_pyomo.common.phrases import listed
from fass_pyomo.errors import InputError, warn
from fass_pyomo.limits import Limits
from fass_pyomo.outcomes import UNSERVED
from fass_pyomo.problem import Problem
from fass_pyomo.reading.assembly.name_lookup import UNKNOWN
from fass_pyomo.reading.assignment import match_assignment


def moving_pairs(problem: Problem, previous: Any, limits: Limits) -> Callable[[Ints, Ints], Bools]:
    """Return a function that marks which of some (request, position in `problem.pairs`) are moves.

    A request moves if it had a service, and now has another or none. One that is new, or was
    unserved, does not. Requests that have gone are ignored.
    """
    rows = match_assignment(problem, previous, limits)
    if len(rows.ambiguous):
        names = listed(rows.names["service"].iloc[rows.ambiguous].unique())
        raise InputError(
            f"In the previous assignment, {names} could belong to several providers. "
            "Add a 'provider' column."
        )
    twice = rows.names["request"][rows.names["request"].duplicated()]
    if len(twice):
        raise InputError(
            f"The previous assignment gives {listed(twice.unique())} two services. Keep one."
        )
    known = (rows.request != UNKNOWN) & rows.served
    if not (known & (rows.service != UNKNOWN)).any():
        warn("The previous assignment shares no request and service with this problem.")
    had_one = np.zeros(len(problem.requests), dtype=bool)
    had_one[rows.request[known]] = True
    kept = np.full(len(problem.requests), UNSERVED)
    known &= rows.service != UNKNOWN
    kept[rows.request[known]] = problem.pairs.find(rows.request[known], rows.service[known])
    return lambda request, pair: had_one[request] & ((pair != kept[request]) | (pair == UNSERVED))


def count_moves(moves: Callable[[Ints, Ints], Bools], choice: Ints) -> int:
    """Return how many requests an assignment moves, given what `moving_pairs` returned."""
    return int(moves(np.arange(len(choice)), choice).sum())
