"""Step 3: a document is read as a table of named columns, a matrix, lists of choices, or PrefLib.

`recognition` tells which it is, from a `sample`. Each shape then finds where it starts and what its
columns are for, checks its own cells, and gives `Records`.
"""
