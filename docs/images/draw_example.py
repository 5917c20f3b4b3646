"""Draw the README's picture. Run it from the project's root."""

from matplotlib.figure import Figure

import fass_pyomo as fass

problem = fass.read("models/example")
fair, richest = fass.solve(problem), fass.solve(problem, method="revenue")
figure = Figure(figsize=(9, 3), layout="constrained")
left, right = figure.subplots(1, 2)
fass.plots.assignment(fair, left)
fass.plots.values({"fair": fair, "best revenue": richest}, right)
figure.savefig("docs/images/example.png", dpi=100)
