"""Constraints with numbers of any size, on solvers that see about seven digits.

A solver can err both ways. It must never call a feasible model infeasible, since nothing could
catch that, so it gets a well-scaled relaxation: `tightening`, then `scaling`. It may well accept
too much, so `checking` tests each answer on the constraints as written, with `simplex` for the
variables that are not binary. What fails is ruled out by one of the `cuts`.
"""
