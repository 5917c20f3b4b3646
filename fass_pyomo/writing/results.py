"""What is written of a result."""

from typing import Any, NamedTuple

import pandas as pd

from fass_pyomo.common.conventions import FORMAT_VERSION
from fass_pyomo.common.display import shown_columns
from fass_pyomo.common.phrases import counted, listed, number, printable
from fass_pyomo.outcomes import has_several
from fass_pyomo.result import Result, assignment_rows, shown_rows
from fass_pyomo.tally import Wording
from fass_pyomo.writing.formats.aligned import text_table
from fass_pyomo.writing.formats.json_text import records


class ResultView(NamedTuple):
    result: Result
    best_total: Result | None = None
    """The text compares the result with this."""

    def rows(self) -> pd.DataFrame:
        return assignment_rows(self.result)

    def sheets(self, **more: Any) -> dict[str, pd.DataFrame]:
        result = self.result
        cells = {**_heading(result), "proven": result.proven, **_details(result), **result.metrics}
        return {"assignment": self.rows(), "summary": named_cells(cells | more)}

    def json(self) -> dict[str, Any]:
        return result_json(self.result)

    def text(self) -> str:
        return f"{text_table(shown_columns(shown_rows(self.result)))}\n\n{_summary(*self)}"


def result_json(result: Result) -> dict[str, Any]:
    return {
        **_heading(result),
        "maximize": result.problem.maximize,
        "proven": result.proven,
        **_details(result),
        "moved": result.moved,
        "notes": result.notes,
        "metrics": result.metrics,
        "values": result.values.tolist(),
        "unserved": result.unserved,
        "assignment": records(result.assignment),
    }


def _summary(result: Result, best_total: Result | None) -> str:
    """Return the lines below a result's table."""
    by = result.method + (f" on {result.solver}" if result.solver else "")
    direction = "higher" if result.problem.maximize else "lower"
    lines = {
        "status": f"{result.status} ({by})",
        "value": f"{result.problem.outcome_name}, {direction} is better",
    }
    if result.bound is not None:
        lines["proven"] = f"{result.proven:,} of {len(result.values):,}"
        lines["bound"] = (
            f"{number(result.bound)}, where the next is {number(result.values[result.proven])}"
        )
    for name, figure in result.metrics.items():
        if figure is not None and (name != "revenue" or result.problem.value_name != "payment"):
            lines[name] = number(figure) if name == "worst" else f"{figure:.6g}"
    if result.unserved:
        lines["unserved"] = f"{len(result.unserved):,} ({listed(result.unserved)})"
    if result.moved is not None:
        several = has_several(result.problem)
        lines["moved"] = counted(result.moved, "pair") if several else f"{result.moved:,}"
    beside = None if best_total is None else best_total.values
    if counts := Wording.of(result.problem).lines(result.values, beside):
        lines["counts"] = f"\n{'':10}".join(map(printable, counts))
    return labelled_lines(lines)


def labelled_lines(lines: dict[str, str]) -> str:
    return "".join(f"{name:9} {text}\n" for name, text in lines.items())


def named_cells(cells: dict[str, Any]) -> pd.DataFrame:
    rows = {"format_version": FORMAT_VERSION, **cells}.items()
    return pd.DataFrame(rows, columns=["name", "value"], dtype=object)


def _heading(result: Result) -> dict[str, Any]:
    return {
        "status": result.status,
        "method": result.method,
        "solver": result.solver,
        "objective": result.problem.value_name,
    }


def _details(result: Result) -> dict[str, Any]:
    """Return what only some results have."""
    details = {"fair_in": result.problem.fair_in} if has_several(result.problem) else {}
    return details | ({"bound": result.bound} if result.status == "time_limit" else {})
