"""Exact continuous leximin, for a model with whole numbers in its rows and bounded variables.

`region` has a solver run the rounds, each of which is an LP of `stint`. `proof` checks them again
to many digits. Where that fails, `rational` can do a small model in fractions, with no solver.
"""
