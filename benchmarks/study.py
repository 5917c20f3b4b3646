"""The paper's study: Figures 2, 3 and 4, and how much its conclusions depend on a, b and Q(ref).

The solves run as sweeps, so a stopped study resumes. Delete the output folder to start afresh.
"""

import argparse
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import highspy
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import fass_pyomo as fass
from benchmarks.common import paper_sizes, show, timed, wsdream_or_generated
from fass_pyomo.plots.style import METHOD_STYLES, axes

LEVELS, VARIABLES = range(1, 9), range(450, 4501, 450)
Sweep = Callable[..., pd.DataFrame]

# Each gives a, b and Q(ref) for ten requests at pricing level 4, from a function that draws ten
# uniform numbers. None keeps what `generate` drew.
SETTINGS: dict[str, Callable[[Any], tuple[Any, Any, Any]] | None] = {
    "ours": None,
    "all requests alike": lambda draw: (draw(2, 2), draw(2, 2), draw(0.65, 0.65)),
    "a + b = 4, split at random": lambda draw: (a := draw(0.4, 3.6), 4 - a, draw(0.3, 1)),
    "a and b from 0.4 to 3.6": lambda draw: (draw(0.4, 3.6), draw(0.4, 3.6), draw(0.3, 1)),
    "Q(ref) from 0.05 to 0.3 s": lambda draw: (draw(1.6, 2.4), draw(1.6, 2.4), draw(0.05, 0.3)),
    "Q(ref) from 1 to 20 s": lambda draw: (draw(1.6, 2.4), draw(1.6, 2.4), draw(1, 20)),
}


def by_method(
    sweep: Sweep, problems: dict[str, fass.Problem], runs: int, name: str
) -> pd.DataFrame:
    """Return each problem's deviation and revenue by method; random's are means of `runs` runs."""
    tables = [
        sweep(f"{name}-solved", problems, {"method": ["exact", "revenue"]}),
        sweep(f"{name}-random", problems, {"method": "random", "seed": range(runs)}),
    ]
    return pd.concat(tables).pivot_table(["std", "revenue"], "problem", "method", sort=False)


def pricing(sweep: Sweep, data: dict, runs: int) -> pd.DataFrame:
    problems = {str(level): fass.generate(pricing_level=level, **data) for level in LEVELS}
    return by_method(sweep, problems, runs, "pricing").rename(index=int)


def sensitivity(sweep: Sweep, data: dict, seeds: int, runs: int) -> list[dict[str, object]]:
    rows = []
    for number, (name, prices) in enumerate(SETTINGS.items()):
        problems = {}
        for seed in range(seeds):
            problem = fass.generate(seed=seed, **data)
            if prices is not None:
                a, b, reference = prices(partial(np.random.default_rng(seed).uniform, size=10))
                terms = replace(problem.requests, base_payment=a, bonus=b, reference_qos=reference)
                problem = replace(problem, requests=terms)
            problems[str(seed)] = problem
        table = by_method(sweep, problems, runs, f"setting-{number}")
        std, kept = table["std"].round(9), table["revenue"]["exact"] / table["revenue"]["revenue"]
        rows.append(
            {
                "prices": name,
                "fair least %": 100
                * (std["exact"] <= std[["revenue", "random"]].min(axis=1)).mean(),
                "revenue most %": 100
                * (std["revenue"] > std[["exact", "random"]].max(axis=1)).mean(),
                "fair / revenue std": (std["exact"] / std["revenue"]).median(),
                "revenue kept %": 100 * kept.median(),
                "at least %": 100 * kept.min(),
            }
        )
    return rows


def timing(sweep: Sweep, data: dict, sizes: range, runs: int) -> pd.DataFrame:
    """Mean seconds of the LP and MILP loops, on one worker so that no solve slows another."""
    services = [paper_sizes(variables)["services"] for variables in sizes]
    grid = {"providers": 9, "services": services, "seed": range(runs), "solver": "highs", **data}
    table = sweep("timing", None, grid | {"method": ["exact", "milp"]}, workers=1)
    return table.pivot_table("seconds", "pairs", "method")


