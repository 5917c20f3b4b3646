"""Make the total of the costs least, with any solver that can weigh pairs."""

import math
from dataclasses import replace
from typing import Protocol

import numpy as np

from fass_pyomo.common.arrays import Bools, Floats, Ints
from fass_pyomo.methods.task import Task
from fass_pyomo.network.network import LOTS, Network

_SCALE = 2.0**24
"""The largest weight that the solver sees, so that its tolerance hides very little."""


class Weigher(Protocol):
    """All its assignments serve equally many requests."""

    network: Network

    def best(self, pairs: Ints, weights: Floats) -> Ints: ...

    def restrict(self, required: Bools, allowed: Bools) -> None: ...


def by_payments(task: Task) -> Task:
    """Return the task with the costs that the revenue method adds up."""
    if (payments := task.problem.payments) is None:
        return task
    cost = np.append(-payments, np.inf)[task.network.origin]
    return replace(task, network=replace(task.network, cost=cost))


def least_total(task: Task, program: Weigher) -> Ints:
    """Minimise the total of the finite costs, and keep the answer."""
    network, cost = task.network, task.network.cost
    served = np.isfinite(cost)
    # Halving keeps the differences finite. Every assignment serves equally many requests, so a
    # common shift changes no choice; nor does a request's own shift if it is always served.
    loss = np.where(served, cost / 2, np.inf)
    least = np.full(network.requests, np.inf)
    np.minimum.at(least, network.request, loss)
    shift = least[network.request] if served.all() else loss.min(initial=np.finfo(float).max)
    loss = np.where(served, loss - shift, 0.0)
    if not served.all() and np.ptp(network.demands):
        # Who is served then decides how many pairs are used, so each has a shift of its own.
        least = np.where(np.isinf(least), 0, least)
        idle = -least / network.requests * network.demands
        loss = np.where(
            served,
            (cost / 2 - least[network.request]) / network.requests,
            (idle - idle.min())[network.request],
        )
    allowed = np.ones(network.pairs, dtype=bool)
    while True:
        pairs = np.flatnonzero(allowed & (loss > 0))
        largest = loss[pairs].max(initial=0.0)
        choice = program.best(pairs, loss[pairs] / (largest or 1.0) * _SCALE)
        task.keep(choice)
        # A pair that loses more than this whole answer is useless. If such pairs set the scale
        # (1e300 typed for "avoid"), they hid the small differences: solve again without them.
        total = (loss[choice] / network.requests).sum()
        allowed &= loss / network.requests <= total * (1 + 1e-9)
        if total == 0 or loss[allowed].max() > largest / 1024:
            break
        program.restrict(np.zeros_like(allowed), allowed)
    if network.lots is not None:
        program.restrict(np.zeros_like(allowed), allowed)
        pairs = np.flatnonzero(allowed)
        choice = _drawn(program, choice, pairs, loss[pairs] / (largest or 1.0), network.lots[pairs])
        task.keep(choice)
    return choice


def _drawn(program: Weigher, best: Ints, pairs: Ints, loss: Floats, lots: Ints) -> Ints:
    """Let the lots choose among the best totals: add so little of them that the total stays."""
    parts = np.nan_to_num(program.network.cost / 2 / program.network.requests, posinf=0)
    for share in (2.0**-16, 2.0**-26, 0.0):
        choice = program.best(pairs, (loss + share * lots / LOTS) * _SCALE)
        changes = np.append(parts[np.setdiff1d(choice, best)], -parts[np.setdiff1d(best, choice)])
        if math.fsum(changes) <= 2.0**-50 * np.abs(changes).sum():
            break
    return choice
