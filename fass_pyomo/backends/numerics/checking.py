"""Decide exactly whether values of the binary variables can meet the constraints as written."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from fass_pyomo.backends.matrix import Rows
from fass_pyomo.backends.numerics.cuts import Miss, cuts_for
from fass_pyomo.backends.numerics.equilibration import parts
from fass_pyomo.backends.numerics.simplex import Bound, Combination, Tableau
from fass_pyomo.backends.numerics.tolerance import RELATIVE, most_slack
from fass_pyomo.common.arrays import Bools, Floats, Ints
from fass_pyomo.common.clock import Clock

_MOST_BRANCHES = 2_000
_MOST_ROWS = 50
"""How many broken rows one verdict cuts off."""


class Verdict(NamedTuple):
    values: Floats | None
    """The same binary values, with values of the other variables that go with them."""
    cuts: Rows | None = None
    """If there are none: rows that rule these binary values out. None if that is not proven."""
    rows: tuple[int, ...] = ()
    """The constraints at fault."""


class Checker:
    """Some rows, and the bounds and the integrality of the columns."""

    def __init__(
        self, rows: Rows, lower: Floats, upper: Floats, whole: Bools, clock: Clock
    ) -> None:
        self.rows, self.whole, self.clock = rows, whole, clock
        self.lower, self.upper = np.where(whole, [np.ceil(lower), np.floor(upper)], [lower, upper])
        self.own = ~(whole & (self.lower >= 0) & (self.upper <= 1))
        """Marks the columns that are not binary."""
        self._most_slack = most_slack(rows.matrix, whole)
        self._part = parts(rows.matrix[:, self.own])[: len(rows.lower)]

    def verdict(self, values: Floats) -> Verdict:
        """Judge the binary values. The others are only a place to start from."""
        values = np.clip(np.where(self.whole, np.rint(values), values), self.lower, self.upper)
        broken, cuts, blamed = self.broken(values), [], []
        for part in dict.fromkeys(self._part[broken].tolist()):
            rows = np.flatnonzero(self._part == part)
            search = _Search(self, rows, values, holding=~np.isin(rows, broken))
            if search.run():
                search.write_into(values)
            elif search.gave_up:
                return Verdict(None, None, (*sorted(search.blamed), *rows.tolist()))
            else:
                cuts.append(cuts_for(search.misses, values))
                blamed += sorted(search.blamed)
            if len(cuts) == _MOST_ROWS:
                break
        return Verdict(None, Rows.stacked(*cuts), tuple(blamed)) if cuts else Verdict(values)

    def broken(self, values: Floats) -> Ints:
        """Return the rows that do not hold at these values."""
        matrix, lower, upper = self.rows
        with np.errstate(all="ignore"):
            sizes = abs(matrix)
            total, size = matrix @ values, sizes @ np.abs(values)
            slack = np.minimum(RELATIVE * size, self._most_slack)
            room = slack + np.minimum(total - lower, upper - total)
            error = 2.0**-52 * size * (2 + sizes.sign() @ (values != 0))
            doubtful = np.flatnonzero(~(room >= error) | np.isinf(size))
        return doubtful[[not self._holds(row, values) for row in doubtful.tolist()]]

    def entries(self, row: int, among: Bools) -> Combination:
        """Return a row's coefficients in the marked columns."""
        self.clock.check()
        matrix = self.rows.matrix
        own = slice(matrix.indptr[row], matrix.indptr[row + 1])
        columns, numbers = matrix.indices[own], matrix.data[own]
        chosen = among[columns]
        return dict(zip(columns[chosen].tolist(), map(Fraction, numbers[chosen]), strict=True))

    def slack(self, row: int, terms: list[Fraction]) -> Fraction:
        relative = Fraction(RELATIVE) * sum(map(abs, terms))
        return Fraction(min(relative, _exact(self._most_slack[row])))

    def _holds(self, row: int, values: Floats) -> bool:
        terms = [c * Fraction(values[k]) for k, c in self.entries(row, values != 0).items()]
        total, slack = sum(terms), self.slack(row, terms)
        lower, upper = _exact(self.rows.lower[row]), _exact(self.rows.upper[row])
        return lower <= total + slack and total - slack <= upper


