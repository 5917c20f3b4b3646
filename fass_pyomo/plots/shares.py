"""The chart of a lottery's chances."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from fass_pyomo.common.arrays import Floats, Ints
from fass_pyomo.common.phrases import shortened
from fass_pyomo.errors import InputError
from fass_pyomo.lotteries.answer import Lottery, worst_first
from fass_pyomo.outcomes import has_several
from fass_pyomo.plots.style import FEW, GREY, axes, legend_above, literal, plain
from fass_pyomo.tally import Wording

_MOST_BANDS = 6
_LETTERS = 70
"""About so many fit across the axes."""
_IDLE: dict[str, Any] = {"facecolor": "white", "edgecolor": GREY, "hatch": "////", "linewidth": 0}


def chances(lottery: Lottery, ax: Axes | None = None) -> Axes:
    """Plot each request's chances from its best value to its worst, with the worst off on top.

    A few requests are drawn one by one, with the names of their services.
    """
    if not isinstance(lottery, Lottery):
        raise InputError(
            "plots.chances takes what lottery returns. For a draw, use plots.assignment."
        )
    problem, used = lottery.problem, np.flatnonzero(lottery.probabilities)
    count, order = len(problem.requests), worst_first(lottery)
    ax = axes(ax, 1.7 + 0.22 * count if count <= FEW else 3.8)
    request = problem.pairs.request[used]
    row, share = np.argsort(order)[request], lottery.probabilities[used] / problem.demands[request]
    cost = -problem.values[used] if problem.maximize else problem.values[used]
    band, labels = _bands(lottery, cost)
    colors = colormaps["Blues"](np.linspace(0.22, 0.95 if len(labels) > 2 else 0.7, len(labels)))
    if count <= FEW:
        names = problem.service_labels(problem.pairs.service[used])
        ends = np.zeros(count)
        for k in np.lexsort((cost, row)):
            _bar(ax, row[k], ends[row[k]], share[k], colors[band[k]], names[k])
            ends[row[k]] += share[k]
        ax.barh(np.arange(count), lottery.shortfalls[order], left=ends, **_IDLE)
        ax.set_yticks(np.arange(count), [plain(name) for name in problem.requests.names[order]])
    else:
        ends, edges = np.zeros(count + 1), np.arange(count + 1) - 0.5
        for own, color in enumerate(colors):
            starts, ends = ends, ends + np.bincount(row, share * (band == own), count + 1)
            ax.fill_betweenx(edges, starts, ends, step="post", facecolor=color, linewidth=0)
        ax.fill_betweenx(edges, ends, 1, step="post", **_IDLE)
        ax.set_ylabel("requests, worst off first")
    handles = [Patch(color=c, label=label) for c, label in zip(colors, labels, strict=True)]
    handles += [Patch(label="no service", **_IDLE)] * bool(lottery.shortfalls.any())
    ax.set(xlim=(0, 1), ylim=(count - 0.5, -0.5))
    ax.set_xlabel("share of its services" if has_several(problem) else "chance")
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    legend_above(ax, handles=handles, ncols=4 if len(handles) == 4 else 3, fontsize="small")
    return ax


def _bands(lottery: Lottery, cost: Floats) -> tuple[Ints, list[str]]:
    """Sort the values into a few runs, the best first. Returns each one's run, and their labels."""
    problem, (levels, level) = lottery.problem, np.unique(cost, return_inverse=True)
    wording, values = Wording.of(problem), (-levels if problem.maximize else levels) + 0.0
    runs = np.array_split(values, min(len(values), _MOST_BANDS)) if len(values) else []

    def label(run: Floats) -> str:
        if len(run) == 1 and wording.has_word(run[0]):
            return plain(wording.phrase(run[0]).removeprefix("their "))
        ends = dict.fromkeys(f"{value:.4g}" for value in run[[0, -1]])
        return f"{wording.value_name} {' to '.join(ends)}"

    return np.repeat(np.arange(len(runs)), list(map(len, runs)))[level], list(map(label, runs))


def _bar(ax: Axes, row: int, start: float, width: float, color: Floats, name: str) -> None:
    ax.barh(row, width, left=start, color=color, edgecolor="white")
    if (room := int(width * _LETTERS)) >= min(len(name), 6):
        ink = "white" if color[:3].mean() < 0.55 else "black"
        text = literal(shortened(name, room))
        ax.text(start + width / 2, row, text, ha="center", va="center", color=ink, fontsize="small")
