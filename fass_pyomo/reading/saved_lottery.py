"""Read the JSON of a lottery, and check it against its problem."""

import os
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from fass_pyomo.common.arrays import Ints
from fass_pyomo.common.choices import AMONG
from fass_pyomo.common.phrases import number, quoted
from fass_pyomo.errors import InputError
from fass_pyomo.limits import Limits
from fass_pyomo.lotteries.answer import Lottery
from fass_pyomo.lotteries.digest import input_digest
from fass_pyomo.network.network import Network
from fass_pyomo.outcomes import UNSERVED
from fass_pyomo.problem import Problem
from fass_pyomo.reading.formats.our_json import our_json
from fass_pyomo.reading.formats.raw_bytes import label_of, read_bytes


def read_lottery(problem: Problem, source: str | os.PathLike[str], limits: Limits) -> Lottery:
    """Every assignment is checked to be valid. That the chances are the fairest is not."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"saved must be the path of a lottery's JSON, not {quoted(source)}.")
    path = Path(source).expanduser()
    label = label_of(path)
    with our_json(
        read_bytes(path, limits), label, "`fass lottery` writes without --seed or --rounds"
    ) as content:
        among, allow_unserved = content["among"], content["allow_unserved"]
        weights, steps = [float(weight) for weight in content["weights"]], content["assignments"]
        if among not in AMONG or not isinstance(allow_unserved, bool) or len(weights) != len(steps):
            raise ValueError("its parts do not fit together")
        if content["digest"] != (digest := input_digest(problem, among, allow_unserved)):
            raise InputError(
                f"{label} is the lottery of another input: its digest is "
                f"{quoted(content['digest'])}, and this input's is {quoted(digest)}. "
                "Give the same files, and the same options for reading them."
            )
        if not (all(0 < weight <= 1 for weight in weights) and abs(sum(weights) - 1) <= 1e-9):
            raise InputError(
                f"The weights in {label} must be positive and add up to 1. "
                f"They add up to {number(sum(weights))}."
            )
        changes = _changes(
            Network.of(problem, allow_unserved), _pairs(problem, content), steps, label
        )
    # A float's denominator is a power of two, so the largest holds them all.
    whole = max(Fraction(weight).denominator for weight in weights)
    found = Lottery.of(
        problem,
        [int(Fraction(weight) * whole) for weight in weights],
        changes,
        among=among,
        allow_unserved=allow_unserved,
        notes=(f"This lottery is read from {label}. It is valid, and not checked to be fair.",),
    )
    return replace(found, weights=np.array(weights))


def _pairs(problem: Problem, content: dict[str, Any]) -> dict[int, int]:
    """Return the problem's pair for each row of the chances."""
    services, rows = problem.services, content["chances"]
    requests = {name: k for k, name in enumerate(problem.requests.names)}
    names = zip(problem.providers.names[services.provider], services.names, strict=True)
    places = {name: k for k, name in enumerate(names)}
    found = problem.pairs.find(
        np.array([requests[row["request"]] for row in rows], dtype=int),
        np.array([places[row["provider"], row["service"]] for row in rows], dtype=int),
    )
    if (found < 0).any():
        raise ValueError("it gives a chance to a pair that is not allowed")
    return dict(enumerate(found.tolist()))


def _changes(network: Network, pairs: dict[int, int], steps: list[Any], label: str) -> list[Ints]:
    real, idle = np.flatnonzero(network.origin != UNSERVED), network.origin == UNSERVED
    used, changes = np.zeros(len(real), dtype=bool), []
    for place, step in enumerate(steps, start=1):
        added, removed = ([pairs[row] for row in step[key]] for key in ("add", "remove"))
        changed = np.unique(np.array(added + removed, dtype=int))
        fits = (
            len(changed) == len(added + removed) and used[removed].all() and not used[added].any()
        )
        used[changed] ^= True
        is_served = np.bincount(network.request[real[used]], minlength=network.requests) > 0
        choice = idle & ~is_served[network.request]
        choice[real[used]] = True
        if not (fits and network.is_valid(np.flatnonzero(choice))):
            raise InputError(f"Assignment {place:,} of {label} is not valid for this problem.")
        changes.append(changed)
    return changes
