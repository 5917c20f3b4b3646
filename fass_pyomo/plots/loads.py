"""Charts of the services: how full they are, and how much they are wanted."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from fass_pyomo.analysis.standing import Standing
from fass_pyomo.common.arrays import Ints
from fass_pyomo.common.nouns import OUR_NOUNS, Nouns
from fass_pyomo.outcomes import has_sizes
from fass_pyomo.plots.style import (
    BLUE,
    FEW,
    GREY,
    LIGHT,
    ORANGE,
    axes,
    legend_above,
    literal,
    plain,
)
from fass_pyomo.problem import Problem
from fass_pyomo.result import Result

_MOST_WANTED = 12
_FEW_KINDS = 8


def load(result: Result, ax: Axes | None = None) -> Axes:
    """Plot each service's load against its capacity, the fullest first.

    Where many services share a few loads and capacities, it shows how many have each.
    """
    return draw_load(result, Standing.of(result), ax, OUR_NOUNS)


def load_kinds(standing: Standing) -> tuple[Ints, Ints]:
    """Return each (load, capacity) that there is, the fullest first, and how many have it."""
    both = np.column_stack([standing.load, _seats(standing)])
    kinds, counts = np.unique(both, axis=0, return_counts=True)
    return kinds[::-1], counts[::-1]


def draw_load(result: Result, standing: Standing, ax: Axes | None, nouns: Nouns) -> Axes:
    used, capacity = standing.load, _seats(standing)
    requests, services = literal(nouns.request.many), literal(nouns.service.many)
    requests = "seats" if has_sizes(result.problem) else requests
    order = np.lexsort((-capacity, -used))
    # Idle services are left out where that lets the others be named.
    shown = order if len(order) <= FEW else order[used[order] > 0]
    kinds, counts = load_kinds(standing)
    if 0 < len(shown) <= FEW:
        ax, rows = _named_rows(ax, result.problem.service_labels(shown))
        ax.barh(rows, capacity[shown], color="none", edgecolor=GREY, label="capacity", zorder=2)
        ax.barh(rows, used[shown], color=BLUE, label="load", height=0.5)
        idle = len(order) - len(shown)
        ax.set_xlabel(requests + (f" ({idle:,} idle not shown)" if idle else ""))
    elif len(kinds) <= _FEW_KINDS:
        ax, rows = _named_rows(ax, [f"{own:,} of {seats:,} taken" for own, seats in kinds])
        ax.bar_label(ax.barh(rows, counts, color=BLUE, height=0.5), fmt="{:,.0f}", padding=3)
        ax.set(xlabel=services, ylabel="seats")
        return ax
    else:
        ax = axes(ax)
        # Equal neighbours make one step, which keeps the drawing small.
        edges = np.append(0, np.cumsum(counts))
        ax.stairs(kinds[:, 1], edges, fill=True, color=LIGHT, label="capacity")
        ax.stairs(kinds[:, 0], edges, fill=True, color=BLUE, label="load")
        ax.set(xlabel=f"{services}, fullest first", ylabel=requests)
        ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    legend_above(ax)
    return ax


def most_wanted(problem: Problem) -> tuple[Ints, Ints]:
    """Return the services that the most requests value highest, and how many do.

    What a rule forbids may still be wanted. Whoever has only the worst value of all, as someone
    who did not vote has, wants nothing.
    """
    pairs, values = (
        (problem.pairs, problem.values)
        if problem.measure == "qos"
        else (problem.candidates, problem.candidates.measure)
    )
    cost = values * (-1 if problem.maximize else 1)
    best = np.full(len(problem.requests), np.inf)
    np.minimum.at(best, pairs.request, cost)
    liked = cost == best[pairs.request]
    if (keen := liked & (cost < cost.max(initial=-np.inf))).any():
        liked = keen
    wanted = np.bincount(pairs.service[liked], minlength=len(problem.services))
    order = np.lexsort((problem.services.capacity, -wanted))
    # Some of many that tie would seem to stand out from the rest.
    above = order[wanted[order] > (wanted[order[_MOST_WANTED]] if len(order) > _MOST_WANTED else 0)]
    shown = above if len(above) else order[wanted[order] > 0][:_MOST_WANTED]
    return shown, wanted[shown]


def draw_wanted(problem: Problem, services: Ints, wanted: Ints, ax: Axes, nouns: Nouns) -> Axes:
    ax, rows = _named_rows(ax, problem.service_labels(services))
    bars = ax.barh(rows, wanted, color=ORANGE, label="like it best", height=0.6)
    ax.bar_label(bars, fmt="{:,.0f}", padding=8)
    seats = problem.services.capacity[services]
    near = (seats <= 1.5 * wanted.max()) & (not has_sizes(problem))  # the bars count no seats
    marks: dict[str, Any] = {"color": "black", "markersize": 14, "markeredgewidth": 2}
    ax.plot(seats[near], rows[near], "|", label="seats" if near.any() else None, **marks)
    ax.set_xlabel(literal(nouns.request.many))
    legend_above(ax)
    return ax


def _seats(standing: Standing) -> Ints:
    network = standing.network
    return np.minimum(network.capacity, network.requests * network.sizes.max(initial=1))


def _named_rows(ax: Axes | None, names: list[str]) -> tuple[Axes, Ints]:
    ax, rows = axes(ax, height=max(2.5, 1.2 + 0.22 * len(names))), np.arange(len(names))
    ax.set_yticks(rows, list(map(plain, names)))
    ax.invert_yaxis()
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    return ax, rows
