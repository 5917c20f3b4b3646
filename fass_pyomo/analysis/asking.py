"""Solve a problem and small variations of it, all under the same options."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import wraps
from typing import Any

import numpy as np

from fass_pyomo.common.arguments import solver_name
from fass_pyomo.common.arrays import Ints
from fass_pyomo.errors import InputError, TimeLimitError
from fass_pyomo.limits import DEFAULT_LIMITS
from fass_pyomo.methods.selection import auto_solver, is_flow
from fass_pyomo.outcomes import UNSERVED, in_totals, is_plain
from fass_pyomo.parts import Pairs, pair_keys
from fass_pyomo.problem import Problem, require_problem
from fass_pyomo.reading.constraints import as_constraints
from fass_pyomo.reading.previous import Previous, read_previous
from fass_pyomo.result import Result
from fass_pyomo.solving import solve

_VALUATION = ("objective", "higher_qos_is_better", "decimals")
_GRAPH_FROM_WORK = 30_000
"""Pairs times solves from which `auto` turns to the graph engine for a series of solves."""
_PATIENCE = 30.0


def finished(result: Result) -> Result:
    """Return a result, unless its solve was cut short."""
    if result.interrupted:
        raise KeyboardInterrupt
    if result.status == "time_limit":
        raise TimeLimitError("A solve reached the time limit, and this needs its full answer.")
    return result


@dataclass(frozen=True)
class Question:
    """A problem, with the keyword arguments of `solve`."""

    problem: Problem
    options: dict[str, Any]

    @classmethod
    def of(cls, problem: Problem, options: dict[str, Any]) -> Question:
        require_problem(problem, "This")
        rest = {name: value for name, value in options.items() if name not in _VALUATION}
        if "solver" in rest:
            rest["solver"] = solver_name(rest["solver"])
        if rest.get("constraints") is not None:
            rest["constraints"] = as_constraints(rest["constraints"])
        return cls(problem.with_objective(*map(options.get, _VALUATION)), rest)

    @property
    def is_constrained(self) -> bool:
        return self.options.get("constraints") is not None

    @property
    def allow_unserved(self) -> bool:
        return bool(self.options.get("allow_unserved"))

    @property
    def is_flow(self) -> bool:
        """Whether the best total is an LP, side constraints apart."""
        return is_flow(self.problem, self.allow_unserved)

    @property
    def has_quick_total(self) -> bool:
        """Whether LEMON finds the best total."""
        options = self.for_pyomo().options
        choosing = options.get("solver_options"), self.is_constrained, self.allow_unserved
        is_free = options.get("solver", "auto") == "auto"
        return is_free and auto_solver(self.problem, "revenue", *choosing) == "lemon"

    def with_patience(self) -> Question:
        """Give a best total that is NP-hard, and that nobody asked for by name, a time limit."""
        if self.options.get("time_limit") is not None or self.is_flow:
            return self
        return self.with_options(time_limit=_PATIENCE)

    def moved_counter(self) -> Callable[[Ints], int] | None:
        """Return what counts an assignment's moves against `previous`, if that was given."""
        if (previous := self.options.get("previous")) is None:
            return None
        return read_previous(
            self.problem, previous, self.options.get("limits", DEFAULT_LIMITS)
        ).lost

    def solve(self, **changes: Any) -> Result:
        """Solve to the end. No conclusion may rest on a solve that was cut short."""
        return finished(solve(self.problem, **self.options | changes))

    def solve_near(self, fairest: Result) -> Result:
        """Solve a variation of the problem of `fairest`, with the fewest moves from that."""
        if len(fairest.values) == 0:
            return self.solve(previous=None)
        pairs, old = fairest.problem.pairs, fairest.choice[fairest.choice != UNSERVED]
        held = np.bincount(pairs.request[old], minlength=len(self.problem.requests))
        if self.problem.pairs is not pairs:
            old = self.problem.pairs.find(pairs.request[old], pairs.service[old])
        return self.solve(previous=Previous(held, old[old >= 0], is_near=True))

    def fairest(self, **changes: Any) -> Result:
        result = self.solve(**changes)
        if result.status != "optimal":
            raise InputError(f"This needs an exact method, and {result.method} is not one.")
        return result

    def with_options(self, **changes: Any) -> Question:
        return replace(self, options=self.options | changes)

    def for_series(self, solves: int) -> Question:
        """Return the question as it is best asked so many times over."""
        free = (
            self.options.get("solver", "auto") == "auto"
            and not self.is_constrained
            and is_plain(self.problem)
        )
        large = solves * len(self.problem.pairs) >= _GRAPH_FROM_WORK
        use_graph = free and large and not self.options.get("solver_options")
        return self.with_options(solver="graph", method="exact") if use_graph else self

    def for_pyomo(self) -> Question:
        """Return the question for a method that the graph engine does not have."""
        return self.with_options(solver="auto") if self.options.get("solver") == "graph" else self

    def bounding(self, pairs: Ints, used: int) -> Question:
        """Demand, by one more side constraint, that exactly so many of these pairs be used."""
        return self._counting([(self.problem.model_keys(pairs), used)])

    def best_paying(self, fairest: Result) -> Result:
        """Return an assignment with the values of `fairest`, and the best revenue of all such."""
        problem = self.problem
        if problem.payments is None or problem.value_name == "payment" or not len(fairest.values):
            return fairest  # the values settle the total
        if in_totals(problem):
            raise InputError("The best revenue among the fairest is not worked out for totals.")
        if self.has_quick_total and is_plain(problem):
            from fass_pyomo.methods.best_paying import best_paying_fairest

            time_limit = self.options.get("time_limit")
            return finished(best_paying_fairest(problem, self.allow_unserved, time_limit))
        levels, counts = np.unique(fairest.values, return_counts=True)
        narrow = self.for_pyomo().forbidding(np.flatnonzero(~np.isin(problem.values, levels)))
        values, order = narrow.problem.values, np.argsort(narrow.problem.values, kind="stable")
        ranked = values[order]
        ends = zip(ranked.searchsorted(levels), ranked.searchsorted(levels, "right"), strict=True)
        groups = [narrow.problem.model_keys(order[first:last]) for first, last in ends]
        narrow = narrow._counting(list(zip(groups, counts.tolist(), strict=True)))
        return narrow.solve(method="revenue", previous=None, seed=None)

    def with_totals_from(self, least: float) -> Question:
        """Demand so high a total of each request that is served. Costs count as negative."""

        def add_floors(model: Any) -> None:
            terms: dict[str, list[Any]] = {request: [] for request in model.N}
            for pair, x in model.x.items():
                terms[pair[0]].append(model.sign * model.value[pair] * x)
            for request, unserved in model.unserved.items():
                terms[request].append(least * unserved)
            for own in filter(None, terms.values()):
                if not isinstance(row := sum(own) >= least, bool):
                    model.fixing.add(row)

        return self._adding(add_floors)

    def _counting(self, groups: list[tuple[list[Any], int]]) -> Question:
        def add_counts(model: Any) -> None:
            for keys, used in groups:
                if keys:
                    model.fixing.add(sum(model.x[key] for key in keys) == used)

        return self._adding(add_counts)

    def _adding(self, more: Callable[[Any], None]) -> Question:
        add = self.options["constraints"] if self.is_constrained else lambda model: None

        @wraps(add)
        def add_more(model: Any) -> None:
            add(model)
            more(model)

        return self.with_options(constraints=add_more)

    def requiring(self, pair: int) -> Question:
        """Ask for an assignment that uses this pair."""
        if self.is_constrained:  # a rule would take variables away from the user's code
            return self.bounding(np.array([pair]), used=1)
        pins = self._joined(self.problem.pins, np.array([pair]))
        return replace(self, problem=replace(self.problem, pins=pins))

    def forbidding(self, pairs: Ints) -> Question:
        """Ask for an assignment that uses none of these pairs."""
        if self.is_constrained:
            return self.bounding(pairs, used=0)
        forbids = self._joined(self.problem.forbids, pairs)
        return replace(self, problem=replace(self.problem, forbids=forbids))

    def _joined(self, rules: Pairs, pairs: Ints) -> Pairs:
        request = np.append(rules.request, self.problem.pairs.request[pairs])
        service = np.append(rules.service, self.problem.pairs.service[pairs])
        order = np.unique(pair_keys(request, service), return_index=True)[1]
        return Pairs(request[order], service[order])
