"""Name the rows or columns of a matrix that have too few partners."""

import numpy as np

from fass_pyomo.common.arrays import Ints
from fass_pyomo.errors import InfeasibleError
from fass_pyomo.network.feasibility import fullest_flow, starved_group
from fass_pyomo.network.network import Network


def crowded(start: Ints, column: Ints, seats: Ints, flipped: bool) -> InfeasibleError:
    """The allowed columns are listed row by row. If `flipped`, the rows are the user's columns."""
    rows, nothing = len(start) - 1, np.zeros(len(seats), dtype=np.int64)
    network = Network(
        requests=rows,
        request=np.repeat(np.arange(rows), np.diff(start)),
        service=column,
        cost=np.zeros(len(column)),
        origin=np.arange(len(column)),
        capacity=seats,
        min_load=nothing,
        provider=nothing,
        provider_capacity=np.array([rows]),
        request_origin=np.arange(rows),
        service_origin=np.arange(len(seats)),
    )
    arcs, flow, excess = fullest_flow(network)
    left, right = map(np.flatnonzero, np.split(arcs.reached(flow, excess > 0)[:-2], [rows]))
    if rows > seats.sum() and (starved := starved_group(network, seats)):
        left, right = starved.requests, np.flatnonzero(starved.services)
    left, right = (right, left) if flipped else (left, right)
    sides = [f"the rows {_numbers(left)}", f"the columns {_numbers(right)}"]
    needy, offered = sides if rows <= seats.sum() and not flipped else sides[::-1]
    short = min(rows, seats.sum()) - flow[: network.pairs].sum()
    return InfeasibleError(
        f"No full matching exists: {needy} may use only {offered}, which is {short:,} too few. "
        "Allow more pairs.",
        map(str, left),
        map(str, right),
    )


def _numbers(numbers: Ints) -> str:
    return np.array2string(numbers, separator=", ", threshold=12, max_line_width=200)
