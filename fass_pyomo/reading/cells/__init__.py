"""Step 2: a column of raw cells becomes names or numbers, wherever it stands in its sheet."""
