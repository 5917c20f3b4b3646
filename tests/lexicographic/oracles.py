"""Leximin in exact fractions, three slow ways. None shares code with the package."""

import itertools
from dataclasses import dataclass, field
from fractions import Fraction


@dataclass
class Spec:
    """A model in plain Python. A sum is {variable: coefficient}, with the constant under None."""

    bounds: dict = field(default_factory=dict)  # variable -> (lower, upper), both finite
    whole: set = field(default_factory=set)
    rows: list = field(default_factory=list)  # (lower or None, sum, upper or None)
    outcomes: list = field(default_factory=list)
    maximize: bool = True
    then: dict | None = None


def total(terms, point):
    return sum(c * (1 if name is None else point[name]) for name, c in terms.items())


def water_filling(capacities, routes, weights, caps):
    """Raise all rates as `weight * level`, and stop each at its cap or at a full link."""
    level, rising = {}, set(routes)
    while rising:
        stops = {flow: Fraction(caps[flow]) / weights[flow] for flow in rising}
        for link, capacity in capacities.items():
            users = [flow for flow in routes if link in routes[flow]]
            left = capacity - sum(weights[f] * level[f] for f in users if f in level)
            for flow in (sharing := rising.intersection(users)):
                stops[flow] = min(stops[flow], Fraction(left) / sum(weights[f] for f in sharing))
        lowest = min(stops.values())
        level |= {flow: stop for flow, stop in stops.items() if stop == lowest}
        rising -= set(level)
    return level


def by_enumeration(spec):
    """Return the values, worst first, and the least `then`. None if there is no solution."""
    sign, whole, best = 1 if spec.maximize else -1, sorted(spec.whole), None
    ranges = [range(spec.bounds[name][0], spec.bounds[name][1] + 1) for name in whole]
    for values in itertools.product(*ranges):
        found = _by_saturation(spec, dict(zip(whole, values, strict=True)), sign)
        best = found if best is None or (found is not None and found > best) else best
    return best and ([sign * value for value in best[0]], -best[1])


def _by_saturation(spec, given, sign):
    """Raise a floor, then test each outcome by itself for whether it can pass that floor."""
    loose = [name for name in spec.bounds if name not in given]
    origin = given | {name: spec.bounds[name][0] for name in loose}

    def linear(terms, factor):
        return [Fraction(factor * terms.get(name, 0)) for name in loose], factor * total(
            terms, origin
        )

    rows = [
        ([int(name == other) for other in loose], spec.bounds[name][1] - origin[name])
        for name in loose
    ]
    for lower, terms, upper in spec.rows:
        for bound, side in ((upper, 1), (lower, -1)):
            if bound is not None:
                numbers, constant = linear(terms, side)
                if any(numbers):
                    rows.append((numbers, side * bound - constant))
                elif constant > side * bound:
                    return None
    gains, then = [linear(terms, sign) for terms in spec.outcomes], linear(spec.then or {}, -1)
    if not loose:
        return sorted(constant for _, constant in gains), then[1]
    levels = []
    while gains:
        wide = [([*numbers, 0, 0], most) for numbers, most in rows]
        wide += [([*(-c for c in numbers), 1, -1], constant) for numbers, constant in gains]
        if (floor := maximum([0] * len(loose) + [1, -1], wide)) is None:
            return None
        rows += [([-c for c in numbers], constant - floor) for numbers, constant in gains]
        rest = [gain for gain in gains if maximum(gain[0], rows) + gain[1] > floor]
        levels, gains = levels + [floor] * (len(gains) - len(rest)), rest
    return levels, maximum(then[0], rows) + then[1]


def maximum(cost, rows):
    """The most of `cost @ x` for `x >= 0` and each `numbers @ x <= most`, by Bland's simplex."""
    width = len(cost)
    # A line says: its basic variable = its last entry - the others times the variables outside.
    lines = [[*map(Fraction, numbers), Fraction(-1), Fraction(most)] for numbers, most in rows]
    lines += [[*(-Fraction(c) for c in cost), 0, 0], [0] * width + [Fraction(1), 0]]
    outside, basic = [*range(width), -1], list(range(width, width + len(rows)))

    def pivot(row, column):
        line, entry = lines[row], lines[row][column]
        line[:] = [1 / entry if k == column else c / entry for k, c in enumerate(line)]
        for other in lines:
            if other is not line and (factor := other[column]):
                other[column] = 0
                other[:] = [a - factor * b if b else a for a, b in zip(other, line, strict=True)]
        outside[column], basic[row] = basic[row], outside[column]

    def climb(goal):
        while rising := [k for k, name in enumerate(outside) if goal[k] < 0 and name >= 0]:
            column = min(rising, key=outside.__getitem__)
            stops = [
                (line[-1] / line[column], name, k)
                for k, (name, line) in enumerate(zip(basic, lines, strict=False))
                if line[column] > 0
            ]
            pivot(min(stops)[2], column)

    worst = min(range(len(rows)), key=lambda k: lines[k][-1])
    if lines[worst][-1] < 0:  # the extra variable, -1, makes up for it, and is then driven to 0
        pivot(worst, width)
        climb(lines[-1])
        if lines[-1][-1] < 0:
            return None
    climb(lines[-2])
    return lines[-2][-1]
