"""The peers of the graph engine. Each finds the plain least sum, which is the easier task.

What a peer needs beforehand, such as whole costs, is made off the clock.
"""

import time
from collections.abc import Callable
from functools import partial
from multiprocessing import get_context
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

import fass_pyomo as fass
from benchmarks.common import timed
from benchmarks.shapes import from_wishes
from fass_pyomo.common.arrays import Floats, Ints
from fass_pyomo.network.flow import Arcs
from fass_pyomo.network.network import Network

Peers = dict[str, Callable[[], object]]
_STEPS = 10**6
"""The flow solvers take whole costs, so the costs' range is cut into this many steps."""


class Flow(NamedTuple):
    """The arcs are sorted by their ends, as LEMON needs."""

    tail: Ints
    head: Ints
    room: Ints
    cost: Ints
    supply: Ints


def fastest(
    given: Any, allow_unserved: bool = False, patience: float = 60, only: str | None = None
) -> tuple[float, str]:
    """Return the seconds and the name of the fastest peer, or `patience` if none is that fast.

    Each runs in a process of its own, which is ended once it can no longer win.
    """
    best = patience, "none"
    for name, call in peers(given, allow_unserved).items():
        if only not in (None, name):
            continue
        context = get_context("fork")
        receiver, sender = context.Pipe(duplex=False)
        child = context.Process(target=_race, args=(call, sender))
        child.start()
        if receiver.poll(1.2 * best[0] + 0.1) and receiver.recv() < 1.5 * best[0]:
            best = min(best, (receiver.recv(), name))
        child.kill()
        child.join()
    return best


def _race(call: Callable[[], object], sender: Any) -> None:
    start = time.perf_counter()
    call()
    sender.send(first := time.perf_counter() - start)
    sender.send(first if first > 1 else min(first, timed(call, 25, enough=0.5)[0]))


def peers(given: Any, allow_unserved: bool) -> Peers:
    """The likeliest winners come first."""
    if isinstance(given, fass.Problem):
        return _flow_peers(_flow(Network.of(given, allow_unserved)))
    if not sparse.issparse(given):
        return _dense_peers(given)
    rows, columns = given.shape
    listed = given.indices.reshape(rows, -1), given.data  # our rows are all equally long
    network = Network.of(from_wishes(*listed, np.ones(columns, int)))
    by_scipy = partial(sparse.csgraph.min_weight_full_bipartite_matching, given)
    return _flow_peers(_flow(network)) | {"SciPy": by_scipy}


def _dense_peers(matrix: Floats) -> Peers:
    import lap
    import lapcpp
    import ot
    from scipy.optimize import linear_sum_assignment

    # Only SciPy has forbidden pairs, and for the others they get a large cost.
    allowed, (rows, columns) = np.isfinite(matrix), matrix.shape
    finite = np.where(allowed, matrix, 1000 * np.abs(matrix[allowed]).max())
    # POT moves all of one mass to another, so one more row takes the spare columns.
    mass, padded = np.ones(rows), finite - finite.min()
    if rows < columns:
        mass, padded = np.append(mass, columns - rows), np.vstack([padded, np.zeros(columns)])
    return {
        "lapcpp": partial(lapcpp.lapjv, finite, extend_cost=rows != columns),
        "POT": partial(ot.emd, mass, np.ones(columns), padded, numItermax=2**31 - 1),
        "lap": partial(lap.lapjv, finite, extend_cost=rows != columns),
        "SciPy": partial(linear_sum_assignment, matrix),
    }


def _flow_peers(flow: Flow) -> Peers:
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow
    from pylmcf import pylmcf_cpp as lemon

    def by_or_tools() -> None:
        solver = SimpleMinCostFlow()
        arcs = solver.add_arcs_with_capacity_and_unit_cost(*flow[:4])
        solver.set_nodes_supplies(np.arange(len(flow.supply)), flow.supply)
        assert solver.solve() == solver.OPTIMAL
        solver.flows(arcs)

    return {
        "LEMON, cost scaling": partial(lemon.lmcf_cost_scaling, flow.supply, *flow[:4]),
        "OR-Tools": by_or_tools,
        "LEMON, simplex": partial(lemon.lmcf, flow.supply, *flow[:4]),
    }


def _flow(network: Network) -> Flow:
    """Minimum loads become supplies. Going unserved costs ten times the range of the costs."""
    arcs, served = Arcs.of(network), np.isfinite(network.cost)
    cost, own = np.zeros(len(arcs.tail), np.int64), network.cost - network.cost.min()
    widest = own[served].max()
    if (own[served] % 1).any() or widest > _STEPS:
        own, widest = own * (_STEPS / widest), _STEPS
    cost[: network.pairs] = np.rint(np.where(served, own, 10 * widest + 1))
    supply = arcs.inflow(arcs.lower)
    supply[: network.requests] += 1
    supply[-1] -= network.requests
    order = np.lexsort((arcs.head, arcs.tail))
    columns = (arcs.tail, arcs.head, arcs.upper - arcs.lower, cost)
    return Flow(*(column[order].astype(np.int64) for column in columns), supply)
