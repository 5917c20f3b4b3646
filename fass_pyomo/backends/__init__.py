"""The solvers: a linear Pyomo model in, its variables' values out. Nothing here knows what for.

`solvers` finds one by name. A `session.Session` turns the model into a `matrix.LinearProgram`,
and has one of the `drivers` solve that. `numerics` stands between them and the user's own rows.
"""
