"""An instance of the abstract model over some pairs, and its rows as a solver is to see them."""

from functools import cached_property

import numpy as np

from fass_pyomo.backends.guard import Guard
from fass_pyomo.backends.isolation import pyomo_turn
from fass_pyomo.backends.linear import active_constraints
from fass_pyomo.backends.matrix import Rows
from fass_pyomo.backends.numerics.checking import Checker
from fass_pyomo.backends.sketch import Sketch
from fass_pyomo.common.arrays import Bools, Floats, Ints
from fass_pyomo.common.clock import Clock
from fass_pyomo.model.building import built
from fass_pyomo.model.program import Setup
from fass_pyomo.network.network import Network
from fass_pyomo.problem import Problem


class Base:
    """The first columns are `pairs`, which are positions in the whole network."""

    def __init__(
        self, problem: Problem, network: Network, pairs: Ints, setup: Setup, clock: Clock
    ) -> None:
        self.pairs, self._network, self._clock = pairs, network, clock
        self.model, _, self._columns, self.side, unscaled = built(
            problem, network.take(pairs), setup.constraints, clock, binary=True
        )
        self.width, apart = len(self._columns.variables), set(map(id, unscaled))
        with pyomo_turn(clock):
            own = (row for row in active_constraints(self.model) if id(row) not in apart)
            self._rows = [self._columns.rows(own)]
        self.guard = Guard(unscaled, self._columns, self._rows, setup.solver.name, clock)
        self._values: dict[bytes, Floats] = {}

    def sketch(self, allowed: Bools) -> Sketch | None:
        """Start a program in which only the marked ones of `pairs` are used, unless none can be."""
        upper = self._columns.upper.copy()
        upper[: len(allowed)] *= allowed
        bounds = self.guard.bounds(self._columns.lower, upper)
        return None if bounds is None else Sketch(Rows.stacked(*self._rows), *bounds)

    def used_in(self, values: Floats) -> Ints:
        return self.pairs[values[: len(self.pairs)] > 0.5]

    def remember(self, used: Ints, values: Floats) -> None:
        """Keep the values of the user's own variables that go with an assignment."""
        if self.side:
            self._values[used.tobytes()] = values[len(self.pairs) :].copy()

    def admits(self, used: Ints) -> bool:
        """Whether an assignment is seen to meet the side constraints without a solver."""
        values = self._checker.verdict(self._point(used)).values
        if values is not None:
            self.remember(used, values)
        return values is not None

    def publish(self, used: Ints) -> None:
        """Leave an assignment in the model's variables, for the user to read."""
        for variable, value in zip(
            self._columns.variables, self._point(used).tolist(), strict=True
        ):
            if not variable.fixed:
                variable.set_value(value, skip_validation=True)

    def _point(self, used: Ints) -> Floats:
        network, columns = self._network, self._columns
        values = np.clip(0, columns.lower, columns.upper)
        values[: len(self.pairs)] = np.isin(self.pairs, used)
        running = network.loads(used)[0][network.may_close & (network.min_load > 0)] > 0
        values[len(self.pairs) :][: len(running)] = running
        values[len(self.pairs) :] = self._values.get(used.tobytes(), values[len(self.pairs) :])
        return values

    @cached_property
    def _checker(self) -> Checker:
        columns = self._columns
        with pyomo_turn(self._clock):
            rows = columns.rows(active_constraints(self.model))
        return Checker(rows, columns.lower, columns.upper, columns.whole, self._clock)
