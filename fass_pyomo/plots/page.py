"""One self-contained page for someone who must accept an allocation."""

import base64
import io
import os
import warnings
from collections.abc import Callable
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2
import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fass_pyomo import __version__
from fass_pyomo.analysis.asking import Question
from fass_pyomo.analysis.compare import price, revenue_of
from fass_pyomo.analysis.explain import explanation
from fass_pyomo.analysis.standing import Standing
from fass_pyomo.analysis.tradeoff import tradeoff
from fass_pyomo.common.display import shown_columns
from fass_pyomo.common.phrases import number, printable
from fass_pyomo.plots import charts
from fass_pyomo.plots.graph import draw_assignment
from fass_pyomo.problem import Problem
from fass_pyomo.result import Result, assignment_rows
from fass_pyomo.writing.atomic import check_writable, replacing

_MOST_ROWS = 20_000
_CURVE_PAIRS = 30_000
_REVENUE_PAIRS = 500_000
"""The trade-off curve takes an LP for each point, and the best revenue one over all pairs. Past
these sizes the page does without, and says so."""


def report(
    problem: Problem,
    path: str | os.PathLike[str],
    *,
    title: str = "Fair allocation",
    **options: Any,
) -> Result:
    """Solve, write the HTML report, and return the result. `options` are those of `solve`.

    The page shows who gets what, who is worst off and why, what fairness cost, and where more
    capacity would help. It loads nothing from the network.
    """
    given = (options.get(name) for name in ("constraints", "previous"))
    inputs = [*problem.sources, *(Path(p) for p in given if isinstance(p, str | os.PathLike))]
    check_writable(path, inputs)
    question = Question.of(problem, options)
    result, problem = question.fairest(), question.problem
    standing = Standing.of(result)
    why = explanation(question, result, standing, tries=None)
    better = np.bincount(problem.pairs.request[standing.better], minlength=len(problem.requests))
    rows = assignment_rows(result).assign(better=better)
    worst_first = np.argsort(-standing.cost, kind="stable")[:_MOST_ROWS]
    shown = min(len(problem.requests), 15)
    graph = _image(lambda ax: draw_assignment(result, standing, ax, shown), 1.4 + 0.24 * shown)
    load = _image(
        lambda ax: charts.draw_load(result, standing, ax), 3.0 + 0.05 * min(len(result.values), 30)
    )
    environment = jinja2.Environment(
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.filters["figure"] = lambda v: "–" if v is None or v != v else f"{v:,.6g}"
    environment.filters["exact"] = lambda v: "–" if v is None or v != v else number(v)
    template = resources.files(__package__).joinpath("report.html").read_text(encoding="utf-8")
    page = environment.from_string(template).render(
        title=title,
        version=__version__,
        problem=problem,
        result=result,
        why=why,
        constrained=question.is_constrained,
        rows=shown_columns(rows.iloc[worst_first]).to_dict("records"),
        graph=graph,
        load=load,
        cost=_cost_of_fairness(question, result),
    )
    with replacing(path, inputs) as stream:
        stream.write(page.encode())
    return result


def _cost_of_fairness(question: Question, result: Result) -> dict[str, Any] | None:
    pairs = len(question.problem.pairs)
    if pairs > _REVENUE_PAIRS or len(result.values) == 0:
        return None
    question = question.with_options(previous=None)
    richest = question.for_pyomo().solve(method="revenue")
    curve = None
    if pairs <= _CURVE_PAIRS and richest.values[0] != result.values[0]:
        table = tradeoff(question.problem, points=8, **question.options)
        curve = _image(lambda ax: charts.tradeoff(table, ax), 3.2)
    paying = question.best_paying(result)
    both = {"this allocation": result, "best total": richest}
    return {
        "richest": richest,
        "totals": [revenue_of(result), revenue_of(richest)],
        "price": price(paying, richest),
        "fair_total": revenue_of(paying),
        "values": _image(lambda ax: charts.values(both, ax), 3.2),
        "curve": curve,
    }


def _image(draw: Callable[[Axes], object], height: float) -> str:
    """Return a plot as a data URL. Inside an <img>, an SVG can run and load nothing."""
    figure, buffer = Figure(figsize=(4.8, height), layout="constrained"), io.BytesIO()
    # Text stays text, so the reader's browser has fonts for names in any script.
    settings: Any = {"svg.fonttype": "none", "svg.hashsalt": "fass"}
    with matplotlib.rc_context(settings), warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", UserWarning)
        draw(figure.subplots())
        figure.savefig(buffer, format="svg", metadata={"Date": None}, bbox_inches="tight")
    return f"data:image/svg+xml;base64,{base64.b64encode(buffer.getvalue()).decode()}"
