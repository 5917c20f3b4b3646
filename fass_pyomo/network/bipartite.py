"""The problem as a NetworkX graph."""

import networkx as nx
import numpy as np

from fass_pyomo.problem import Problem
from fass_pyomo.result import Result


def bipartite_graph(source: Problem | Result) -> nx.Graph:
    """Return the graph of requests, services and allowed pairs.

    The nodes are `("request", name)`, with `bipartite=0`, and `("service", provider, name)`, with
    `bipartite=1`, `capacity` and `min_load`. Each edge has its `value`; in the graph of a result
    it also has `chosen`. `graph.graph["provider_capacity"]` maps providers to their limits.

    Examples
    --------
    >>> import fass_pyomo as fass
    >>> graph = fass.bipartite_graph(fass.generate(requests=3, providers=1, services=4, access=1))
    >>> graph.number_of_nodes(), graph.number_of_edges()
    (7, 12)
    """
    problem = source.problem if isinstance(source, Result) else source
    services, providers, pairs = problem.services, problem.providers, problem.pairs
    left = [("request", name) for name in problem.requests.names]
    right = [
        ("service", provider, name)
        for provider, name in zip(providers.names[services.provider], services.names, strict=True)
    ]
    graph = nx.Graph(provider_capacity=providers.limits)
    graph.add_nodes_from(left, bipartite=0)
    for node, capacity, min_load in zip(right, services.capacity, services.min_load, strict=True):
        graph.add_node(node, bipartite=1, capacity=int(capacity), min_load=int(min_load))
    attributes: list[dict[str, float | bool]] = [{"value": v} for v in problem.values.tolist()]
    if problem.requests.demand is not None:
        nx.set_node_attributes(
            graph, dict(zip(left, problem.demands.tolist(), strict=True)), "demand"
        )
    if pairs.size is not None:
        for attribute, size in zip(attributes, pairs.size.tolist(), strict=True):
            attribute["size"] = size
    if isinstance(source, Result):
        chosen = np.isin(np.arange(len(pairs)), source.choice).tolist()
        for attribute, is_chosen in zip(attributes, chosen, strict=True):
            attribute["chosen"] = is_chosen
    graph.add_edges_from(
        (left[request], right[service], attribute)
        for request, service, attribute in zip(
            pairs.request, pairs.service, attributes, strict=True
        )
    )
    return graph
