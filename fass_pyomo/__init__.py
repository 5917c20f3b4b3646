"""Exact max-min (leximin) fair assignment of requests to shared services.

The public names load on first use, so importing the package costs almost nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fass_pyomo.errors import (
    FassError,
    InfeasibleError,
    InputError,
    InputWarning,
    SolverError,
    TimeLimitError,
)

if TYPE_CHECKING:
    from fass_pyomo import plots
    from fass_pyomo.analysis.audit import audit
    from fass_pyomo.analysis.compare import compare, tradeoff
    from fass_pyomo.analysis.explain import explain, explain_request
    from fass_pyomo.analysis.inspection import check
    from fass_pyomo.backends.solvers import solvers
    from fass_pyomo.generation import generate
    from fass_pyomo.limits import Limits
    from fass_pyomo.methods.matrix import leximin_assignment
    from fass_pyomo.model.abstract import abstract_model
    from fass_pyomo.model.instance import build_model
    from fass_pyomo.network.bipartite import bipartite_graph
    from fass_pyomo.plots.page import report
    from fass_pyomo.problem import Problem
    from fass_pyomo.reading.assignment import read_assignment
    from fass_pyomo.reading.read import read
    from fass_pyomo.result import Result
    from fass_pyomo.solving import solve
    from fass_pyomo.sweeps.sweep import sweep
    from fass_pyomo.writing.export import export
    from fass_pyomo.writing.write import write

__version__ = "0.1.0"

__all__ = [
    "FassError",
    "InfeasibleError",
    "InputError",
    "InputWarning",
    "Limits",
    "Problem",
    "Result",
    "SolverError",
    "TimeLimitError",
    "abstract_model",
    "audit",
    "bipartite_graph",
    "build_model",
    "check",
    "compare",
    "explain",
    "explain_request",
    "export",
    "generate",
    "leximin_assignment",
    "plots",
    "read",
    "read_assignment",
    "report",
    "solve",
    "solvers",
    "sweep",
    "tradeoff",
    "write",
]

_HOMES = {
    "Limits": "limits",
    "Problem": "problem",
    "Result": "result",
    "abstract_model": "model.abstract",
    "audit": "analysis.audit",
    "bipartite_graph": "network.bipartite",
    "build_model": "model.instance",
    "check": "analysis.inspection",
    "compare": "analysis.compare",
    "explain": "analysis.explain",
    "explain_request": "analysis.explain",
    "export": "writing.export",
    "generate": "generation",
    "leximin_assignment": "methods.matrix",
    "plots": "plots",
    "read": "reading.read",
    "read_assignment": "reading.assignment",
    "report": "plots.page",
    "solve": "solving",
    "solvers": "backends.solvers",
    "sweep": "sweeps.sweep",
    "tradeoff": "analysis.compare",
    "write": "writing.write",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = import_module(f"{__name__}.{_HOMES[name]}")
    return module if _HOMES[name] == name else getattr(module, name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
