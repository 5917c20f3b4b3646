"""Guess at all the levels that are left, with no search.

The open pairs are struck out from the worst down. A request that has one pair left takes it, and so
does a service that needs all the pairs it has left, as in Karp and Sipser's matching. That is exact
until a whole group runs short. Then some requests find no seat, and searches must mend that.
"""

from typing import NamedTuple

import numpy as np

from fass_pyomo.common.arrays import Floats, Ints
from fass_pyomo.engine.containers import NONE, Stack, push
from fass_pyomo.engine.guesses.ordering import COUNTERS, worst_first
from fass_pyomo.engine.jit import inlined, kernel, prefetch, unsigned
from fass_pyomo.engine.moves import prune
from fass_pyomo.engine.state import State
from fass_pyomo.engine.storage import Record, Records, Storage, record
from fass_pyomo.engine.workspace import Workspace

LINK = record(request=np.int32, service=np.int32, place=np.int32, is_struck=np.bool_)
ASKER = record(begin=np.int32, end=np.int32, pairs=np.int32, last=np.int32)
HOST = record(begin=np.int32, end=np.int32, pairs=np.int32, room=np.int32, need=np.int32)


class Peeling(NamedTuple):
    links: Records
    """The open pairs, by request. `place` is a position in `options`."""
    keys: Floats
    by_service: Ints
    askers: Records
    """For each request: its links, how many are left (0 once it has chosen), and their xor."""
    hosts: Records
    """For each service: its slice of `by_service`, the links left, what it may and must take."""
    forced: Stack
    """Requests, and after them services, that have no choice any more."""
    spare: Ints
    """The seats that can still be reached, less the requests."""
    stuck: Ints

    @classmethod
    def empty(cls, requests: int, services: int, pairs: int, store: Storage) -> "Peeling":
        return cls(
            store.empty(pairs, LINK),
            store.empty(pairs, np.float64),
            store.empty(pairs, np.int32),
            store.zeros(requests, ASKER),
            store.zeros(services, HOST),
            Stack.empty(requests + 2 * services, store),
            store.zeros(1, np.int64),
            store.zeros(1, np.int64),
        )


def by_peeling(space: Workspace, place: Ints) -> int:
    """Returns how many requests are left without a seat. The retired get no place."""
    store, state = space.store, space.state
    own = Peeling.empty(len(state.request), state.services, len(state.options), store)
    count = space.run(list_links, own)
    bits = store.given(np.asarray(own.keys[:count], float).view(np.int64), np.int64)
    order = store.empty(count, np.int64)
    space.form(worst_first)(bits, order, store.zeros(COUNTERS, np.int32))
    return space.run(peel, own, order, place)


@kernel
def list_links(state: State, own: Peeling) -> int:
    """Returns how many there are."""
    level, count = state.scalars[0].level, 0
    for service in range(state.services):
        node, host = state.node[service], own.hosts[service]
        taken = node.load + node.excess
        host.room, host.need = node.upper - taken, node.lower - taken
    for request in range(len(state.request)):
        mover, asker = state.request[request], own.askers[request]
        if not mover.key <= level:
            continue
        prune(mover, state.options, state.node, state.standing, level)
        if mover.service < state.services:
            own.hosts[unsigned(mover.service)].room += 1
            own.hosts[unsigned(mover.service)].need += 1
        own.spare[0] -= 1
        asker.begin, asker.pairs = count, mover.end - mover.begin
        for place in range(mover.begin, mover.end):
            option, link = state.options[unsigned(place)], own.links[count]
            link.request, link.service = request, option.service
            link.place, link.is_struck = place, False
            own.keys[count] = option.key
            own.hosts[unsigned(option.service)].pairs += 1
            asker.last ^= count
            count += 1
        asker.end = count
    end = 0
    for host in own.hosts:
        host.begin = host.end = end
        end += host.pairs
        own.spare[0] += min(host.room, host.pairs)
    for number in range(count):
        if number + 16 < count:
            prefetch(own.by_service, own.hosts[unsigned(own.links[number + 16].service)].end)
        host = own.hosts[unsigned(own.links[number].service)]
        own.by_service[unsigned(host.end)] = number
        host.end += 1
    return count


@kernel
def peel(state: State, own: Peeling, order: Ints, place: Ints) -> int:
    """`order` has the links from the worst to the best."""
    requests, is_tight = len(own.askers), False
    for request in range(requests):
        place[request] = NONE
        if own.askers[request].pairs == 1:
            push(own.forced, request)
    for service in range(len(own.hosts)):
        if own.hosts[service].room == 0 or own.hosts[service].pairs <= own.hosts[service].need:
            push(own.forced, requests + service)
    for position in range(len(order) + 1):
        if own.spare[0] <= 0 and not is_tight:
            is_tight = True
            _need_every_seat(own)
        while own.forced.size[0] > 0:
            own.forced.size[0] -= 1
            _settle(own, own.forced.item[own.forced.size[0]], place)
        if position + 16 < len(order):
            prefetch(own.links, order[position + 16])
            link = own.links[unsigned(order[position + 8])]
            prefetch(own.askers, link.request)
            prefetch(own.hosts, link.service)
        if position < len(order):
            _strike(own, order[position], place)
    return own.stuck[0]


@inlined
def _need_every_seat(own: Peeling) -> None:
    for service in range(len(own.hosts)):
        host = own.hosts[service]
        if host.need < host.pairs <= host.room:
            push(own.forced, len(own.askers) + service)
        host.need = min(host.room, host.pairs)


@inlined
def _settle(own: Peeling, forced: int, place: Ints) -> None:
    if forced < len(own.askers):
        if own.askers[forced].pairs == 1:
            _choose(own, own.askers[forced].last, place)
        return
    host = own.hosts[forced - len(own.askers)]
    for position in range(host.begin, host.end):
        prefetch(own.links, own.by_service[unsigned(position)])
    for position in range(host.begin, host.end):
        number = own.by_service[unsigned(position)]
        if host.room <= 0:
            _strike(own, number, place)
        elif not own.links[unsigned(number)].is_struck:
            _choose(own, number, place)
    host.end = host.begin


@inlined
def _choose(own: Peeling, number: int, place: Ints) -> None:
    link = own.links[unsigned(number)]
    asker, host = own.askers[unsigned(link.request)], own.hosts[unsigned(link.service)]
    place[link.request], link.is_struck, asker.pairs = link.place, True, 0
    own.stuck[0] += host.room <= 0
    host.pairs -= 1
    host.room -= 1
    host.need -= 1
    if host.room == 0 and host.pairs > 0:
        push(own.forced, len(own.askers) + link.service)
    for other in range(asker.begin, asker.end):
        if not own.links[unsigned(other)].is_struck:
            _withdraw(own, own.links[unsigned(other)])


@inlined
def _withdraw(own: Peeling, link: Record) -> None:
    host = own.hosts[unsigned(link.service)]
    link.is_struck = True
    host.pairs -= 1
    own.spare[0] -= host.pairs < host.room
    if host.pairs == host.need > 0:
        push(own.forced, len(own.askers) + link.service)


@inlined
def _strike(own: Peeling, number: int, place: Ints) -> None:
    link = own.links[unsigned(number)]
    if link.is_struck:
        return
    asker = own.askers[unsigned(link.request)]
    _withdraw(own, link)
    asker.pairs -= 1
    asker.last ^= number
    if asker.pairs == 1:
        push(own.forced, link.request)
    elif asker.pairs == 0:
        place[link.request] = link.place
        own.stuck[0] += 1
