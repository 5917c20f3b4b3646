"""Write a result, or any frame, in the format that the user asks for."""

import gzip
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from fass_pyomo.common.display import shown_columns
from fass_pyomo.lexicographic.answer import LeximinResult
from fass_pyomo.result import Result, assignment_rows, shown_rows
from fass_pyomo.writing.atomic import replacing
from fass_pyomo.writing.formats.aligned import text_table
from fass_pyomo.writing.formats.delimited import csv_chunks
from fass_pyomo.writing.formats.json_text import json_bytes, records
from fass_pyomo.writing.formats.suffixes import format_for, require_text
from fass_pyomo.writing.formats.workbook import write_workbook
from fass_pyomo.writing.model_answers import ModelAnswer
from fass_pyomo.writing.results import result_json, summary, summary_sheet

Content: TypeAlias = Result | LeximinResult | ModelAnswer | pd.DataFrame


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
    chosen, content = format_for(path, format), _whole(content)
    sources = [*inputs, *(content.problem.sources if isinstance(content, Result) else ())]
    with replacing(path, sources) as stream:
        if chosen == "xlsx":
            write_workbook(_sheets(content), stream)
        elif chosen == "parquet":
            _rows(content).to_parquet(stream, index=False)
        elif Path(path).suffix.lower() == ".gz":
            with gzip.GzipFile("", "wb", 6, stream, mtime=0) as packed:
                packed.writelines(text_chunks(content, chosen))
        else:
            stream.writelines(text_chunks(content, chosen))


def text_chunks(content: Content, format: str, best_total: Result | None = None) -> Iterator[bytes]:
    """Yield the content as "table", "csv" or "json". A table compares it with `best_total`."""
    require_text(format)
    content = _whole(content)
    if format == "csv":
        yield from csv_chunks(_rows(content))
    elif isinstance(content, ModelAnswer):
        yield json_bytes(content.json()) if format == "json" else content.text().encode()
    elif format == "json":
        body = result_json(content) if isinstance(content, Result) else {"rows": records(content)}
        yield json_bytes(body)
    elif isinstance(content, Result):
        yield f"{text_table(shown_columns(shown_rows(content)))}\n\n".encode()
        yield summary(content, best_total).encode()
    else:
        yield f"{text_table(content, digits=6)}\n".encode()


def _whole(content: Content) -> Content:
    return ModelAnswer(content, {}) if isinstance(content, LeximinResult) else content


def _rows(content: Content) -> pd.DataFrame:
    if isinstance(content, ModelAnswer):
        return content.rows()
    return assignment_rows(content) if isinstance(content, Result) else content


def _sheets(content: Content) -> dict[str, pd.DataFrame]:
    if isinstance(content, ModelAnswer):
        return content.sheets()
    if isinstance(content, Result):
        return {"assignment": assignment_rows(content), "summary": summary_sheet(content)}
    return {"table": content}
