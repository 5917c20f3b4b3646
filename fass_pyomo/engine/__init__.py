"""The compiled graph engine: arrays in, arrays out.

It keeps a complete assignment, and works on the graph whose nodes are the services and whose arcs
are moves: a request leaving its service for another. It settles the levels of cost from the worst
down. At a level L it solves a min-cost flow in which the pairs at L cost 1, the better ones 0, and
the worse ones are gone. Each request at L takes one search (`search`), which either finds a cycle
of moves that gets it off L, or finds a cut that shows it must stay, and shifts the duals across
that cut (`levels`). The duals then fix arcs as in the LP loop. Costs are only ever compared, so
nothing is rounded.
"""
