"""Name the side constraints that a given assignment breaks."""

import numpy as np

from fass_pyomo.backends.linear import Columns
from fass_pyomo.backends.numerics.checking import Checker
from fass_pyomo.common.arrays import Ints
from fass_pyomo.common.clock import Clock
from fass_pyomo.model.instance import instantiate
from fass_pyomo.model.side import add_side_constraints
from fass_pyomo.model.user_code import Constraints
from fass_pyomo.network.network import Network
from fass_pyomo.outcomes import UNSERVED
from fass_pyomo.problem import Problem


def broken_constraints(
    problem: Problem, used: Ints, add: Constraints, allow_unserved: bool
) -> list[str]:
    """Judge as a solve does. A row with a variable of the user's own has no verdict by itself."""
    clock, network = Clock(), Network.of(problem, allow_unserved)
    model, variables = instantiate(problem, network, clock, lambdas=False, binary=True)
    side = add_side_constraints(model, add, clock)
    columns = Columns(model, clock, variables)
    rows = columns.rows(side)
    values = np.zeros(len(columns.variables))
    is_idle = ~np.isin(network.request, problem.pairs.request[used])
    values[: network.pairs] = np.where(
        network.origin == UNSERVED, is_idle, np.isin(network.origin, used)
    )
    decided = np.diff(rows.matrix[:, network.pairs :].indptr) == 0
    broken = Checker(rows, columns.lower, columns.upper, columns.whole, clock).broken(values)
    return [side[row].name for row in broken[decided[broken]].tolist()]
