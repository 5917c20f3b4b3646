"""The exact loop under side constraints, for a problem with one service a request.

A set of assignments is a face: the network's arcs with narrower bounds.
"""
