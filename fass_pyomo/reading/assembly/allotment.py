"""Give a problem its demands, and the options that go with demands and with closing."""

from dataclasses import replace

import numpy as np

from fass_pyomo.common.arrays import Floats, Ints
from fass_pyomo.common.phrases import listed, span
from fass_pyomo.errors import InputError
from fass_pyomo.outcomes import has_several, in_totals
from fass_pyomo.parts import NO_PROVIDER, UNLIMITED
from fass_pyomo.pricing import COMPUTED_DECIMALS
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
        many = span(problem.demands.min(), problem.demands.max())
        what = "each pair's value" if problem.fair_in == "each" else "each request's total"
        options.account.note(f"A request gets {many} different services, and {what} is made fair.")
    services = problem.services
    if options.may_close and not services.min_load.any():
        options.account.tell("--may-close has no effect, since no service has a min_load.")
    if options.may_close and (never := services.min_load > services.capacity).any():
        options.account.tell(
            f"The min_load of {listed(problem.service_labels(np.flatnonzero(never)))} is above the "
            "capacity, so nobody can go there. A capacity that is not given is 1, or --capacity."
        )
    are_given = problem.value_name == problem.measure and problem.decimals is None
    if are_given and in_totals(problem) and _are_tiny(problem.values):
        options.account.tell(
            f"Totals are rounded to {COMPUTED_DECIMALS} decimals, which hides much of what sets "
            "these values apart. Pass a larger --decimals, or scale the values up."
        )
    return problem


def _are_tiny(values: Floats) -> bool:
    """Whether the steps between the values are mostly too small to outlast the rounding."""
    steps = np.diff(np.unique(values[:: max(1, len(values) // 200)]))
    steps = steps[steps > 1e-13 * np.abs(values).max(initial=0)]  # the rest is noise
    return len(steps) > 0 and bool(np.median(steps) < 10.0**-COMPUTED_DECIMALS)