class _Search:
    """Branch and bound over the variables that are not binary, in rows that they join.

    In the tableau, a column goes by its number, and the sum in row r by ~r.
    """

    def __init__(self, checker: Checker, rows: Ints, values: Floats, holding: Bools) -> None:
        self._checker, self._tableau = checker, Tableau(checker.clock.check)
        self._terms: dict[int, tuple[list[Fraction], Combination]] = {}
        self._slack: dict[int, Fraction] = {}
        self.misses: list[Miss] = []
        self.blamed: set[int] = set()
        self.gave_up = False
        tableau, ones = self._tableau, ~checker.own & (values != 0)
        for row, holds in zip(rows.tolist(), holding.tolist(), strict=True):
            own = checker.entries(row, checker.own)
            self._terms[row] = list(checker.entries(row, ones).values()), own
            for column in own.keys() - tableau.value.keys():
                bounds = _exact(checker.lower[column]), _exact(checker.upper[column])
                tableau.add(column, Fraction(values[column]), *bounds)
            tableau.add_sum(~row, own, -math.inf, math.inf)
            self._widen(row, Fraction())
            # A row gets no more of its slack than it needs, so the values stay round.
            total = tableau.value[~row]
            if holds and not tableau.lower[~row] <= total <= tableau.upper[~row]:
                self._widen(
                    row, Fraction(max(tableau.lower[~row] - total, total - tableau.upper[~row]))
                )
        self._whole = [k for k in tableau.value if k >= 0 and checker.whole[k]]

    def run(self) -> bool:
        """Return whether there is a solution. If not, `misses` has one for each dead end."""
        tableau, branches = self._tableau, [iter([None])]
        for _ in range(_MOST_BRANCHES):
            while branches and next(branches[-1], self) is self:
                branches.pop()
            if not branches:
                return False
            if self._is_feasible():
                split = next((k for k in self._whole if tableau.value[k].denominator > 1), None)
                if split is None:
                    return True
                branches.append(self._both_sides(split))
        self.gave_up = True
        return False

    def write_into(self, values: Floats) -> None:
        for column, value in self._tableau.value.items():
            if column >= 0:
                values[column] = min(max(value, -_LARGEST), _LARGEST)

    def _both_sides(self, column: int) -> Iterator[None]:
        """Hold a variable below its value and above it in turn, the side nearer to 0 first."""
        tableau, value = self._tableau, self._tableau.value[column]
        sides = [(tableau.upper, math.floor(value)), (tableau.lower, math.ceil(value))]
        for bounds, bound in sides if value > 0 else sides[::-1]:
            before, bounds[column] = bounds[column], Fraction(bound)
            yield
            bounds[column] = before

    def _is_feasible(self) -> bool:
        tableau = self._tableau
        while (proof := tableau.conflict()) is not None:
            rows = [~number for number in proof if number < 0]
            due = {row: self._slack_due(row) for row in rows}
            short = [row for row in rows if 2 * self._slack[row] < due[row]]
            if not short:
                self._note(proof, rows)
                return False
            for row in short:
                self._widen(row, due[row])
        return True

    def _slack_due(self, row: int) -> Fraction:
        given, own = self._terms[row]
        return self._checker.slack(
            row, given + [c * self._tableau.value[k] for k, c in own.items()]
        )

    def _widen(self, row: int, slack: Fraction) -> None:
        self._slack[row], given, rows = slack, sum(self._terms[row][0]), self._checker.rows
        self._tableau.lower[~row] = _moved(_exact(rows.lower[row]), -given - slack)
        self._tableau.upper[~row] = _moved(_exact(rows.upper[row]), -given + slack)

    def _note(self, proof: Combination, rows: list[int]) -> None:
        tableau, weights, binary = self._tableau, dict[int, Fraction](), ~self._checker.own
        for row in rows:
            for column, number in self._checker.entries(row, binary).items():
                weights[column] = weights.get(column, 0) - proof[~row] * number
        ends = (w * (tableau.lower[k] if w > 0 else tableau.upper[k]) for k, w in proof.items())
        self.misses.append(Miss({k: w for k, w in weights.items() if w}, Fraction(sum(ends))))
        self.blamed.update(rows)


def _exact(number: float) -> Bound:
    return Fraction(number) if math.isfinite(number) else float(number)


def _moved(bound: Bound, step: Fraction) -> Bound:
    return bound + step if isinstance(bound, Fraction) else bound


_LARGEST = Fraction(np.finfo(float).max)
