"""Charts of values, loads, rounds and the trade-off."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from fass_pyomo.analysis.standing import Standing
from fass_pyomo.common.phrases import counted
from fass_pyomo.plots.style import (
    BLUE,
    GREY,
    LIGHT,
    METHOD_STYLES,
    VERMILION,
    axes,
    plain,
    value_label,
)
from fass_pyomo.result import Result

_FEW = 30
"""Up to this many items are drawn and named one by one."""


def values(
    results: Result | Iterable[Result] | Mapping[str, Result], ax: Axes | None = None
) -> Axes:
    """Plot each result's values, worst first. Give the results by name to choose the labels.

    With many requests the axis is logarithmic, so that the worst off stay visible.
    """
    ax = axes(ax)
    if isinstance(results, Mapping):
        named = list(results.items())
    else:
        named = [(r.method, r) for r in ([results] if isinstance(results, Result) else results)]
    unused, longest = dict(METHOD_STYLES), max((len(r.values) for _, r in named), default=0)
    for number, (label, result) in enumerate(named):
        unused = unused or dict(METHOD_STYLES)
        style = unused.pop(result.method if result.method in unused else next(iter(unused)))
        ax.plot(
            np.arange(1, len(result.values) + 1),
            result.values,
            label=plain(label),
            markevery=None if longest <= _FEW else [0][: len(result.values)],
            markersize=5,
            zorder=3 - number / 100,
            **style,
        )
        ax.set_ylabel(value_label(result.problem))
    if longest > 200:
        ax.set_xscale("log")
        ax.xaxis.set_major_formatter("{x:,.0f}")
    else:
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set_xlabel("requests, worst off first")
    ax.legend(frameon=False)
    return ax


def load(result: Result, ax: Axes | None = None) -> Axes:
    """Plot each service's load against its capacity, the fullest first."""
    return draw_load(result, Standing.of(result), ax)


def draw_load(result: Result, standing: Standing, ax: Axes | None) -> Axes:
    problem, network, used = result.problem, standing.network, standing.load
    capacity = np.minimum(network.capacity, network.requests)
    order = np.lexsort((-capacity, -used))
    # Idle services are left out where that lets the others be named.
    shown = order if len(order) <= _FEW else order[used[order] > 0]
    if 0 < len(shown) <= _FEW:
        ax = axes(ax, height=max(2.5, 1.2 + 0.22 * len(shown)))
        rows = np.arange(len(shown))
        ax.barh(rows, capacity[shown], color="none", edgecolor=GREY, label="capacity", zorder=2)
        ax.barh(rows, used[shown], color=BLUE, label="load", height=0.5)
        ax.set_yticks(rows, [plain(name) for name in problem.service_labels(shown)])
        ax.invert_yaxis()
        idle = len(order) - len(shown)
        ax.set_xlabel(
            "requests" + (f" ({counted(idle, 'idle service')} not shown)" if idle else "")
        )
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    else:
        ax = axes(ax)
        # Equal neighbours make one step, which keeps the drawing small.
        steps = np.flatnonzero(
            np.diff(used[order], prepend=-1) | np.diff(capacity[order], prepend=-1)
        )
        edges = np.append(steps, len(order))
        ax.stairs(capacity[order][steps], edges, fill=True, color=LIGHT, label="capacity")
        ax.stairs(used[order][steps], edges, fill=True, color=BLUE, label="load")
        ax.set(xlabel="services, fullest first", ylabel="requests")
        ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.legend(frameon=False, ncols=2, loc="lower right", bbox_to_anchor=(1, 1))
    return ax


def rounds(result: Result, ax: Axes | None = None) -> Axes:
    """Plot the share of requests settled, and of pairs still open, after each round."""
    ax, table, problem = axes(ax), result.rounds, result.problem
    number = np.append(0, table["round"]).astype(int)
    size = 5 if len(table) <= _FEW else 0
    settled = 100 * np.append(0, table["settled"]) / len(problem.requests)
    ax.plot(number, settled, label="requests settled", markersize=size, **METHOD_STYLES["exact"])
    if "open_pairs" in table:
        most = max(len(problem.pairs), table["open_pairs"].max(), 1)
        still_open = 100 * np.append(most, table["open_pairs"]) / most
        ax.plot(
            number,
            still_open,
            label="pairs still open",
            markersize=size,
            **METHOD_STYLES["revenue"],
        )
    ax.set(xlabel="round", ylabel="percent", ylim=(-3, 103))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.legend(frameon=False, ncols=2, loc="lower right", bbox_to_anchor=(1, 1))
    return ax


def tradeoff(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Plot the table of `fass_pyomo.tradeoff`: the best revenue against the worst value."""
    ax, table = axes(ax), table.dropna()
    ax.plot(table["worst"], table["revenue"], ".-", color=GREY, drawstyle="steps-pre")
    for end, label, marker, color, size in (
        (table[:1], "weakest guarantee", "s", VERMILION, 10),
        (table[-1:], "strongest guarantee", "o", BLUE, 7),
    ):
        ax.plot(end["worst"], end["revenue"], marker, color=color, markersize=size, label=label)
    ax.set(xlabel="worst value", ylabel="best revenue or total")
    ax.ticklabel_format(useOffset=False)
    ax.locator_params(nbins=5)
    ax.legend(frameon=False)
    return ax
