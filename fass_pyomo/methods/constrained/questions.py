"""Does a face hold an assignment that meets the side constraints? The solver is asked last."""

import numpy as np
from scipy.sparse import csr_array

from fass_pyomo.backends.matrix import Rows
from fass_pyomo.common.arrays import Bools, Floats, Ints
from fass_pyomo.common.clock import Clock
from fass_pyomo.methods.bridge import fairest_within
from fass_pyomo.methods.constrained.budgets import Budgets
from fass_pyomo.methods.constrained.inequalities import Inequalities
from fass_pyomo.model.program import Program
from fass_pyomo.network.flow import Arcs, carriers, flow_of

_NARROW = 4
"""A row is narrow if an assignment uses at most so many of its pairs."""
_MOST_REPAIRS = 20


class Questions:
    def __init__(self, program: Program, clock: Clock) -> None:
        self._program, self._clock = program, clock
        self._network = network = program.network
        self.rows = Inequalities(network, program.side_rows)
        self._budgets = Budgets(network, self.rows, clock)
        self._whole = Arcs.of(network)
        self.loads = carriers(network)
        """The pairs that make up the load on each arc after the pairs' own."""

    def narrowed(self, face: Arcs) -> tuple[Arcs, Ints | None] | None:
        """Return the part of a face that may meet the rows, and perhaps an assignment to try."""
        if (narrow := self.rows.narrowed(face)) is None or not self._budgets:
            return None if narrow is None else (narrow, None)
        if (cheapest := self._budgets.cheapest(narrow)) is None:
            return None
        narrow = self.rows.narrowed(cheapest.face)
        return None if narrow is None else (narrow, cheapest.choice)

    def find(self, face: Arcs, cost: Floats) -> Ints | None:
        """Where it is as easy, the assignment is a fair one in these costs."""
        while True:
            if (narrowed := self.narrowed(face)) is None:
                return None
            face, cheapest = narrowed
            if cheapest is not None and self.admits(cheapest):
                return cheapest
            if (fairest := fairest_within(self._network, face, cost, self._clock.check)) is None:
                return None
            if (found := self.repaired(face, cost, fairest[0])) is not None and self.admits(found):
                return found
            # What no flow can change may tell the rows more, and they the flows.
            flow = flow_of(self._network, fairest[0])
            is_forced = (face.lower < face.upper) & ~face.on_cycles(flow)
            if not is_forced.any():
                return self._by_solver(face)
            face.lower[is_forced] = face.upper[is_forced] = flow[is_forced]

    def _by_solver(self, face: Arcs) -> Ints | None:
        pairs, whole = self._network.pairs, self._whole
        bound = np.flatnonzero(((face.lower > whole.lower) | (face.upper < whole.upper))[pairs:])
        ends = (own[pairs + bound].astype(float) for own in (face.lower, face.upper))
        loads = Rows(self.loads[bound], *ends)
        return self._program.find_within(face.lower[:pairs] > 0, face.upper[:pairs] > 0, loads)

    def admits(self, choice: Ints) -> bool:
        if (self.rows.excess(choice) > 0).any():
            return False
        used = np.zeros(self._network.pairs, dtype=bool)
        used[choice] = True
        nothing = Rows(self.loads[:0], np.empty(0), np.empty(0))
        return self._program.find_within(used, used, nothing) is not None

    def learn_from(self, choice: Ints) -> bool:
        """Watch the wide rows that an assignment breaks. Returns whether any is new."""
        broken = np.flatnonzero(self.rows.excess(choice) > 0)
        return self._budgets.watch(broken[~self._are_narrow(broken, choice)])

    def repaired(self, face: Arcs, cost: Floats, choice: Ints) -> Ints | None:
        """Make the fairest assignment of a face meet the narrow rows, or give up.

        In each broken row, whoever is best off has to leave it, and the rest is made fairest
        again. Nothing rests on the result, but it is often the answer.
        """
        for _ in range(_MOST_REPAIRS):
            broken = np.flatnonzero(self.rows.excess(choice) > 0)
            if len(broken) == 0:
                return choice
            free = choice[face.lower[choice] == 0]
            free = free[np.argsort(cost[free], kind="stable")]
            blame = csr_array(self.rows.matrix[broken][:, free] > 0)
            if not (self._are_narrow(broken, choice) & (np.diff(blame.indptr) > 0)).all():
                return None
            best_off = free[np.minimum.reduceat(blame.indices, blame.indptr[:-1])]
            face = self.rows.without(face, broken, self._network.request[best_off])
            if (found := fairest_within(self._network, face, cost, self._clock.check)) is None:
                return None
            choice = found[0]
        return None

    def _are_narrow(self, rows: Ints, choice: Ints) -> Bools:
        return np.diff(self.rows.matrix[rows][:, choice].indptr) <= _NARROW
