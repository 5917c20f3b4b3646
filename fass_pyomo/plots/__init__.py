"""Matplotlib plots. Each takes an `ax`, or makes one, and returns it.

The colours are Okabe and Ito's, which colour-blind readers can tell apart, and no meaning rests on
colour alone.
"""

from fass_pyomo.plots.charts import rounds, tradeoff, values
from fass_pyomo.plots.graph import assignment
from fass_pyomo.plots.loads import load
from fass_pyomo.plots.shares import chances

__all__ = ["assignment", "chances", "load", "rounds", "tradeoff", "values"]
