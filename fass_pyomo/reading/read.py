"""Read a problem from a folder, a workbook, a table or a matrix."""

import os
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fass_pyomo.errors import InputError
from fass_pyomo.limits import DEFAULT_LIMITS, Limits
from fass_pyomo.problem import Problem
from fass_pyomo.reading.assembly.from_matrix import matrix_problem
from fass_pyomo.reading.assembly.from_tables import assemble
from fass_pyomo.reading.assembly.named_tables import named_tables_problem
from fass_pyomo.reading.faults import Faults
from fass_pyomo.reading.formats.document import Document, one_document, open_file, sheet_document
from fass_pyomo.reading.formats.raw_bytes import STDIN, label_of
from fass_pyomo.reading.formats.workbook import Workbook
from fass_pyomo.reading.options import ReadOptions
from fass_pyomo.reading.schema import file_stem, table_of_file
from fass_pyomo.reading.shapes.recognition import is_table
from fass_pyomo.reading.wsdream import is_wsdream, wsdream_problem


def read(
    source: Any,
    *,
    maximize: bool | None = None,
    capacity: int | None = None,
    objective: str | None = None,
    higher_qos_is_better: bool = False,
    decimals: int | None = None,
    missing: str | float | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal_mark: str | None = None,
    labels: str | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> Problem:
    """Read a problem.

    Parameters
    ----------
    source
        A folder of tables, a workbook, a WS-DREAM folder, or one scores table or matrix: a file,
        "-" for standard input, a DataFrame or a 2-D array.
    maximize
        Whether a matrix holds scores (True) or costs (False).
    capacity
        The capacity of each service that is given none. The default is 1.
    objective
        What to be fair in: "payment" (the default), "qos" or "relative-qos".
    higher_qos_is_better
        Set this for a QoS such as throughput.
    decimals
        Round all values to this many places. By default computed values get 9, and given ones
        stay as they are.
    missing
        A marker, such as -1, that stands for no value.
    columns
        Maps our column names to yours, as in `{"request": "user"}`.
    encoding, delimiter, decimal_mark, labels
        Settle what a file leaves ambiguous. `labels` is "none", "rows", "columns" or "both".
    limits
        The largest input to accept.

    Raises
    ------
    InputError
        With the file, row, column and remedy of each fault.

    Examples
    --------
    >>> problem = read(np.array([[4, 1], [2, 3]]), maximize=False)
    >>> problem.values
    array([4., 1., 2., 3.])
    """
    options = ReadOptions(
        maximize,
        capacity,
        objective,
        higher_qos_is_better,
        decimals,
        missing,
        columns,
        encoding,
        delimiter,
        decimal_mark,
        labels,
        limits,
    )
    if not isinstance(source, str | os.PathLike):
        if isinstance(source, np.ndarray | list | Mapping):
            source = _as_frame(source)
        return _read_single(Document(source, "the data"), options, None)
    path = Path(source).expanduser()
    if path != STDIN and os.path.isdir(path):
        return _read_folder(path, options)
    opened, sources = open_file(path, options), () if path == STDIN else (path.resolve(),)
    if isinstance(opened, Workbook) and len(names := opened.names) > 1:
        sheets = {name: partial(sheet_document, opened, name) for name in names}
        return named_tables_problem(sheets, str, f"{opened.label} has no sheet", options, sources)
    return _read_single(one_document(opened, "scores"), options, sources)


def _as_frame(data: Any) -> pd.DataFrame:
    try:
        return pd.DataFrame(data)
    except (TypeError, ValueError) as error:
        raise InputError(f"The data is neither a table nor a matrix: {error}.") from None


def _read_single(
    document: Document, options: ReadOptions, sources: tuple[Path, ...] | None
) -> Problem:
    if is_table(document, options):
        return assemble({"scores": document}, options, Faults(), sources or ())
    return matrix_problem(document, options, sources)


def _read_folder(folder: Path, options: ReadOptions) -> Problem:
    try:
        files = sorted(
            path for path in folder.iterdir() if file_stem(path.name) and not path.is_dir()
        )
    except OSError as error:
        raise InputError(f"{label_of(folder)} cannot be read: {error.strerror}.") from None
    tables = [path for path in files if table_of_file(path.name)]
    if not tables and is_wsdream(folder):
        return wsdream_problem(folder, options)

    def open_table(path: Path) -> Document:
        return one_document(open_file(path, options), str(table_of_file(path.name)))

    return named_tables_problem(
        {label_of(path): partial(open_table, path) for path in files},
        lambda label: str(file_stem(Path(label).name)),
        f"{label_of(folder)} has no file",
        options,
        tuple(path.resolve() for path in (folder, *tables)),
    )
