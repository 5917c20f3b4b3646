"""Questions about a problem and its answer, most of them settled by solving again."""
