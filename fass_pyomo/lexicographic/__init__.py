"""Leximin on any linear Pyomo model. Nothing here knows an assignment.

`entry` is the door. `extraction` turns the model into a `form.Form` of arrays, on which the loop in
`continuous` or the one in `integer/` runs. `diagnosis` says why a model has no answer.
"""
