"""Step 4: the preferences and the other tables, checked against each other, become a `Problem`."""
