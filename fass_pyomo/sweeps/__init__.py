"""Many solves, in parallel, into one tidy table."""
