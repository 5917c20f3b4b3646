"""Write the findings of `check`, `audit` and `explain` as text or JSON."""

from dataclasses import fields
from typing import Any

import pandas as pd

from fass_pyomo.io.output import json_bytes, records, result_json
from fass_pyomo.result import Result


def findings_bytes(findings: Any, format: str) -> bytes:
    """In JSON, each field of the dataclass is a key."""
    if format != "json":
        return f"{findings}\n".encode()
    return json_bytes({f.name: _plain(getattr(findings, f.name)) for f in fields(findings)})


def _plain(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        return records(value)
    return result_json(value) if isinstance(value, Result) else value
