"""The compiled graph engine: arrays in, arrays out.

It works on the graph whose nodes are the services and whose arcs are moves: a request leaving its
service for another. It starts from one of the `guesses`, makes that valid, and settles the `levels`
of cost from the worst down. At a level L it solves a min-cost flow in which the pairs at L cost 1,
the better ones 0, and the worse ones are gone. Each request at L takes one of the `searches`, which
either finds a cycle of moves that gets it off L, or finds a cut that shows it must stay, and shifts
the duals across that cut. Where L holds many requests, one of the `floods` moves them all at once.
The duals then fix arcs as in the LP loop (`fixing`). No result rests on a sum of costs, so nothing
is rounded.
"""
