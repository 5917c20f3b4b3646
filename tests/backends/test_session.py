"""A session works on a model that is no assignment."""

from contextlib import closing

import numpy as np
import pyomo.environ as pyo
import pytest

from fass_pyomo.backends.drivers.driver import Solver
from fass_pyomo.backends.linear import Columns
from fass_pyomo.backends.session import Session
from fass_pyomo.backends.solvers import find_solver
from fass_pyomo.common.clock import Clock


def test_a_session_follows_the_changes_of_a_plain_model(solver):
    model = pyo.ConcreteModel()
    model.crates = pyo.Var(domain=pyo.Integers, bounds=(0, 10))
    model.loose = pyo.Var(bounds=(0, 10))
    model.order = pyo.Constraint(expr=4 * model.crates + model.loose >= 9.5)
    model.objective = pyo.Objective(expr=3 * model.crates + model.loose)
    found, clock = Solver(solver, find_solver(solver), {}), Clock()
    with closing(Session(found, model, Columns(model, clock), clock)) as session:
        assert session.solve(None) == pytest.approx([2, 1.5])
        model.loose.setub(1.25)
        session.bounds_changed(np.array([1]), np.array([0.0]), np.array([1.25]))
        assert session.solve(None) == pytest.approx([3, 0])
        model.shelf = pyo.Constraint(expr=model.crates <= 2)
        session.row_changed(model.shelf)
        assert session.solve(None) is None
