"""Step 3: a document is read as a table of named columns, or as a matrix.

`recognition` tells which it is. Each shape then finds where it starts, and checks its own cells.
"""
