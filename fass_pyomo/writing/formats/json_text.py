"""Write JSON that carries its format's version."""

import json
from typing import Any

import pandas as pd

from fass_pyomo.common.conventions import FORMAT_VERSION


def json_bytes(body: dict[str, Any]) -> bytes:
    """One key to a line. Escaping all but ASCII keeps control codes away from a terminal."""
    items = {"format_version": FORMAT_VERSION, **body}.items()
    lines = (f" {json.dumps(key)}: {json.dumps(value, allow_nan=False)}" for key, value in items)
    return ("{\n" + ",\n".join(lines) + "\n}\n").encode()


def records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    columns = [c.astype(object).where(c.notna(), None).tolist() for _, c in frame.items()]
    names = list(frame.columns)
    return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]
