"""Search the graph of moves from both ends for a path, the best new pairs first.

Only moves with a reduced cost of 0 or less count. Any path is correct, and looking on for a better
one costs more than it saves, so the search ends where the sides first meet. The side that has done
less work goes next. A search that fails therefore costs about as much as the smaller side of the
cut that it finds, and that side is then split off for good.

A large node is scanned a chunk at a time, in turn with the others, so a hub costs no more than the
part of it that is needed.

Good new pairs spare later searches. But where everyone wants the same services, the good pairs all
lead away from a poor service that must be refilled. So where cycles are common, a search that
drags on goes breadth first.
"""
