"""Charts of values, rounds and the trade-off."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from fass_pyomo.common.nouns import OUR_NOUNS, Nouns
from fass_pyomo.plots.style import (
    BLUE,
    FEW,
    GREY,
    METHOD_STYLES,
    VERMILION,
    axes,
    legend_above,
    literal,
    plain,
    value_label,
)
from fass_pyomo.result import Result


def values(
    results: Result | Iterable[Result] | Mapping[str, Result], ax: Axes | None = None
) -> Axes:
    """Plot each result's values, worst first. Give the results by name to choose the labels.

    With many requests the axis is logarithmic, so that the worst off stay visible.
    """
    if isinstance(results, Mapping):
        named = list(results.items())
    else:
        named = [(r.method, r) for r in ([results] if isinstance(results, Result) else results)]
    return draw_values(named, ax, OUR_NOUNS)


def draw_values(named: list[tuple[str, Result]], ax: Axes | None, nouns: Nouns) -> Axes:
    ax = axes(ax)
    unused, longest = dict(METHOD_STYLES), max((len(r.values) for _, r in named), default=0)
    for number, (label, result) in enumerate(named):
        unused = unused or dict(METHOD_STYLES)
        style = unused.pop(result.method if result.method in unused else next(iter(unused)))
        ax.plot(
            np.arange(1, len(result.values) + 1),
            result.values,
            label=plain(label),
            markevery=None if longest <= FEW else [0][: len(result.values)],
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
    ax.set_xlabel(f"{literal(nouns.request.many)}, worst off first")
    legend_above(ax)
    return ax


def rounds(result: Result, ax: Axes | None = None) -> Axes:
    """Plot the share of requests settled, and of pairs still open, after each round."""
    ax, table, problem = axes(ax), result.rounds, result.problem
    number = np.append(0, table["round"]).astype(int)
    size = 5 if len(table) <= FEW else 0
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
    legend_above(ax)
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
    for axis, column in ((ax.xaxis, "worst"), (ax.yaxis, "revenue")):
        axis.set_major_locator(MaxNLocator(5, integer=bool((table[column] % 1 == 0).all())))
    legend_above(ax)
    return ax
