"""Compiled searches for requests that take several services or several seats.

`bundles` finds a request's cheapest set of services at given prices. `bidding` moves the prices
until the sets fit, and `chains` makes a valid assignment fairer. They know no solver.
"""
