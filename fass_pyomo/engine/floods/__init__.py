"""Move many requests at once, by Goldberg and Tarjan's push and relabel.

At a level, every negative move is simply made. That leaves some nodes with an excess and others
with a deficit, and the excess is pushed along moves that cost nothing, towards lower labels. Now
and then the labels and the potentials are worked out anew (`labels`), which opens the cheapest way
for all that is stuck.
"""
