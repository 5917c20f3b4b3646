"""The relaxation in which a request takes fractions of whole bundles, by column generation.

It is far tighter than a row for each total. The solver's duals serve only as prices, whose bound
the market works out again, so no proof rests on the solver.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from fass_pyomo.backends.drivers.driver import Driver
from fass_pyomo.backends.matrix import LinearProgram, Rows, linear_program
from fass_pyomo.common.arrays import Bools, Floats, Ints, positions
from fass_pyomo.engine.market.state import NONE, Holdings, Prices
from fass_pyomo.errors import SolverError
from fass_pyomo.packing.market import ROOT, Branch, Market, Tariff
from fass_pyomo.packing.question import Question

_ZERO = 1e-7
_BRANCH_AT = 0.6
"""A share near a half moves both branches, and a higher one makes the first the likelier."""
_BAND_BLOCK = 16
"""Rows for bands come in blocks, since a solver keeps its basis while their number stays."""


class Fractions(NamedTuple):
    """The relaxation has an answer."""

    likeliest: Holdings
    """The bundle of which each request takes the most."""
    taken: Ints
    """The network's pairs in the bundles of which any is taken."""
    split: int | None
    """A pair of `Market.offers` of which only a fraction is taken, if there is one."""


class _Slots(NamedTuple):
    """The bundles, with an entry for each of their slots."""

    column: Ints
    slot: Ints
    pair: Ints
    outcome: Floats
    band: Floats
    """The value of the band that it counts in, or NaN."""