def one_round(data: dict, sizes: range, runs: int) -> list[dict[str, object]]:
    """HiGHS's own time for the paper's problem (21), relaxed and with binary x."""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "round.mps"
        for variables in sorted({sizes[0], sizes[(len(sizes) - 1) // 2], sizes[-1]}):
            seconds = np.zeros(2)
            for seed in range(runs):
                problem = fass.generate(
                    pricing_level=1, seed=seed, **paper_sizes(variables), **data
                )
                for binary in (False, True):
                    fass.export(problem, path, lambdas=True, binary=binary)
                    highs = highspy.Highs()
                    highs.silent()
                    highs.readModel(str(path))
                    seconds[int(binary)] += timed(highs.run)[0]
            lp, whole = 1000 * seconds / runs
            rows.append(
                {
                    "variables": variables,
                    "LP ms": lp,
                    "binary ms": whole,
                    "LP faster by %": 100 * (whole / lp - 1),
                }
            )
    return rows


def draw(by_level: pd.DataFrame, seconds: pd.DataFrame, label: str) -> Figure:
    figure = Figure(figsize=(12, 3.7), layout="constrained")
    names = {"exact": "fair (LP loop)", "revenue": "best revenue", "milp": "fair (MILP loop)"}
    panels = (
        (by_level["std"], "Figure 2: payment deviation", "pricing level", "standard deviation"),
        (by_level["revenue"], "Figure 3: revenue", "pricing level", "total payment"),
        (1000 * seconds, "Figure 4: time on HiGHS", "variables", "milliseconds"),
    )
    for ax, (table, title, across, up) in zip(figure.subplots(1, 3), panels, strict=True):
        for method in table:
            axes(ax).plot(
                table[method],
                label=names.get(method, method),
                markersize=8 if method == "revenue" else 4,
                fillstyle="none" if method == "revenue" else "full",
                **METHOD_STYLES[method],
            )
        ax.set(title=title, xlabel=across, ylabel=up)
        ax.update_datalim([(table.index[0], 0)])
        ax.autoscale_view()
        ax.legend(frameon=False)
    figure.supxlabel(f"10 requests, 9 providers, {label}, generated prices and access", size=9)
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=Path("benchmarks/output"))
    parser.add_argument("--quick", action="store_true", help="a few runs only, to try it out")
    arguments = parser.parse_args()
    random_runs, timed_runs, seeds, runs_each = (
        (3, 1, 2, 2) if arguments.quick else (1000, 20, 100, 20)
    )
    sizes = VARIABLES[:2] if arguments.quick else VARIABLES
    fass.solve(fass.generate())  # workers that are forked then start with Pyomo imported
    data, label = wsdream_or_generated()
    arguments.output.mkdir(parents=True, exist_ok=True)

    def sweep(name: str, *given: Any, **options: Any) -> pd.DataFrame:
        table = fass.sweep(*given, output=arguments.output / f"{name}.csv", **options)
        if table["error"].notna().any():
            raise SystemExit(f"A job of {name} failed: {table['error'].dropna().iloc[0]}")
        return table

    by_level, seconds = pricing(sweep, data, random_runs), timing(sweep, data, sizes, timed_runs)
    draw(by_level, seconds, label).savefig(arguments.output / "study.png", dpi=110)
    flat = by_level.set_axis([" ".join(names) for names in by_level.columns], axis=1)
    show(f"Figures 2 and 3, {label}", flat.reset_index(names="level"))
    faster = 100 * (seconds["milp"] / seconds["exact"] - 1)
    show("Figure 4, mean seconds", seconds.assign(**{"LP faster by %": faster}).reset_index())
    show("One solve of (21) at pricing level 1", one_round(data, sizes, timed_runs))
    show(f"Over {seeds} seeds", sensitivity(sweep, data, seeds, runs_each))


if __name__ == "__main__":
    main()
