"""Make a problem of a matrix of scores or costs."""

from pathlib import Path

import numpy as np
import pandas as pd

from fass_pyomo.errors import InputError, warn
from fass_pyomo.parts import NO_PROVIDER, UNLIMITED, Pairs, Providers, Requests, Services
from fass_pyomo.problem import Problem
from fass_pyomo.reading.formats.document import Document
from fass_pyomo.reading.options import ReadOptions
from fass_pyomo.reading.shapes.matrix import read_matrix


def matrix_problem(
    document: Document, options: ReadOptions, sources: tuple[Path, ...] | None
) -> Problem:
    """`sources` is None for data in memory. That has no blanks, only NaN, which is refused."""
    if options.maximize is None:
        raise InputError(
            f"{document.label} has no columns 'request' and 'service', so it is read as a matrix, "
            "which needs --maximize or --minimize (in Python, maximize=True or False). "
            "If it is a table, point to its columns with --column request=NAME and so on."
        )
    values, requests, services = read_matrix(document, options, sources is not None)
    request, service = np.nonzero(np.isfinite(values))
    measure = values[request, service]
    if not options.maximize and (measure == -1).sum() == (measure < 0).sum() > len(measure) / 100:
        warn(f"{document.label} has -1 as a cost. If it marks a missing value, pass --missing=-1.")
    capacity = min(UNLIMITED, 1 if options.capacity is None else options.capacity)
    nothing = np.zeros(len(services), dtype=np.int64)
    return Problem(
        Requests(requests),
        Services(services, nothing, nothing + capacity, nothing),
        Providers(pd.Index([NO_PROVIDER]), np.array([UNLIMITED])),
        Pairs(request.astype(np.int32), service.astype(np.int32), measure),
        "score" if options.maximize else "cost",
        objective=options.objective,
        higher_qos_is_better=options.higher_qos_is_better,
        decimals=options.decimals,
        sources=sources or (),
    )
