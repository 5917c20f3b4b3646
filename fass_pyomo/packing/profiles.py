"""List the profiles of a request: the multisets of gains that its services can have."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from fass_pyomo.common.arrays import Floats, Ints


def profiles(gains: Floats, demand: int, floor: float, most: int) -> tuple[Ints, Floats] | None:
    """Return those whose sum reaches a floor, or None if there are more than `most`.

    `gains` run from the best down, and a profile is a row of places in it, with its sum.

    >>> profiles(np.array([3.0, 1.0, 1.0, 0.0]), 2, 2.0, 9)[1]
    array([4., 3., 2.])
    """
    found = list(islice(_profiles(gains.tolist(), demand, floor), most + 1))
    if len(found) > most:
        return None
    places = np.array([own for own, _ in found], dtype=int).reshape(len(found), demand)
    return places, np.array([total for _, total in found])


def _profiles(gains: list[float], demand: int, floor: float) -> Iterator[tuple[list[int], float]]:
    """Each step takes the best way to complete a profile, so no branch is ever empty."""
    following = np.searchsorted(np.negative(gains), np.negative(gains), "right").tolist()
    places: list[int] = []
    sums, place = [0.0], 0
    while True:
        rest = range(place, place + demand - len(places))
        trial = sums[-1:]
        for gain in gains[rest.start : rest.stop]:
            trial.append(trial[-1] + gain)
        if rest.stop <= len(gains) and trial[-1] >= floor:
            places += rest
            sums += trial[1:]
            yield places.copy(), sums[-1]
        if not places:
            return
        place = following[places.pop()]
        sums.pop()
