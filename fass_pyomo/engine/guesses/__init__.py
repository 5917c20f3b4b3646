"""Ways to guess at the leximin assignment. A guess need not even be valid: a good one saves work,
and a bad one costs only time. Each writes, for every request, the `place` of its pair in `options`.
"""
