"""Write a result, or any frame, in the format that the user asks for."""

import gzip
import json
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from fass_pyomo.common.choices import FORMATS, TEXT_FORMATS
from fass_pyomo.common.display import shown_columns
from fass_pyomo.common.phrases import listed, number, quoted
from fass_pyomo.errors import InputError
from fass_pyomo.io.atomic import replacing
from fass_pyomo.io.writers import csv_chunks, text_table, write_workbook
from fass_pyomo.result import UNSERVED, Result

FORMAT_VERSION = 1

Content: TypeAlias = Result | pd.DataFrame


def write(
    content: Content,
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
    inputs: Iterable[Path] = (),
) -> None:
    """Write a result or a frame, whole or not at all, and never over the problem's own files.

    `format` is "table", "csv", "json", "xlsx" or "parquet". By default it follows the file's
    suffix, and is CSV for any other. A name that ends in .gz is compressed. `inputs` names more
    files to protect.

    Raises
    ------
    InputError
        If the file cannot be written. An earlier file of that name then stays as it was.
    """
    chosen = format_for(path, format)
    is_result = isinstance(content, Result)
    sources = [*inputs, *(content.problem.sources if isinstance(content, Result) else ())]
    with replacing(path, sources) as stream:
        if chosen == "xlsx":
            sheets = {"assignment" if is_result else "table": _rows(content)}
            write_workbook(sheets | _summary_sheet(content), stream)
        elif chosen == "parquet":
            _rows(content).to_parquet(stream, index=False)
        elif Path(path).suffix.lower() == ".gz":
            with gzip.GzipFile("", "wb", 6, stream, mtime=0) as packed:
                packed.writelines(text_chunks(content, chosen))
        else:
            stream.writelines(text_chunks(content, chosen))


def format_for(path: str | os.PathLike[str], format: str | None) -> str:
    if format is not None and format not in FORMATS:
        raise InputError(f"Unknown format {quoted(format)}. The formats are {listed(FORMATS)}.")
    suffix = Path(Path(path).name.lower().removesuffix(".gz")).suffix[1:]
    chosen = format or (suffix if suffix in FORMATS else "csv")
    binary = {chosen, suffix} & set(FORMATS) - set(TEXT_FORMATS)
    packed = Path(path).suffix.lower() == ".gz"
    if (
        suffix in ("tsv", "xls", "ods")
        or (suffix in binary and suffix != chosen)
        or (binary and packed)
    ):
        raise InputError(
            f"The name {quoted(Path(path).name)} does not fit the format {chosen}. End it in "
            ".csv, .json, .xlsx or .parquet, or for text in .gz, and leave out --format."
        )
    return chosen


def require_text(format: str) -> None:
    if format not in TEXT_FORMATS:
        raise InputError(f"The format {format} is not text. Name a file with --output.")


def text_chunks(content: Content, format: str) -> Iterator[bytes]:
    """Yield the content as "table", "csv" or "json"."""
    require_text(format)
    if format == "csv":
        yield from csv_chunks(_rows(content))
    elif format == "json":
        body = result_json(content) if isinstance(content, Result) else {"rows": records(content)}
        yield json_bytes(body)
    elif isinstance(content, Result):
        yield f"{text_table(shown_columns(assignment_rows(content)))}\n\n".encode()
        yield "".join(f"{name:9} {text}\n" for name, text in summary(content).items()).encode()
    else:
        yield f"{text_table(content, digits=6)}\n".encode()


def json_bytes(body: dict[str, Any]) -> bytes:
    """One key to a line. Escaping all but ASCII keeps control codes away from a terminal."""
    items = {"format_version": FORMAT_VERSION, **body}.items()
    lines = (f" {json.dumps(key)}: {json.dumps(value, allow_nan=False)}" for key, value in items)
    return ("{\n" + ",\n".join(lines) + "\n}\n").encode()


def records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    columns = [c.astype(object).where(c.notna(), None).tolist() for _, c in frame.items()]
    names = list(frame.columns)
    return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]


def result_json(result: Result) -> dict[str, Any]:
    return {
        "status": result.status,
        "method": result.method,
        "solver": result.solver,
        "objective": result.problem.value_name,
        "maximize": result.problem.maximize,
        "proven": result.proven,
        "moved": result.moved,
        "notes": result.notes,
        "metrics": result.metrics,
        "values": result.values.tolist(),
        "unserved": result.unserved,
        "assignment": records(result.assignment),
    }


def assignment_rows(result: Result) -> pd.DataFrame:
    """Return a row for every request, in the input's order. An unserved one has no service."""
    if not result.unserved:
        return result.assignment
    rows = result.assignment.set_axis(np.flatnonzero(result.choice != UNSERVED))
    rows = rows.reindex(range(len(result.choice)))
    return rows.assign(request=result.problem.requests.names)


def summary(result: Result) -> dict[str, str]:
    """Return the lines below a result's table."""
    by = result.method + (f" on {result.solver}" if result.solver else "")
    direction = "higher" if result.problem.maximize else "lower"
    lines = {
        "status": f"{result.status} ({by})",
        "value": f"{result.problem.value_name}, {direction} is better",
    }
    for name, figure in result.metrics.items():
        if figure is not None and (name != "revenue" or result.problem.value_name != "payment"):
            lines[name] = number(figure) if name == "worst" else f"{figure:.6g}"
    if result.unserved:
        lines["unserved"] = f"{len(result.unserved):,} ({listed(result.unserved)})"
    if result.moved is not None:
        lines["moved"] = f"{result.moved:,}"
    return lines


def _rows(content: Content) -> pd.DataFrame:
    return assignment_rows(content) if isinstance(content, Result) else content


def _summary_sheet(content: Content) -> dict[str, pd.DataFrame]:
    if not isinstance(content, Result):
        return {}
    facts = result_json(content)
    cells = {name: facts[name] for name in ("status", "method", "solver", "objective", "proven")}
    rows = ({"format_version": FORMAT_VERSION} | cells | content.metrics).items()
    return {"summary": pd.DataFrame(rows, columns=["name", "value"], dtype=object)}
