"""Give a problem its demands, and the options that go with demands and with closing."""

from dataclasses import replace

import numpy as np

from fass_pyomo.common.arrays import Ints
from fass_pyomo.errors import InputError
from fass_pyomo.outcomes import has_several
from fass_pyomo.parts import NO_PROVIDER, UNLIMITED
from fass_pyomo.problem import Problem
from fass_pyomo.reading.options import ReadOptions

ALLOTMENT_OPTIONS = ("demand", "fair_in", "per_provider", "size", "may_close")


def allotted(problem: Problem, options: ReadOptions, demand: Ints | None = None) -> Problem:
    """`demand` is that of a column, if the options name one."""
    if isinstance(options.demand, int):
        demand = np.full(len(problem.requests), min(options.demand, UNLIMITED))
    problem = replace(
        problem,
        requests=replace(problem.requests, demand=demand),
        fair_in=options.fair_in or "total",
        per_provider=options.per_provider,
        may_close=bool(options.may_close),
    )
    if options.per_provider is not None and (problem.providers.names == NO_PROVIDER).all():
        raise InputError(
            "--per-provider needs providers, and no service has one. Add a column 'provider' to "
            "the services table, or point to yours with --column provider=NAME."
        )
    for name in ("fair_in", "per_provider"):
        if getattr(options, name) is not None and not has_several(problem):
            options.account.tell(
                f"--{name.replace('_', '-')} has no effect, since each request gets one service. "
                "--demand gives it more."
            )
    if has_several(problem):
        low, high = problem.demands.min(), problem.demands.max()
        what = "each pair's value" if problem.fair_in == "each" else "each request's total"
        options.account.note(
            f"A request gets {f'{low:,} to ' * bool(low < high)}{high:,} different services, and "
            f"{what} is made fair."
        )
    if options.may_close and not problem.services.min_load.any():
        options.account.tell("--may-close has no effect, since no service has a min_load.")
    return problem
