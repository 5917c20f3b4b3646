"""The loop for models with integer variables.

`levels` decides what to ask. A question is a floor for each outcome, with a few exceptions
(`questions`). `search` has the solver propose whole values for it, `completion` works out what they
are really worth, and `lessons` why they miss. `gains` knows the values that each outcome can take.
"""
