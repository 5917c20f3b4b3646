"""Draw the pictures of the README and the guides. `make docs` runs this from the project's root."""

from matplotlib.figure import Figure

import fass_pyomo as fass


def draw(name: str, problem: fass.Problem, height: float) -> None:
    fair, richest = fass.solve(problem), fass.solve(problem, method="revenue")
    figure = Figure(figsize=(9, height), layout="constrained")
    left, right = figure.subplots(1, 2)
    fass.plots.assignment(fair, left, most=10)
    fass.plots.values({"fair": fair, "best revenue": richest}, right)
    figure.savefig(f"docs/images/{name}.png", dpi=100)


draw("example", fass.read("models/example"), height=3)
draw(
    "broker", fass.generate(24, providers=6, services=18, access=2, capacity=2, seed=4), height=3.6
)
