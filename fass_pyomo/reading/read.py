"""Read a problem from a folder, a workbook, or one file of preferences."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from fass_pyomo.limits import DEFAULT_LIMITS, Limits
from fass_pyomo.problem import Problem
from fass_pyomo.reading.assembly.from_tables import assemble
from fass_pyomo.reading.formats.raw_bytes import STDIN
from fass_pyomo.reading.options import ReadOptions
from fass_pyomo.reading.schema import table_of_file
from fass_pyomo.reading.sources import Sources, table_files
from fass_pyomo.reading.wsdream import is_wsdream, wsdream_problem


def read(
    source: Any,
    *,
    maximize: bool | None = None,
    capacity: int | None = None,
    objective: str | None = None,
    higher_qos_is_better: bool = False,
    decimals: int | None = None,
    missing: str | float | Iterable[str | float] | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal_mark: str | None = None,
    labels: str | None = None,
    shape: str | None = None,
    ignore: str | Iterable[str] | None = None,
    tables: Mapping[str, Any] | None = None,
    transpose: bool = False,
    scale: str | Sequence[str] | Mapping[str, float] | None = None,
    forbid_if: str | Iterable[str] | None = None,
    unlisted: str | float | None = None,
    repeats: str | None = None,
    merge_names: bool = False,
    demand: int | str | None = None,
    fair_in: str | None = None,
    per_provider: int | None = None,
    size: str | None = None,
    may_close: bool = False,
    limits: Limits = DEFAULT_LIMITS,
) -> Problem:
    """Read a problem.

    Parameters
    ----------
    source
        A folder of tables, a workbook, a WS-DREAM folder, or the preferences alone (a table of
        pairs, a matrix, lists of choices or PrefLib): a file, "-" for standard input, a DataFrame
        or a 2-D array.
    maximize
        Whether the values are scores (True) or costs (False), where the input does not say.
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
        A marker, such as -1, that stands for no value, or several.
    columns
        Maps our column names to yours, as in `{"request": "user"}`.
    encoding, delimiter, decimal_mark, labels
        Settle what a file leaves ambiguous. `labels` is "none", "rows", "columns" or "both".
    shape
        "table", "matrix" or "choices". "matrix" also takes every row and column literally.
    ignore
        The columns to leave out. `*` stands for any text.
    tables
        Where other tables are: sheets, files or frames, as in `{"services": "clubs.csv"}`.
    transpose
        Swap the requests and the services of the preferences.
    scale
        Words for values. `["yes", "maybe"]` gives the costs 1 and 2, and `{"yes": 1, "maybe": 0.5}`
        gives scores.
    forbid_if
        A column of a table of pairs that forbids a pair, unless it is blank, 0, no or false.
    unlisted
        The value of the pairs that nobody listed, or "last" for one place after the longest list.
    repeats
        For a pair or a request that is there twice, keep the "best" value or the "last" row.
    merge_names
        Read names that differ only in case, spacing, width or final punctuation as one.
    demand
        How many different services each request gets: a number, or the name of a column.
    fair_in
        With several services, be fair in each request's "total" (the default) or in "each" pair.
    per_provider
        The most services that one request may have from one provider.
    size
        The column of the seats that a request, or a pair, takes. All limits then count seats.
    may_close
        Let a service have nobody instead of its `min_load`.
    limits
        The largest input to accept.

    Raises
    ------
    InputError
        With the file, row, column and remedy of each fault.

    Examples
    --------
    >>> problem = read([[4, 1], [2, 3]], maximize=False)
    >>> problem.values
    array([4., 1., 2., 3.])
    """
    options = ReadOptions(**{name: value for name, value in locals().items() if name != "source"})
    sources = Sources(options)
    if not isinstance(source, str | os.PathLike):
        sources.add_data(source)
    elif (path := Path(source).expanduser()) == STDIN or not os.path.isdir(path):
        sources.add_file(path)
    elif (
        is_wsdream(path)
        and not tables
        and not any(table_of_file(f.name) for f in table_files(path))
    ):
        return wsdream_problem(path, options)
    else:
        sources.add_folder(path)
    return assemble(sources.documents, options, sources.faults, tuple(sources.paths))
