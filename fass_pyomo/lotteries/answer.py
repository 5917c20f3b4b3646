"""What `lottery` returns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, overload
from weakref import WeakValueDictionary

import numpy as np
import pandas as pd

from fass_pyomo.common.arguments import whole_number
from fass_pyomo.common.arrays import Bools, Floats, Ints, earlier_equals
from fass_pyomo.common.display import card
from fass_pyomo.common.phrases import counted, percent
from fass_pyomo.common.pickling import Pickled
from fass_pyomo.errors import InputError
from fass_pyomo.lotteries.digest import drawn, input_digest, seed_number
from fass_pyomo.network.network import Network
from fass_pyomo.network.reductions import by_names
from fass_pyomo.outcomes import UNSERVED, choice_of
from fass_pyomo.problem import Problem
from fass_pyomo.result import Result, Status, assignment_rows

MOST_ROUNDS = 100_000


@dataclass(frozen=True, eq=False, repr=False)
class Lottery(Pickled):
    """Valid assignments, each with its probability."""

    problem: Problem
    among: str
    allow_unserved: bool
    weights: Floats
    """The probability of each of `assignments`."""
    changes: tuple[Ints, ...]
    """For each assignment, the pairs that either it or the one before it uses, but not both."""
    probabilities: Floats
    """The chance of each of the problem's pairs."""
    shortfalls: Floats
    """Each request's chance of going unserved."""
    status: Status = "feasible"
    """"optimal" only if the expected values are proven leximin."""
    solver: str | None = None
    is_leximin: bool = False
    """Whether each assignment is proven leximin."""
    seconds: float = 0.0
    interrupted: bool = False
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, problem: Problem, lengths: list[int], changes: list[Ints], **facts: Any) -> Lottery:
        """The `lengths` are in proportion to the weights. Being whole, they add up exactly."""
        total, changed = sum(lengths), np.concatenate(changes)
        left = np.cumsum(np.array(lengths[::-1], dtype=object))[::-1]
        left = np.repeat(left, [len(pairs) for pairs in changes])
        tickets = np.zeros(len(problem.pairs), dtype=object)
        np.add.at(tickets, changed, np.where(is_added(changed), left, -left))
        used, missing = np.unique(changed), problem.demands.astype(object) * total
        np.subtract.at(missing, problem.pairs.request[used], tickets[used])
        probabilities = np.zeros(len(tickets))
        probabilities[used] = tickets[used] / total
        return cls(
            problem,
            weights=np.array([length / total for length in lengths]),
            changes=tuple(changes),
            probabilities=probabilities,
            shortfalls=(missing / total).astype(float),
            **facts,
        )

    @cached_property
    def digest(self) -> str:
        """SHA-256 of the problem, `among` and `allow_unserved`, whatever the order of the rows."""
        return input_digest(self.problem, self.among, self.allow_unserved)

    @cached_property
    def served(self) -> pd.Series:
        """Each request's chance of being served."""
        return self._by_request(1 - self.shortfalls, "served")

    @cached_property
    def expected(self) -> pd.Series:
        """Each request's expected value if it is served, and NaN if it never is.

        With several services, it is the expected mean of their values.
        """
        used, count = np.flatnonzero(self.probabilities), len(self.problem.requests)
        request, chances = self.problem.pairs.request[used], self.probabilities[used]
        whole = np.bincount(request, chances, count)
        means = np.bincount(request, chances / whole[request] * self.problem.values[used], count)
        return self._by_request(np.where(whole > 0, means, np.nan), "expected")

    @cached_property
    def chances(self) -> pd.DataFrame:
        """One row for each pair that may be drawn, in the order of the input."""
        used = np.flatnonzero(self.probabilities)
        names = self.problem.table(used)[["request", "provider", "service"]]
        return names.assign(probability=self.probabilities[used])

    @cached_property
    def assignments(self) -> Sequence[Result]:
        """The assignments that may be drawn. Each is built when it is asked for."""
        return _Assignments(self)

    def draw(self, seed: int) -> Result:
        """Return one of `assignments`. The same input and seed give the same one anywhere.

        Raises
        ------
        InputError
            If the seed is no whole number from 0 up.
        """
        return self.assignments[drawn(self.weights, self.digest, whole_number(seed, "seed"))]

    def rotation(self, rounds: int, seed: int | None = None) -> Rotation:
        """Return a list of assignments that use each pair `rounds` times its chance, rounded.

        Each request's bad rounds are spread out. A `seed` breaks ties, such as who goes first.

        Raises
        ------
        InputError
            If `rounds` is no whole number from 1 to 100,000.
        """
        from fass_pyomo.lotteries.rotations import rounds_of

        rounds = rounds_given(rounds)
        seed = None if seed is None else whole_number(seed, "seed")
        network = by_names(Network.of(self.problem, self.allow_unserved), self.problem)
        idle = self.shortfalls[network.request_origin[network.request]]
        # The place after the last pair is where UNSERVED points.
        own = np.append(self.probabilities, 0)[network.origin]
        chances = np.where(network.origin == UNSERVED, idle, own)
        network = network.take(used := np.flatnonzero(chances))
        lots = 0 if seed is None else seed_number(self.digest, seed)
        pairs = (network.origin[own] for own in rounds_of(network, chances[used], rounds, lots))
        run = [self._result(own[own != UNSERVED]) for own in pairs]
        return Rotation(run * (rounds // len(run)))

    def __repr__(self) -> str:
        return f"<Lottery: {self.description}>"

    def _repr_html_(self) -> str:
        rows = chance_rows(self)
        place = pd.Series(np.argsort(worst_first(self)), self.problem.requests.names)
        head = rows.iloc[np.argsort(place[rows["request"]].to_numpy(), kind="stable")[:10]]
        lines = [self.description, f"digest {self.digest}", *self.notes]
        return card("Lottery", lines, head, len(rows), "chance", ", the worst off first")

    @property
    def description(self) -> str:
        """The lottery in one line."""
        kind = "leximin assignment" if self.is_leximin else "assignment"
        parts = [self.status, counted(len(self.weights), kind)]
        if self.shortfalls.any():
            parts.append(f"least chance of a service {percent(self.served.min())}")
        if not np.isnan(worst := worst_expected(self)):
            parts.append(f"worst expected {self.problem.value_name} {worst:.6g}")
        return ", ".join(parts)

    def _by_request(self, numbers: Floats, name: str) -> pd.Series:
        return pd.Series(numbers, self.problem.requests.names.rename("request"), name=name)

    def _result(self, used: Ints) -> Result:
        choice = choice_of(self.problem, used)
        result = Result(self.problem, choice, "feasible", "lottery", self.solver)
        return replace(result, status="optimal", proven=len(used)) if self.is_leximin else result


class _Assignments(Sequence[Result]):
    """A thousand assignments of 100,000 requests differ little, and would fill a gigabyte."""

    def __init__(self, lottery: Lottery) -> None:
        self._lottery, self._changed = lottery, np.concatenate(lottery.changes)
        self._ends = np.cumsum([len(pairs) for pairs in lottery.changes])
        self._in_use: WeakValueDictionary[int, Result] = WeakValueDictionary()

    def __len__(self) -> int:
        return len(self._ends)

    @overload
    def __getitem__(self, index: int) -> Result: ...
    @overload
    def __getitem__(self, index: slice) -> list[Result]: ...
    def __getitem__(self, index: int | slice) -> Result | list[Result]:
        if isinstance(place := range(len(self))[index], range):
            return [self[k] for k in place]
        if (result := self._in_use.get(place)) is None:
            used = np.flatnonzero(np.bincount(self._changed[: self._ends[place]]) % 2)
            result = self._in_use[place] = self._lottery._result(used)
        return result

    def __repr__(self) -> str:
        return f"<{counted(len(self), 'Result')}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (list(self),)


class Rotation(list[Result]):
    """An assignment for each round."""

    @property
    def table(self) -> pd.DataFrame:
        """The rows of each round, which count from 1. An unserved request has no service."""
        rows = {result: assignment_rows(result) for result in set(self)}
        parts = [rows[result] for result in self]
        table = pd.concat(parts, ignore_index=True)
        table.insert(0, "round", np.repeat(np.arange(1, len(self) + 1), list(map(len, parts))))
        return table

    def _repr_html_(self) -> str:
        table = self.table
        return card("Rotation", [counted(len(self), "round")], table[:10], len(table), "row")


def rounds_given(rounds: object) -> int:
    if (count := whole_number(rounds, "rounds", least=1)) > MOST_ROUNDS:
        raise InputError(f"A rotation has at most {MOST_ROUNDS:,} rounds. Repeat a shorter one.")
    return count


def is_added(changed: Ints) -> Bools:
    """Mark the changes that take a pair up. Those of one pair take turns."""
    return earlier_equals(changed) % 2 == 0


def worst_expected(lottery: Lottery) -> float:
    """Returns NaN if nobody is ever served."""
    return lottery.expected.min() if lottery.problem.maximize else lottery.expected.max()


def worst_first(lottery: Lottery) -> Ints:
    """Order the requests by their chance of a service, and then by their expected value."""
    expected = lottery.expected.to_numpy()
    return np.lexsort((expected if lottery.problem.maximize else -expected, -lottery.shortfalls))


def chance_rows(lottery: Lottery) -> pd.DataFrame:
    """Return `chances` with the values, and a row with no service for a chance of none."""
    problem, used = lottery.problem, np.flatnonzero(lottery.probabilities)
    rows = problem.table(used)
    idle = np.flatnonzero(lottery.shortfalls)
    order = np.argsort(np.append(problem.pairs.request[used], idle), kind="stable")
    rows = rows.reindex(range(len(order)))
    rows["request"] = problem.requests.names[np.append(problem.pairs.request[used], idle)]
    rows["probability"] = np.append(lottery.probabilities[used], lottery.shortfalls[idle])
    return rows.iloc[order].reset_index(drop=True)
