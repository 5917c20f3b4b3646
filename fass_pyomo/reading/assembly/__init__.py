"""Step 4: tables, checked against each other, or a matrix become a `Problem`."""
