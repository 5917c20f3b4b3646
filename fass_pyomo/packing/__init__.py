"""Leximin where a flow does not do: totals of several services, sizes, and services that may close.

`levels` settles one value after another by asking `Question`s. The `formulation` answers any of
them exactly, through a solver. On large problems the `market` and the `master` answer most first.
"""