class Master:
    """Each row may be missed at a cost, so that the LP always has duals."""

    def __init__(self, market: Market, driver: Driver) -> None:
        self._market, self._driver = market, driver
        o, none = market.offers, np.empty(0, dtype=int)
        self._slots = _Slots(none, none, none, np.empty(0), np.empty(0))
        self._keys = np.empty(0, dtype=np.uint64)
        self._resources = np.flatnonzero(o.upper < 2**60)
        self._unit = float(o.size.max(initial=1))
        self._has_failed = False

    def relax(
        self, question: Question, best: Ints, tariff: Tariff, branch: Branch = ROOT
    ) -> Fractions | Tariff | None:
        """Return fractions that meet the question, prices that refute it, or None for neither.

        An assignment and some prices give the first bundles.
        """
        market, requests = self._market, len(question.floors)
        self._forget_dead(question)
        self._add(question, market.holdings(question, best), np.ones(requests, dtype=bool))
        due = np.full(requests, np.inf)
        due[
            market.owner[self._slots.slot[self._alive(question, branch)[self._slots.column]]]
        ] = -np.inf
        is_first = True
        while not self._has_failed:
            if not is_first or (due > 0).any():
                quotes = market.quotes(question, tariff, branch)
                if quotes.excess > 0:
                    return tariff
                if not self._add(question, quotes.holdings, quotes.costs < due - _ZERO):
                    return None
            program, is_first = self._program(question, branch), False
            try:
                values, duals = self._driver.solve(program, None), self._driver.duals()
            except SolverError:  # this is only a shortcut, and the exact way is still open
                self._has_failed = True
                break
            if values is not None and program.cost @ values <= _ZERO:
                return self._fractions(question, values[len(values) - len(self._keys) :])
            if values is None or duals is None or not np.isfinite(duals).all():
                break
            due, tariff = duals[:requests], self._tariff(question, -duals[requests:])
        return None

    def search(
        self, question: Question, best: Ints, tariff: Tariff, nodes: float
    ) -> Iterator[Fractions | None]:
        """Branch and price, depth first. Yields the fractions of each node that is not refuted.

        The question has no answer if all of them have a `split`. None says that the search gave up.
        """
        waiting = [ROOT]
        while waiting and (nodes := nodes - 1) >= 0:
            branch = waiting.pop()
            if isinstance(found := self.relax(question, best, tariff, branch), Tariff):
                tariff = found
                continue
            yield found
            if found is not None and (pair := found.split) is not None:
                forced, barred = branch
                waiting += [Branch(forced, (*barred, pair)), Branch((*forced, pair), barred)]
        if waiting:
            yield None

    def _tariff(self, question: Question, prices: Floats) -> Tariff:
        o, count = self._market.offers, len(self._resources)
        seat = np.zeros(len(o.upper))
        seat[self._resources] = prices[:count] / self._unit
        seat = np.where((o.lower > 0) & (not o.may_close), seat, seat.clip(0))
        return Tariff.of(Prices(seat, prices[count:][: len(question.room)].clip(0)), question)

    def _add(self, question: Question, holdings: Holdings, wanted: Bools) -> bool:
        """Add the bundles of the marked requests. Returns whether any is new."""
        owner = self._market.owner
        outcome = self._market.outcomes(holdings.pair)
        band = np.append(question.bands, np.nan)[holdings.band]
        misses = outcome < np.where(np.isnan(band), question.floors[owner], band)
        keys = np.zeros(len(wanted), dtype=np.uint64)
        parts = (holdings.pair * len(wanted) + owner).astype(np.uint64) ^ _mixed(
            band.view(np.uint64)
        )
        np.add.at(keys, owner, _mixed(parts))
        wanted = wanted & ~np.isin(keys, self._keys)
        wanted[owner[misses]] = False
        slot = np.flatnonzero(wanted[owner])
        column = len(self._keys) + (np.cumsum(wanted) - 1)[owner[slot]]
        new: tuple[Any, ...] = column, slot, holdings.pair[slot], outcome[slot], band[slot]
        self._slots = _Slots._make(map(np.append, self._slots, new))
        self._keys = np.append(self._keys, keys[wanted])
        return len(slot) > 0

    def _alive(self, question: Question, branch: Branch = ROOT) -> Bools:
        column, slot, pair, outcome, band = self._slots
        request = self._market.owner[slot]
        in_band = np.isin(band, question.bands) & question.in_pool[request]
        fits = np.where(np.isnan(band), outcome >= question.floors[request], in_band)
        fits &= ~np.isin(pair, branch.barred)
        owners = self._market.gains.network.request[self._market.pairs[list(branch.forced)]]
        needed = np.bincount(owners, minlength=len(question.floors))[request]
        fits &= np.bincount(column, np.isin(pair, branch.forced))[column] == needed
        return np.bincount(column[~fits], minlength=len(self._keys)) == 0

    def _forget_dead(self, question: Question) -> None:
        alive = self._alive(question)
        if (~alive).sum() > max(alive.sum(), 2 * len(question.floors)):
            kept = _Slots._make(own[alive[self._slots.column]] for own in self._slots)
            self._slots = kept._replace(column=(np.cumsum(alive) - 1)[kept.column])
            self._keys = self._keys[alive]

    def _program(self, question: Question, branch: Branch) -> LinearProgram:
        """The rows are the requests, resources and bands. The misses are the first columns."""
        o, (column, slot, pair, _, band) = self._market.offers, self._slots
        requests, resources = len(question.floors), self._resources
        room = np.append(question.room, np.ones(_BAND_BLOCK - len(question.room) % _BAND_BLOCK))
        least = o.lower[resources] * (not o.may_close) / self._unit
        lower = np.concatenate(
            [np.ones(requests), np.where(least > 0, least, -np.inf), room - np.inf]
        )
        upper = np.concatenate([np.ones(requests), o.upper[resources] / self._unit, room])
        over, under = np.arange(requests, len(upper)), requests + np.flatnonzero(least)
        misses = len(over) + len(under)
        row_of = np.full(len(o.upper), NONE)
        row_of[resources] = requests + np.arange(len(resources))
        held, first = pair != NONE, np.diff(column, prepend=-1) > 0
        service, size = o.service[pair[held]], o.size[pair[held]] / self._unit
        place = positions(question.bands, band)
        entries = [
            (over, np.arange(len(over)) - misses, -1.0),
            (under, np.arange(len(over), misses) - misses, 1.0),
            (self._market.owner[slot[first]], column[first], 1.0),
            (row_of[service], column[held], size),
            (row_of[o.provider[service]], column[held], size),
            (np.where(place < 0, NONE, requests + len(resources) + place), column, 1.0),
        ]
        row, column, number = map(
            np.concatenate, zip(*(np.broadcast_arrays(*own) for own in entries), strict=True)
        )
        kept, width = row != NONE, misses + len(self._keys)
        matrix = csr_array((number[kept], (row[kept], misses + column[kept])), (len(upper), width))
        is_open = np.append(np.ones(misses, dtype=bool), self._alive(question, branch))
        cost = (np.arange(width) < misses).astype(float)
        return linear_program(
            Rows(matrix, lower, upper.astype(float)), cost * 0, np.where(is_open, np.inf, 0), cost
        )

    def _fractions(self, question: Question, weight: Floats) -> Fractions:
        market, (column, slot, pair, _, band) = self._market, self._slots
        order = np.lexsort((column, weight[column], slot))
        heaviest = order[np.diff(slot[order], append=-1) != 0]
        likeliest = market.counted(
            pair[heaviest], positions(question.bands, band[heaviest]), question
        )
        held = (weight[column] > _ZERO) & (pair != NONE)
        taken, inverse = np.unique(pair[held], return_inverse=True)
        share = np.bincount(inverse, weight[column[held]], len(taken))
        doubt = np.where(np.minimum(share, 1 - share) > 1e-6, np.abs(share - _BRANCH_AT), np.inf)
        split = int(taken[doubt.argmin()]) if np.isfinite(doubt).any() else None
        return Fractions(likeliest, market.pairs[taken], split)


def _mixed(bits: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """Scramble bits, so that the sums of different sets of them all but never agree."""
    for factor in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
        bits = (bits ^ (bits >> np.uint64(31))) * np.uint64(factor)
    return bits ^ (bits >> np.uint64(29))
