"""An instance of the model with the user's constraints in it, ready for a solver."""

from typing import NamedTuple

from fass_pyomo.backends.isolation import pyomo_turn
from fass_pyomo.backends.linear import Columns, Model, active_constraints
from fass_pyomo.common.clock import Clock
from fass_pyomo.common.foreign import foreign_code
from fass_pyomo.model.general import LOAD_RULES
from fass_pyomo.model.instance import instantiate
from fass_pyomo.model.side import add_side_constraints
from fass_pyomo.model.user_code import SideConstraints
from fass_pyomo.network.network import Network
from fass_pyomo.problem import Problem

_LARGEST_SAFE_SIZE = 1_000
"""Beyond this, a solver's tolerance on a whole variable may add up to a seat."""


class Built(NamedTuple):
    model: Model
    variables: list[Model]
    """The variable of each of the network's pairs. They are the first columns."""
    columns: Columns
    side: list[Model]
    """The user's constraints."""
    unscaled: list[Model]
    """Those, and any of ours whose numbers may not suit a solver."""


def built(
    problem: Problem,
    network: Network,
    source: SideConstraints | None,
    clock: Clock,
    *,
    lambdas: bool = False,
    binary: bool = False,
) -> Built:
    add = None
    if source is not None:
        with foreign_code(clock):
            add = source.load()
    model, variables = instantiate(problem, network, clock, lambdas=lambdas, binary=binary)
    side = [] if add is None else add_side_constraints(model, add, clock)
    with pyomo_turn(clock):
        columns = Columns(model, clock, variables)
        if source and source.on_added:  # the user may have changed the model's own rows too
            source.on_added(columns.arrays(active_constraints(model)))
    heavy = network.size is not None and network.size.max(initial=0) > _LARGEST_SAFE_SIZE
    loads = [row for name in LOAD_RULES if heavy for row in model.component(name).values()]
    return Built(model, variables, columns, side, side + loads)
