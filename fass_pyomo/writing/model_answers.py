"""What is written of the answer to a user's own model."""

import math
from typing import Any, NamedTuple

import pandas as pd

from fass_pyomo.common.metrics import metrics
from fass_pyomo.common.phrases import number
from fass_pyomo.lexicographic.answer import LeximinResult, outcome_rows
from fass_pyomo.writing.formats.aligned import text_table
from fass_pyomo.writing.formats.json_text import records
from fass_pyomo.writing.results import labelled_lines, named_cells


class ModelAnswer(NamedTuple):
    """A result with the values of the model's variables, by name. A result alone has none."""

    result: LeximinResult
    variables: dict[str, float]

    def rows(self) -> pd.DataFrame:
        kinds = {"outcome": outcome_rows(self.result), "variable": self._variable_rows()}
        parts = [
            rows.set_axis(["name", "value"], axis=1).assign(kind=kind)
            for kind, rows in kinds.items()
            if len(rows)
        ]
        return pd.concat(parts, ignore_index=True)[["kind", "name", "value"]]

    def sheets(self) -> dict[str, pd.DataFrame]:
        return {
            "outcomes": outcome_rows(self.result),
            **({"variables": self._variable_rows()} if self.variables else {}),
            "rounds": self.result.rounds,
            "summary": named_cells(self._heading() | metrics(self.result.values)),
        }

    def json(self) -> dict[str, Any]:
        return {
            **self._heading(),
            "notes": self.result.notes,
            "metrics": metrics(self.result.values),
            "values": self.result.values.tolist(),
            "outcomes": records(outcome_rows(self.result)),
            "variables": self.variables,
            "rounds": records(self.result.rounds.drop(columns="seconds")),
        }

    def text(self) -> str:
        result, variables = self.result, self._variable_rows()
        tables = [variables[variables["value"] != 0], outcome_rows(result)]
        lines = {
            "status": f"{result.status} ({result.method} loop on {result.solver})",
            "value": f"{'higher' if result.maximize else 'lower'} is better",
            "worst": number(result.values[0]),
            "mean": f"{metrics(result.values)['mean']:.6g}",
            "rounds": f"{len(result.rounds):,}",
            "tolerance": f"{result.tolerance:g}, relative",
        }
        return "".join(
            f"{text_table(rows, digits=9)}\n\n" for rows in tables if len(rows)
        ) + labelled_lines(lines)

    def _variable_rows(self) -> pd.DataFrame:
        return pd.DataFrame(self.variables.items(), columns=["variable", "value"])

    def _heading(self) -> dict[str, Any]:
        result = self.result
        facts = {
            k: getattr(result, k)
            for k in ("status", "method", "solver", "maximize", "proven", "tolerance")
        }
        return facts | {"bound": result.bound if math.isfinite(result.bound or 0) else None}
