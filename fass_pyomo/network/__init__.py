"""The problem as a graph: feasibility, structure, and the proof of a round."""
