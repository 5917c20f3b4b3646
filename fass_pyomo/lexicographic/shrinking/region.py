"""The rounds of continuous leximin, on a model that falls apart as its outcomes are settled.

The rounds are those of `continuous.py`, but a model with hundreds of levels cannot afford to keep
all of itself in each. Here a variable leaves as soon as the equations leave it one value, each part
of what remains has a floor of its own, and between two rounds only bounds change, so that a solver
goes on from where it was.

The price is that numbers are written back. They are worked out from the equations, since a solver's
own would feed its errors into the next round.
"""

from collections.abc import Callable
from decimal import Decimal

import numpy as np
from scipy.sparse import csr_array

from fass_pyomo.backends.matrix import Rows
from fass_pyomo.backends.numerics.equilibration import parts
from fass_pyomo.backends.proving import Prover
from fass_pyomo.common.arrays import Bools, Floats, Ints
from fass_pyomo.lexicographic.shrinking.proof import OUT, Outcome, Round, proven_point
from fass_pyomo.lexicographic.shrinking.stint import Stint


class Region:
    """The solutions that are still in the running, and one `point` among them.

    `report` is told, after each round, which outcomes are still open.
    """

    def __init__(
        self,
        rows: Rows,
        lower: Floats,
        upper: Floats,
        point: Floats,
        prover: Prover,
        report: Callable[[Bools], None],
    ) -> None:
        self.point, self._lower, self._upper = point.copy(), lower.copy(), upper.copy()
        self._prover, self._report, self._height = prover, report, len(rows.lower)
        self._rows = Rows(rows.matrix, rows.lower.copy(), rows.upper.copy())
        """Then one for each outcome so far. It has no bounds until its outcome is settled."""
        self._loose = lower < upper
        """Marks the variables that may have more than one value."""
        self._outcomes: list[Outcome] = []
        self._rounds: list[Round] = []
        self._floors = 0

    @property
    def has_begun(self) -> bool:
        """Whether the solver has got through a round."""
        return bool(self._rounds)

    def keep_fairest(self, outcomes: list[Outcome]) -> None:
        """Keep the solutions that are leximin in these outcomes."""
        gains, constants = _in_floats(outcomes, len(self.point))
        first, endless, stint = len(self._rows.lower), np.full(len(outcomes), np.inf), None
        self._rows = Rows.stacked(self._rows, Rows(gains, -endless, endless))
        self._outcomes += outcomes
        while True:
            binds = self._binding()
            is_open = np.isinf(self._rows.lower[first:]) & (abs(gains) @ (1.0 * self._loose) > 0)
            self._report(is_open)
            if len(waiting := first + np.flatnonzero(is_open)) == 0:
                return
            part = self._parts(binds, waiting)
            if stint is not None and stint.narrow(part):
                self._prover.resume()
            else:
                stint = Stint(self._rows, self.point, part, waiting, constants[is_open])
            self._run(stint, binds)

    def keep_cheapest(self, cost: Floats) -> None:
        binds = self._binding()
        if self._loose.any():
            part = np.where(self._loose, 0, -1)
            self._run(
                Stint(self._rows, self.point, part, np.empty(0, int), np.empty(0)), binds, cost
            )
            self._binding()

    def proven_point(self, check: Callable[[], None]) -> list[Decimal] | None:
        """Return the one solution that is left, to many digits, if that is beyond doubt."""
        rows, bounds = self._rows.take(slice(self._height)), (self._lower, self._upper)
        return proven_point(rows, bounds, self._outcomes, self._rounds, check)

    def _run(self, stint: Stint, binds: Bools, cost: Floats | None = None) -> None:
        """Solve one LP, and keep only the solutions that are optimal for it."""
        (_, lower, upper), places = self._rows, np.flatnonzero(stint.at_work)
        program = stint.program(self._rows, binds, self.point, self._lower, self._upper, cost)
        found, columns = self._prover.best(program), stint.columns[places]
        pulls = np.full(len(self.point), OUT, dtype=np.int8)
        self.point[columns], pulls[columns] = found.values[places], np.sign(found.reduced[places])
        held = np.abs(pulls) == 1
        self._lower[held] = self._upper[held] = self.point[held]
        self._loose[held] = False
        rows, duals = stint.rows[found.duals != 0], found.duals[found.duals != 0]
        is_new, (waiting, floor) = lower[rows] < upper[rows], stint.waiting
        self._rounds.append(Round(pulls, rows, duals, is_new, waiting, self._floors + floor, cost))
        self._floors += stint.floors
        lower[rows] = upper[rows] = np.where(duals > 0, lower[rows], upper[rows])
        stuck, totals = stint.stuck(found)
        lower[stuck] = upper[stuck] = totals

    def _binding(self) -> Bools:
        """Solve each equation that has one loose variable. Marks the rows that can still bind."""
        matrix, lower, upper = self._rows
        pattern = csr_array((np.ones(matrix.nnz), matrix.indices, matrix.indptr), matrix.shape)
        while True:
            count = pattern @ self._loose.astype(float)
            if len(rows := np.flatnonzero((count == 1) & (lower == upper))) == 0:
                break
            own = matrix[rows]
            rest, last = own @ np.where(self._loose, 0, self.point), self._loose[own.indices]
            columns, values = own.indices[last], (lower[rows] - rest) / own.data[last]
            self.point[columns] = np.clip(values, self._lower[columns], self._upper[columns])
            self._loose[columns] = False
        reach = np.where(self._loose, (self._upper - self._lower) / 2, 0)
        middle = matrix @ np.where(self._loose, self._lower + reach, self.point)
        swing = abs(matrix) @ reach
        return (count > 0) & ((middle - swing < lower) | (middle + swing > upper))

    def _parts(self, binds: Bools, outcomes: Ints) -> Ints:
        """Number the variables by their part, with -1 for those that no outcome depends on."""
        rows, columns = np.append(np.flatnonzero(binds), outcomes), np.flatnonzero(self._loose)
        found, part = parts(self._rows.matrix[rows][:, columns]), np.full(len(self.point), -1)
        of_rows, of_columns = found[: len(rows)], found[len(rows) :]
        part[columns] = np.where(np.isin(of_columns, of_rows[-len(outcomes) :]), of_columns, -1)
        return part


def _in_floats(outcomes: list[Outcome], width: int) -> tuple[csr_array, Floats]:
    """What all constants have in common would only cost digits."""
    numbers = np.array([float(c) for terms, _ in outcomes for c in terms.values()])
    columns = np.array([k for terms, _ in outcomes for k in terms], dtype=int)
    row = np.repeat(np.arange(len(outcomes)), [len(terms) for terms, _ in outcomes])
    base = min((constant for terms, constant in outcomes if terms), default=0)
    constants = np.array([float(constant - base) for _, constant in outcomes])
    gains = csr_array((numbers, (row, columns)), (len(outcomes), width))
    gains.eliminate_zeros()  # those that are too small for a float
    return gains, constants
