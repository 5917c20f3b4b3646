"""The solvers: a linear Pyomo model in, its variables' values out. Nothing here knows what for.

`solvers` finds one by name, and it is used as a `session.Session`: `highs` for HiGHS, and `plugin`
for all that Pyomo runs.
"""
