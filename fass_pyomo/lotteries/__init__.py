"""Fair lotteries over assignments.

`pool` finds the assignments that may be drawn. `kinds` turns the chances among them into an LP, and
`chances` finds the fairest. `mixture` splits those into assignments, and `rotations` into rounds.
"""
