"""The abstract Pyomo model, and the one adapter that talks to solvers."""
