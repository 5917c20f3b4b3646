"""One file for each way to run a solver: a matrix in, values out, and stoppable at any time."""
