"""The record of one solve of an assignment."""

from typing import Any

from fass_pyomo.common.arrays import Ints
from fass_pyomo.lexicographic.record import Record


class Run(Record[Ints]):
    """A solution lists, in the order of the network's requests, positions in `Problem.pairs`."""

    model: Any = None
