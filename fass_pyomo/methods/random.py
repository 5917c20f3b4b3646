"""The paper's second baseline: every request picks blindly."""

from dataclasses import replace

import numpy as np

from fass_pyomo.methods.task import Task
from fass_pyomo.network.feasibility import best_pairs


def solve_random(task: Task) -> None:
    """Each request wishes for one of its pairs at random; a maximum flow settles the clashes.

    The network comes shuffled, so the flow favours no row, and it never looks at the values.
    """
    rng = np.random.default_rng([task.seed or 0, 1])
    network = task.network
    if network.demand is not None:
        lots = np.where(np.isinf(network.cost), np.inf, rng.random(network.pairs))
        return task.keep(task.first_choice(best_pairs(replace(network, cost=lots))))
    real = np.flatnonzero(np.isfinite(network.cost))
    served = network.take(real)
    options = np.diff(served.start)
    wishes = real[(served.start[:-1] + rng.random(len(options)) * options).astype(int)[options > 0]]
    return task.keep(task.first_choice(wishes))
