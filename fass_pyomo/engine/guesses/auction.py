"""An auction, which is all but exact where the costs differ and some seats are spare.

Each request bids for its best service, as high as its second best is bad. A full service keeps the
highest bids, and its price is the lowest of them. A service is as bad as its cost or its price,
whichever is worse, since in leximin only the worse of two numbers counts. Whoever cannot raise a
price stays there, one too many.
"""

import numpy as np

from fass_pyomo.common.arrays import Floats, Ints
from fass_pyomo.engine.containers import NONE
from fass_pyomo.engine.jit import inlined, kernel, prefetch, unsigned
from fass_pyomo.engine.state import FREE, State
from fass_pyomo.engine.storage import Record, Records, record
from fass_pyomo.engine.workspace import Workspace

STALL = record(begin=np.int32, size=np.int32, seats=np.int32)
BID = record(height=np.float64, request=np.int32)
_PASSES = 4
"""The bidding ends once it has read each pair so many times on average."""


def by_auction(space: Workspace, place: Ints) -> int:
    """Returns how many requests are left without a seat."""
    store, state = space.store, space.state
    price, stalls = store.empty(state.services, np.float64), store.zeros(state.services, STALL)
    bids = store.empty(space.run(open_stalls, price, stalls), BID)
    return space.run(auction, place, price, stalls, bids, state.pending.item)


@kernel
def auction(
    state: State, place: Ints, price: Floats, stalls: Records, bids: Records, waiting: Ints
) -> int:
    requests = count = len(state.request)
    stuck, budget = 0, _PASSES * len(state.options)
    for request in range(count):
        waiting[request], place[request] = request, state.request[request].begin
    while count > 0 and budget > 0:
        outbid, before = 0, count + stuck
        for position in range(count):
            if position == 64 and count == requests and outbid + stuck > 48:
                return requests  # all want the same, and would drive up its price for ever
            if position + 16 < count:
                _fetch_ahead(state, price, waiting, position)
            request = waiting[position]
            own = state.request[unsigned(request)]
            place[unsigned(request)], height = _best_and_second(state, own, price)
            service = unsigned(state.options[unsigned(place[unsigned(request)])].service)
            stall = stalls[service]
            budget -= own.end - own.begin
            if stall.size < stall.seats:
                _add_bid(bids, stall, height, request)
            elif height > price[service]:
                waiting[outbid] = bids[unsigned(stall.begin)].request
                outbid += 1
                _replace_lowest(bids, stall, height, request)
            else:
                stuck += 1
            if stall.size == stall.seats > 0:
                price[service] = bids[unsigned(stall.begin)].height
        count = outbid
        if 8 * (count + stuck) > max(7 * before, requests):  # many are left, and hardly fewer
            break
    for position in range(count):
        _take_free_seat(state, place, stalls, waiting[position])
    return count + stuck


@kernel
def open_stalls(state: State, price: Floats, stalls: Records) -> int:
    """Give each service room for its bids. Returns how many there can be in all."""
    end = 0
    for service in range(state.services):
        stall, node = stalls[service], state.node[service]
        stall.begin, stall.seats = end, min(state.node[service + 1].first - node.first, node.upper)
        price[service] = FREE if stall.seats > 0 else np.inf
        end += stall.seats
    return end


@inlined
def _fetch_ahead(state: State, price: Floats, waiting: Ints, position: int) -> None:
    if state.scalars[0].is_large:
        prefetch(state.request, waiting[position + 16])
        own = state.request[unsigned(waiting[position + 8])]
        for pair in range(own.begin, min(own.end, own.begin + 16), 4):
            prefetch(state.options, pair)
        own = state.request[unsigned(waiting[position + 3])]
        for pair in range(own.begin, min(own.end, own.begin + 16)):
            prefetch(price, state.options[unsigned(pair)].service)


@inlined
def _best_and_second(state: State, own: Record, price: Floats) -> tuple[int, float]:
    best, least, its_minor, second = own.begin, np.inf, np.inf, np.inf
    is_long = own.end - own.begin > 24
    for position in range(own.begin, own.end):
        option = state.options[unsigned(position)]
        if is_long and option.key > second:  # among many, this is nearly always so
            continue
        asked = price[unsigned(option.service)]
        major, minor = max(option.key, asked), min(option.key, asked)
        second = min(second, max(major, least))
        is_better = (major < least) | ((major == least) & (minor < its_minor))
        best, its_minor = (position, minor) if is_better else (best, its_minor)
        least = min(least, major)
    return best, second


@inlined
def _take_free_seat(state: State, place: Ints, stalls: Records, request: int) -> None:
    own, best = state.request[request], NONE
    for position in range(own.begin, own.end):
        option = state.options[unsigned(position)]
        stall = stalls[unsigned(option.service)]
        if stall.size < stall.seats and (best == NONE or option.key < state.options[best].key):
            best = position
    if best != NONE:
        place[request] = best
        stalls[state.options[best].service].size += 1


@inlined
def _add_bid(bids: Records, stall: Record, height: float, request: int) -> None:
    """A stall's bids are a heap, with the lowest first."""
    slot = stall.size
    stall.size += 1
    while slot > 0 and bids[stall.begin + (slot - 1) // 2].height > height:
        above, bid = bids[stall.begin + (slot - 1) // 2], bids[stall.begin + slot]
        bid.height, bid.request, slot = above.height, above.request, (slot - 1) // 2
    bid = bids[stall.begin + slot]
    bid.height, bid.request = height, request


@inlined
def _replace_lowest(bids: Records, stall: Record, height: float, request: int) -> None:
    slot = 0
    while 2 * slot + 1 < stall.size:
        child = 2 * slot + 1
        if child + 1 < stall.size:
            child += int(bids[stall.begin + child + 1].height < bids[stall.begin + child].height)
        below, bid = bids[stall.begin + child], bids[stall.begin + slot]
        if below.height >= height:
            break
        bid.height, bid.request, slot = below.height, below.request, child
    bid = bids[stall.begin + slot]
    bid.height, bid.request = height, request
