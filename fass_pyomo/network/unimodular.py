"""Test a constraint matrix for the structure that makes its LP integral."""

import networkx as nx
import numpy as np
from scipy.sparse import csr_array, triu

from fass_pyomo.common.arrays import Ints


def breaking_rows(matrix: csr_array) -> Ints:
    """Return rows that break the total-unimodularity argument; none if it holds.

    The argument is the paper's Lemma 1, widened to provider limits: a 0/1 matrix is totally
    unimodular if its rows split into two families, in each of which two rows are disjoint or
    nested. Here one family is the requests, and the other the services and providers.

    >>> triangle = csr_array([[1, 1, 0], [0, 1, 1], [1, 0, 1]])
    >>> breaking_rows(triangle), breaking_rows(triangle[:2])
    (array([0, 1, 2]), array([], dtype=int64))
    """
    entries = matrix.tocoo()
    row, column, value = entries.row, entries.col, entries.data
    if (odd := np.abs(value) != 1).any():
        return np.unique(row[odd])
    # A row or a column with one entry of ±1 has no say in the matter. Peeling those off removes
    # the λ variables and their constraints.
    while (lone := (np.bincount(row)[row] == 1) | (np.bincount(column)[column] == 1)).any():
        row, column, value = row[~lone], column[~lone], value[~lone]
    size = np.bincount(row, minlength=matrix.shape[0])
    mixed = np.flatnonzero(np.abs(np.bincount(row, value, minlength=len(size))) != size)
    if len(mixed):
        return mixed
    pattern = csr_array((np.ones(len(row)), (row, column)), shape=matrix.shape)
    shared = triu(pattern @ pattern.T, k=1).tocoo()
    crossing = shared.data < np.minimum(size[shared.row], size[shared.col])
    graph = nx.Graph(zip(shared.row[crossing].tolist(), shared.col[crossing].tolist(), strict=True))
    return np.array(sorted(_odd_cycle(graph)), dtype=np.int64)


def _odd_cycle(graph: nx.Graph) -> set[int]:
    """Return the nodes of an odd cycle, or nothing if the graph can be split in two."""
    for component in nx.connected_components(graph):
        root = min(component)
        depth = nx.single_source_shortest_path_length(graph, root)
        for one, other in graph.edges(sorted(component)):
            if depth[one] == depth[other]:
                parent = dict(nx.bfs_predecessors(graph, root))
                cycle = {one, other}
                while one != other:
                    one, other = parent[one], parent[other]
                    cycle |= {one, other}
                return cycle
    return set()
