"""Answer a question exactly: the abstract model, with the question's rows, as one MILP."""

from contextlib import closing, suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import Literal

import numpy as np

from fass_pyomo.backends.drivers.claims import Doubting
from fass_pyomo.backends.drivers.driver import Driver, rounded_answer, wrong_answer
from fass_pyomo.backends.sketch import Sketch
from fass_pyomo.common.arrays import Bools, Floats, Ints
from fass_pyomo.common.clock import Clock
from fass_pyomo.errors import SolverError
from fass_pyomo.limits import ModelTooLarge
from fass_pyomo.model.program import Setup
from fass_pyomo.packing.base import Base
from fass_pyomo.packing.gains import Gains
from fass_pyomo.packing.question import Question
from fass_pyomo.packing.totals import TotalRows
from fass_pyomo.problem import Problem

_ONE_MODEL_UP_TO = 5_000
"""Pairs. A larger problem gets a model for each question, over the pairs that it leaves."""
_GLANCE_NODES, _GLANCE_PAIRS = 50, 20_000
"""A glance is limited in nodes and not in time, so that a solve gives the same answer each run."""


class Formulation:
    def __init__(self, problem: Problem, gains: Gains, setup: Setup, clock: Clock) -> None:
        self._problem, self._gains, self._setup, self._clock = problem, gains, setup, clock
        self._network, self._totals = gains.network, TotalRows(gains, clock)
        self._driver = Doubting(*setup.solver, clock)
        self._brief: Driver | None = None
        self.is_constrained = setup.constraints is not None
        self._running: tuple[Base, Driver] | None = None
        self.known = np.empty(0, dtype=int)
        """A valid assignment. Every model has its pairs, so that none has an empty row."""

    @cached_property
    def whole(self) -> Base | None:
        """The model over all pairs, if that is the one that is solved."""
        pairs = self._network.pairs
        if not self.is_constrained and pairs > min(
            _ONE_MODEL_UP_TO, self._setup.limits.model_pairs
        ):
            return None
        return self._base(np.arange(pairs))

    def is_valid(self, used: Ints) -> bool:
        """Whether an assignment that no solver has seen may be taken."""
        return self._network.is_valid(used) and (
            not self.is_constrained or (self.whole is not None and self.whole.admits(used))
        )

    def allowed(self, question: Question) -> Bools:
        """Mark the pairs that an answer could use."""
        gains, network = self._gains, self._network
        allowed = question.allows(network.request, gains.of_pair)
        if not gains.in_totals:
            return allowed
        served = np.isfinite(gains.of_pair)
        best = np.full(network.requests, gains.lowest)
        np.maximum.at(best, network.request, gains.of_pair)
        others = (network.demands - 1) * (best + 2.0**-48 * np.abs(best))
        floors = gains.loosened(question.lowest_served())
        enough = gains.of_pair * np.where(gains.of_pair > 0, 1 + 2.0**-48, 1 - 2.0**-48)
        return np.where(served, enough >= (floors - others)[network.request], allowed)

    def answer(
        self,
        question: Question,
        among: Bools | None = None,
        fewest: bool = False,
        costs: Floats | None = None,
        driver: Driver | None = None,
    ) -> Ints | None:
        """Return a valid assignment that meets the question with the pairs `among`, or None.

        It uses the last band as little as it can, or has the least `costs`, if so asked.
        """
        allowed = self.allowed(question) & (True if among is None else among)
        base = self.whole
        if base is None:
            pairs = np.union1d(np.flatnonzero(allowed), self.known)
            if len(pairs) > self._setup.limits.model_pairs:
                raise ModelTooLarge(len(pairs))
            base = self._base(pairs)
        solve = partial(self._solve, driver or self._driver, base, question, allowed, fewest, costs)
        while True:
            values = base.guard.answer(solve)
            if values is None:
                return None
            used = base.used_in(values)
            if not self._network.is_valid(used):
                raise wrong_answer(self._setup.solver.name, "it is not a valid assignment")
            if question.is_met(*self._gains.outcomes(used)):
                base.remember(used, values)
                return used
            if not (self._gains.in_totals and self._totals.learn(question, used)):
                raise wrong_answer(self._setup.solver.name, "it breaks a fixing constraint")

    @property
    def can_glance(self) -> bool:
        return self._driver.node_option is not None and not self._setup.solver.options

    def glance(self, question: Question, fewest: bool) -> Ints | Literal[False] | None:
        """Return what a short search finds, False if the question has no answer, or else None."""
        pairs = self.allowed(question).sum() + len(self.known)
        if pairs > min(_GLANCE_PAIRS, self._setup.limits.model_pairs):
            return None
        options = {str(self._driver.node_option): _GLANCE_NODES}
        self._brief = self._brief or self._setup.solver.opener(options, self._clock)
        try:
            used = self.answer(question, fewest=fewest, driver=self._brief)
        except SolverError:
            return self.best_so_far()
        return False if used is None else used

    def best_so_far(self) -> Ints | None:
        """Return what a solve that was stopped had found, if that is valid."""
        if self._running is not None and not self.is_constrained:
            with suppress(SolverError):
                base, driver = self._running
                values = driver.best_so_far()
                used = None if values is None else base.used_in(values)
                return used if used is not None and self._network.is_valid(used) else None
        return None

    def close(self) -> None:
        with closing(self._driver):
            if self._brief is not None:
                self._brief.close()

    def _base(self, pairs: Ints) -> Base:
        return Base(self._problem, self._network, pairs, self._setup, self._clock)

    def _solve(
        self,
        driver: Driver,
        base: Base,
        question: Question,
        allowed: Bools,
        fewest: bool,
        costs: Floats | None,
    ) -> Floats | None:
        if (sketch := base.sketch(allowed[base.pairs])) is None:
            return None
        columns, bands = self._add_question(sketch, question, base, allowed)
        program = sketch.program()
        cost = np.zeros(len(program.cost))
        if fewest:
            cost[columns[bands == len(question.bands) - 1]] = 1
        if costs is not None:
            cost[: len(base.pairs)] = costs[base.pairs]
        self._running = base, driver
        values = driver.solve(replace(program, cost=cost), None)
        self._running = None
        if values is None:
            return None
        return rounded_answer(self._setup.solver.name, values, program.whole)[: base.width]

    def _add_question(
        self, sketch: Sketch, question: Question, base: Base, allowed: Bools
    ) -> tuple[Ints, Ints]:
        """Add a row for each band. Returns the columns that count in one, and in which."""
        columns = np.flatnonzero(allowed[base.pairs])
        pairs = base.pairs[columns]
        gain = self._gains.of_pair[pairs]
        bands = question.band_of(self._network.request[pairs], gain)
        counted = [(columns, bands)]
        if self._gains.in_totals:
            counted = [(columns, np.where(np.isfinite(gain), -1, bands))]
            counted += self._totals.add(sketch, question, pairs, columns)
        columns, bands = map(np.concatenate, zip(*counted, strict=True))
        columns, bands = columns[bands >= 0], bands[bands >= 0]
        rows = sketch.new_rows(np.full(len(question.room), -np.inf), question.room.astype(float))
        sketch.put(rows[bands], columns, 1.0)
        return columns, bands
