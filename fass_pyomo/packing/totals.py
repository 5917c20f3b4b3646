"""The rows that hold each request's total to a question.

Where a request has few profiles, each gets a binary variable, tied to x by one row for each gain.
Then no value enters a row, and the relaxation is tight. Otherwise the total is a row with a little
slack, and a bundle that passes the row and misses the floor is cut off, with all that it beats.
"""

from collections import defaultdict

import numpy as np

from fass_pyomo.backends.sketch import Sketch
from fass_pyomo.common.arrays import Floats, Ints, row_starts
from fass_pyomo.common.clock import Clock
from fass_pyomo.packing.gains import FEW_PROFILES, Gains
from fass_pyomo.packing.profiles import profiles
from fass_pyomo.packing.question import Question

_MOST_PROFILES = 30_000
"""Of all requests together, unless each has only a few."""
_SPAN, _SLACK = 1024.0, 2.0**-10
"""A row's numbers run up to the first. It may be missed by the second, which a solver can see."""


class TotalRows:
    def __init__(self, gains: Gains, clock: Clock) -> None:
        self._gains, self._clock = gains, clock
        self._most = max(FEW_PROFILES, _MOST_PROFILES // gains.network.requests)
        self._missed: dict[int, list[tuple[Floats, float]]] = defaultdict(list)

    def add(
        self, sketch: Sketch, question: Question, pairs: Ints, columns: Ints
    ) -> list[tuple[Ints, Ints]]:
        """`pairs` may be used, as these columns. Returns new columns, and the band of each."""
        gains, network = self._gains, self._gains.network
        order = np.lexsort((network.cost[pairs], network.request[pairs]))
        pairs, columns = pairs[order], columns[order]
        start = row_starts(network.request[pairs], network.requests)
        lowest = gains.loosened(question.lowest_served())
        counted = []
        for request in range(network.requests):
            self._clock.check()
            span, demand = slice(*start[request : request + 2]), int(network.demands[request])
            gain, x = gains.of_pair[pairs[span]], columns[span]
            served = np.isfinite(gain)
            gain, x, idle = gain[served], x[served], x[~served]
            if len(gain) < demand:
                continue
            if gains.rounded(np.cumsum(gain[-demand:])[-1:]) >= question.floors[request]:
                continue
            if found := profiles(gain, demand, lowest[request], self._most):
                counted.append(self._by_profiles(sketch, question, request, gain, x, *found))
            else:
                counted.append(self._by_row(sketch, question, request, gain, x, idle))
        return counted

    def learn(self, question: Question, used: Ints) -> bool:
        """Note the bundles that miss their floors. Returns whether any is new."""
        network, gains = self._gains.network, self._gains
        start, is_new = row_starts(network.request[used], network.requests), False
        for request, total in zip(*gains.outcomes(used), strict=True):
            bundle = np.sort(gains.of_pair[used[start[request] : start[request + 1]]])[::-1]
            known = (np.array_equal(bundle, other) for other, _ in self._missed[request])
            if -np.inf < total < question.floors[request] and not any(known):
                self._missed[request].append((bundle, total))
                is_new = True
        return is_new

    def _by_profiles(
        self,
        sketch: Sketch,
        question: Question,
        request: int,
        gain: Floats,
        x: Ints,
        places: Ints,
        sums: Floats,
    ) -> tuple[Ints, Ints]:
        totals, whose = self._gains.rounded(sums), np.full(len(sums), request)
        allowed = question.allows(whose, totals)
        chosen, kind = (
            sketch.new_columns(int(allowed.sum())),
            np.unique(gain, return_inverse=True)[1],
        )
        rows = sketch.new_rows(np.zeros(kind.max() + 1), 0)
        sketch.put(rows[kind], x, 1.0)
        sketch.put(rows[kind[places[allowed]]], chosen[:, None], -1.0)
        return chosen, question.band_of(whose, totals)[allowed]

    def _by_row(
        self, sketch: Sketch, question: Question, request: int, gain: Floats, x: Ints, idle: Ints
    ) -> tuple[Ints, Ints]:
        """Add `Σ gain x + Σ (floor - band) in_band + floor unserved >= floor`."""
        demand, floor = int(self._gains.network.demands[request]), question.floors[request]
        is_open = np.isfinite(question.bands) & (question.room > 0) & question.in_pool[request]
        bands = np.flatnonzero(is_open)
        in_band, levels = sketch.new_columns(len(bands)), question.bands[bands]
        sketch.put(sketch.new_rows(np.array([-np.inf]), 1), np.append(in_band, idle), 1.0)
        unit = (gain[0] - gain[-1]) / _SPAN
        noise = 2.0**-50 * demand**2 * np.abs(gain).max()
        needs = (self._gains.loosened(np.append(levels, floor)) - noise - demand * gain[-1]) / unit
        needs = np.floor((needs - _SLACK).clip(0, _SPAN * (demand + 1)) / _SLACK) * _SLACK
        row = sketch.new_rows(needs[-1:], np.inf)
        sketch.put(row, x, (np.ceil((gain - gain[-1]) / unit / _SLACK) * _SLACK).astype(float))
        sketch.put(row, in_band, needs[-1] - needs[:-1])
        sketch.put(row, idle, needs[-1])
        for bundle, total in self._missed.get(request, ()):
            if total < floor:
                # To beat it, some k of the pairs must be better than its k-th.
                beats, rows = sketch.new_columns(demand), sketch.new_rows(np.zeros(demand), np.inf)
                place, pair = np.nonzero(gain > bundle[:, None])
                sketch.put(rows[place], x[pair], 1.0)
                sketch.put(rows, beats, -np.arange(1.0, demand + 1, dtype=float))
                ways = np.concatenate([beats, in_band[levels <= total], idle])
                sketch.put(sketch.new_rows(np.ones(1), np.inf), ways, 1.0)
        return in_band, bands
