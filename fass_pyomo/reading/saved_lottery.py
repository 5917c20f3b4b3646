"""Read the JSON of a lottery, and check it against its problem."""

import hashlib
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

_AGREES = 1e-9


def read_lottery(problem: Problem, source: str | os.PathLike[str], limits: Limits) -> Lottery:
    """Every assignment is checked to be valid. That the chances are the fairest is not."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"saved must be the path of a lottery's JSON, not {quoted(source)}.")
    path = Path(source).expanduser()
    label, data = label_of(path), read_bytes(path, limits)
    problem = replace(problem, sources=(*problem.sources, path.absolute()))
    with our_json(data, label, "`fass lottery` writes without --seed or --rounds") as content:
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
        if not all(0 < weight <= 1 for weight in weights):
            raise InputError(f"Each weight in {label} must be above 0, and at most 1.")
        if abs(sum(weights) - 1) > _AGREES:
            raise InputError(f"The weights in {label} add up to {number(sum(weights))}, not to 1.")
        pairs = _pairs(problem, content["chances"], label)
        changes = _changes(Network.of(problem, allow_unserved), pairs, steps, label)
        # A float's denominator is a power of two, so the largest holds them all.
        whole = max(Fraction(weight).denominator for weight in weights)
        lengths = [int(Fraction(weight) * whole) for weight in weights]
        found = Lottery.of(problem, lengths, changes, among=among, allow_unserved=allow_unserved)
        if not _is_as_stated(found, content, pairs):
            raise InputError(
                f"The chances or the expected values that {label} states are not those of its "
                "assignments and weights. The file has been changed or damaged."
            )
    note = (
        f"This lottery is read from {label}. It is valid, and not checked to be fair. A draw can "
        "be trusted only if that file was published before the seed. The SHA-256 of its JSON is "
        f"{hashlib.sha256(data).hexdigest()}."
    )
    return replace(found, weights=np.array(weights), notes=(note,))


def _pairs(problem: Problem, rows: list[Any], label: str) -> list[int]:
    """Return the problem's pair for each row of the chances."""
    services = problem.services
    requests = {name: k for k, name in enumerate(problem.requests.names)}
    names = zip(problem.providers.names[services.provider], services.names, strict=True)
    places = {name: k for k, name in enumerate(names)}
    request = np.array([requests.get(row["request"], -1) for row in rows], dtype=int)
    service = np.array([places.get((row["provider"], row["service"]), -1) for row in rows], int)
    found = np.where(service < 0, -1, problem.pairs.find(request, service))
    if (found < 0).any():
        row = rows[int(np.argmin(found))]
        raise InputError(
            f"{label} gives {quoted(row['request'])} a chance of {quoted(row['service'])}, which "
            "is no allowed pair of this problem."
        )
    return found.tolist()


def _is_as_stated(found: Lottery, content: dict[str, Any], pairs: list[int]) -> bool:
    """People read these parts of the file, and the draw goes by the others."""
    stated = np.bincount(
        pairs, [row["probability"] for row in content["chances"]], len(found.probabilities)
    )
    by_name = {row["request"]: (row["served"], row["expected"]) for row in content["expected"]}
    served, expected = np.array([by_name[name] for name in found.served.index], dtype=float).T
    size = np.abs(found.problem.values[pairs]).max(initial=0)
    return (
        np.allclose(stated, found.probabilities, 0, _AGREES)
        and np.allclose(served, found.served, 0, _AGREES)
        and np.allclose(expected, found.expected, 0, _AGREES * size, equal_nan=True)
    )


def _changes(network: Network, pairs: list[int], steps: list[Any], label: str) -> list[Ints]:
    real, idle = np.flatnonzero(network.origin != UNSERVED), network.origin == UNSERVED
    used, changes = np.zeros(len(real), dtype=bool), []
    for place, step in enumerate(steps, start=1):
        if not all(0 <= row < len(pairs) for row in (*step["add"], *step["remove"])):
            raise InputError(f"Assignment {place:,} of {label} names a row that its chances lack.")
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
