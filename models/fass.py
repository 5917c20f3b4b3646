"""The paper's LP (21), for Pyomo's own command line:

    pyomo solve models/fass.py models/example.dat --solver=glpk

That solves one round only. `fass solve` runs the whole lexicographic loop.
The model itself is in fass_pyomo/model/abstract.py.
"""

from fass_pyomo import abstract_model

model = abstract_model()
