"""Order many floats quickly, where a near tie may come out either way."""

from fass_pyomo.common.arrays import Ints
from fass_pyomo.engine.jit import inlined, kernel, unsigned

_DIGIT, _PLACES = 11, 3
COUNTERS = _PLACES << _DIGIT
_INFINITY = 0x7FF << 52
_POSITION = 31


@kernel
def worst_first(bits: Ints, order: Ints, counts: Ints) -> None:
    """Sort by the first bits of each float's distance from the largest, a digit at a time.

    `bits` holds the floats' bits, and is overwritten. `order` gets their positions.
    """
    low, high = _INFINITY, -_INFINITY
    for each in bits:
        if abs(_rank(each)) < _INFINITY:
            low, high = min(low, _rank(each)), max(high, _rank(each))
    low, dropped = min(low, high), 1
    while (high >> dropped) - (low >> dropped) >= 1 << 32:
        dropped += 1
    for position in range(len(bits)):
        distance = (high >> dropped) - (min(max(_rank(bits[position]), low), high) >> dropped)
        bits[position] = distance << _POSITION | position
        for place in range(_PLACES):
            counts[_counter(bits[position], place)] += 1
    for place in range(_PLACES):
        end = 0
        for counter in range(place << _DIGIT, (place + 1) << _DIGIT):
            counts[counter], end = end, end + counts[counter]
        source, target = (order, bits) if place % 2 else (bits, order)
        for each in source:
            target[unsigned(counts[_counter(each, place)])] = each
            counts[_counter(each, place)] += 1
    for position in range(len(order)):
        order[position] &= (1 << _POSITION) - 1


@inlined
def _rank(bits: int) -> int:
    return bits if bits >= 0 else -(bits & (2**63 - 1))


@inlined
def _counter(item: int, place: int) -> int:
    return unsigned(
        (place << _DIGIT) + ((item >> (_POSITION + place * _DIGIT)) & ((1 << _DIGIT) - 1))
    )
