"""Ask for memory ahead of its use. None of this changes the state.

A large problem spends much of its time waiting for one record that names the next.
"""

from fass_pyomo.engine.heap import TOP
from fass_pyomo.engine.jit import inlined, prefetch, unsigned
from fass_pyomo.engine.state import State
from fass_pyomo.engine.storage import Record


@inlined
def fetch_options(state: State, own: Record) -> None:
    prefetch(state.options, own.begin)
    prefetch(state.options, own.end - 1)


@inlined
def fetch_queued(state: State) -> None:
    queue = state.queue
    if state.scalars[0].is_large and queue.size[0] > TOP + 2:
        own = state.request[unsigned(queue.node[TOP])]
        fetch_options(state, own)
        prefetch(state.node, own.service)
        prefetch(state.request, queue.node[TOP + 1])
        prefetch(state.request, queue.node[TOP + 2])


@inlined
def fetch_movers(state: State, node: Record, count: int) -> None:
    """Have the memory of a service's next requests come in side by side, not one by one."""
    begin = node.first + (node.turn if node.turn < node.size else 0)
    end = min(begin + count, node.first + node.size) if state.scalars[0].is_large else begin
    for seat in range(begin, end):
        prefetch(state.request, state.seats[unsigned(seat)])
    for seat in range(begin, end):
        own = state.request[unsigned(state.seats[unsigned(seat)])]
        fetch_options(state, own)


@inlined
def fetch_sources(state: State, begin: int, end: int) -> None:
    """As `fetch_movers`, for the requests of some entries."""
    for position in range(begin, end if state.scalars[0].is_large else begin):
        prefetch(state.request, state.entries[unsigned(position)].request)
