"""Write a result, or any frame, in the format that the user asks for."""

import gzip
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple, Protocol, TypeAlias

import pandas as pd

from fass_pyomo.errors import InputError
from fass_pyomo.lexicographic.answer import LeximinResult
from fass_pyomo.lotteries.answer import Lottery, Rotation
from fass_pyomo.result import Result
from fass_pyomo.writing.atomic import replacing
from fass_pyomo.writing.formats.aligned import text_table
from fass_pyomo.writing.formats.delimited import csv_chunks
from fass_pyomo.writing.formats.json_text import json_bytes, records
from fass_pyomo.writing.formats.suffixes import format_for, require_text
from fass_pyomo.writing.formats.workbook import write_workbook
from fass_pyomo.writing.lottery_views import LotteryView, RotationView
from fass_pyomo.writing.model_answers import ModelAnswer
from fass_pyomo.writing.results import ResultView


class View(Protocol):
    """Something as each of the formats shows it."""

    def rows(self) -> pd.DataFrame: ...
    def sheets(self) -> dict[str, pd.DataFrame]: ...
    def json(self) -> dict[str, Any]: ...
    def text(self) -> str: ...


Content: TypeAlias = Result | LeximinResult | Lottery | Rotation | View | pd.DataFrame


def write(
    content: Content,
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
    inputs: Iterable[Path] = (),
) -> None:
    """Write an answer or a frame, whole or not at all, and never over the problem's own files.

    `format` is "table", "csv", "json", "xlsx" or "parquet". By default it follows the file's
    suffix, and is CSV for any other. A name that ends in .gz is compressed. `inputs` names more
    files to protect.

    Raises
    ------
    InputError
        If the file cannot be written. An earlier file of that name then stays as it was.
    """
    chosen, view = format_for(path, format), _view(content)
    with replacing(path, [*inputs, *_sources(content)]) as stream:
        if chosen == "xlsx":
            write_workbook(view.sheets(), stream)
        elif chosen == "parquet":
            view.rows().to_parquet(stream, index=False)
        elif Path(path).suffix.lower() == ".gz":
            with gzip.GzipFile("", "wb", 6, stream, mtime=0) as packed:
                packed.writelines(text_chunks(view, chosen))
        else:
            stream.writelines(text_chunks(view, chosen))


def text_chunks(content: Content, format: str) -> Iterator[bytes]:
    """Yield the content as "table", "csv" or "json"."""
    require_text(format)
    view = _view(content)
    if format == "csv":
        yield from csv_chunks(view.rows())
    else:
        yield json_bytes(view.json()) if format == "json" else view.text().encode()


def _view(content: Content) -> View:
    if isinstance(content, Result):
        return ResultView(content)
    if isinstance(content, LeximinResult):
        return ModelAnswer(content, {})
    if isinstance(content, Lottery):
        return LotteryView(content)
    if isinstance(content, Rotation):
        return RotationView(content)
    if isinstance(content, pd.DataFrame):
        return _FrameView(content)
    if not hasattr(content, "sheets"):
        raise InputError(
            "write takes a pandas DataFrame, or what solve, leximin, lottery or rotation returns, "
            f"not a {type(content).__name__}."
        )
    return content


def _sources(content: Content) -> tuple[Path, ...]:
    own = content[0] if isinstance(content, Rotation) and content else content
    return own.problem.sources if isinstance(own, Result | Lottery) else ()


class _FrameView(NamedTuple):
    frame: pd.DataFrame

    def rows(self) -> pd.DataFrame:
        return self.frame

    def sheets(self) -> dict[str, pd.DataFrame]:
        return {"table": self.frame}

    def json(self) -> dict[str, Any]:
        return {"rows": records(self.frame)}

    def text(self) -> str:
        return f"{text_table(self.frame, digits=6)}\n"
