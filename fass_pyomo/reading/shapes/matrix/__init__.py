"""Matrices and grids. `listing` reads them, without the rows and columns that are no values."""
