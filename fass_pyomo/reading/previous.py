"""Read an earlier assignment as the moves that would depart from it."""

from typing import Any, NamedTuple

import numpy as np

from fass_pyomo.common.arrays import Bools, Ints
from fass_pyomo.common.phrases import listed
from fass_pyomo.errors import InputError, warn
from fass_pyomo.limits import Limits
from fass_pyomo.outcomes import has_several
from fass_pyomo.problem import Problem
from fass_pyomo.reading.assembly.name_lookup import UNKNOWN
from fass_pyomo.reading.assignment import match_assignment


class Previous(NamedTuple):
    """A request moves if it loses a service that it had. One that had none cannot."""

    held: Ints
    """How many services each request had."""
    pairs: Ints
    """Those that it can keep, as positions in `problem.pairs`."""
    is_near: bool = False
    """Whether it is the fairest assignment of almost the same problem."""

    def moves(self, request: Ints, pair: Ints) -> Bools:
        """Mark which of some (request, position in `problem.pairs`) replace an old pair."""
        return (self.held[request] > 0) & ~np.isin(pair, self.pairs, kind="table")

    def lost(self, choice: Ints) -> int:
        """Return how many of the earlier pairs an assignment does not have."""
        return int(self.held.sum() - np.isin(choice, self.pairs, kind="table").sum())


def read_previous(problem: Problem, previous: Any, limits: Limits) -> Previous:
    """Requests that have gone are ignored."""
    if isinstance(previous, Previous):
        return previous
    rows = match_assignment(problem, previous, limits)
    if len(rows.ambiguous):
        names = listed(rows.names["service"].iloc[rows.ambiguous].unique())
        raise InputError(
            f"In the previous assignment, {names} could belong to several providers. "
            "Add a 'provider' column."
        )
    twice = rows.names["request"][rows.names["request"].duplicated()]
    if len(twice) and not has_several(problem):
        raise InputError(
            f"The previous assignment gives {listed(twice.unique())} two services. Keep one."
        )
    known = (rows.request != UNKNOWN) & rows.served
    if not (known & (rows.service != UNKNOWN)).any():
        warn("The previous assignment shares no request and service with this problem.")
    held = np.bincount(rows.request[known], minlength=len(problem.requests))
    known &= rows.service != UNKNOWN
    pairs = problem.pairs.find(rows.request[known], rows.service[known])
    return Previous(held, pairs[pairs >= 0])
