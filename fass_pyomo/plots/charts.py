"""Charts of values, rounds and the trade-off."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from fass_pyomo.common.nouns import OUR_NOUNS, Nouns
from fass_pyomo.lexicographic.answer import LeximinResult
from fass_pyomo.outcomes import by_pair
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

Answer: TypeAlias = Result | LeximinResult


def values(
    results: Answer | Iterable[Answer] | Mapping[str, Answer], ax: Axes | None = None
) -> Axes:
    """Plot each result's values, worst first. Give the results by name to choose the labels.

    With many requests the axis is logarithmic, so that the worst off stay visible.
    """
    if isinstance(results, Mapping):
        named = list(results.items())
    else:
        each = [results] if isinstance(results, Answer) else results
        named = [(r.method if isinstance(r, Result) else f"leximin on {r.solver}", r) for r in each]
    return draw_values(named, ax, OUR_NOUNS)


def draw_values(named: Sequence[tuple[str, Answer]], ax: Axes | None, nouns: Nouns) -> Axes:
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
        if isinstance(result, Result):
            ax.set_ylabel(value_label(result.problem.outcome_name, result.problem.maximize))
        else:
            ax.set_ylabel(value_label(plain(result.outcomes.name or "outcome"), result.maximize))
    if longest > 200:
        ax.set_xscale("log")
        ax.xaxis.set_major_formatter("{x:,.0f}")
    else:
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    own_models = named and all(isinstance(result, LeximinResult) for _, result in named)
    noun = "outcomes" if own_models else literal(nouns.request.many)
    if any(isinstance(r, Result) and by_pair(r.problem) for _, r in named):
        noun = "pairs"
    ax.set_xlabel(f"{noun}, worst off first")
    legend_above(ax)
    return ax


def rounds(result: Answer, ax: Axes | None = None) -> Axes:
    """Plot the share of requests or outcomes settled, and of pairs still open, after each round."""
    ax, table = axes(ax), result.rounds
    number = np.append(0, table["round"]).astype(int)
    size = 5 if len(table) <= FEW else 0
    noun, every = "outcomes", len(result.values)
    if isinstance(result, Result):
        noun, every = (
            "values" if by_pair(result.problem) else "requests",
            every + len(result.unserved),
        )
    settled = 100 * np.append(0, table["settled"]) / every
    ax.plot(number, settled, label=f"{noun} settled", markersize=size, **METHOD_STYLES["exact"])
    if isinstance(result, Result) and "open_pairs" in table:
        most = max(len(result.problem.pairs), table["open_pairs"].max(), 1)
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
