"""Bandwidth sharing: each demand may split its traffic over several paths of a network.

    fass leximin models/bandwidth.py

    leximin  share[s,t] = Σ_k flow[s,t,k] / demand[s,t]
    s.t.     Σ_{paths s,t,k through u,v} flow[s,t,k] ≤ capacity[u,v]    for each link u,v

A share of 1 is the whole demand. The network at the end of this file is generated.
"""

import random
from collections import defaultdict
from collections.abc import Hashable, Mapping
from itertools import combinations, islice, pairwise

import networkx as nx
import pyomo.environ as pyo

Ends = tuple[Hashable, Hashable]
Routes = Mapping[Ends, list[list[Hashable]]]


def shortest_routes(network: nx.Graph, demand: Mapping[Ends, float], most: int = 3) -> Routes:
    """Give each demand the paths with the fewest links."""
    return {ends: list(islice(nx.shortest_simple_paths(network, *ends), most)) for ends in demand}


def build(network: nx.Graph, demand: Mapping[Ends, float], routes: Routes) -> pyo.ConcreteModel:
    """Each link has a `capacity`, which its two directions share."""
    paths = {(*ends, k): path for ends in demand for k, path in enumerate(routes[ends])}
    through = defaultdict(list)
    for key, path in paths.items():
        for link in pairwise(path):
            through[frozenset(link)].append(key)

    model = pyo.ConcreteModel(name="bandwidth")
    model.flow = pyo.Var(list(paths), domain=pyo.NonNegativeReals)

    @model.Constraint([link for link in network.edges if frozenset(link) in through])
    def capacity(m: pyo.Model, u: Hashable, v: Hashable) -> object:
        load = sum(m.flow[key] for key in through[frozenset((u, v))])
        return load <= network.edges[u, v]["capacity"]

    @model.Expression(list(demand))
    def share(m: pyo.Model, s: Hashable, t: Hashable) -> object:
        return sum(m.flow[s, t, k] for k in range(len(routes[s, t]))) / demand[s, t]

    return model


def generated(seed: int = 0) -> tuple[nx.Graph, dict[Ends, float]]:
    """Return a ring of eight sites with three chords, and twelve demands."""
    rng, network = random.Random(seed), nx.cycle_graph("ABCDEFGH")
    network.add_edges_from(["AE", "BD", "FH"])
    for link in network.edges.values():
        link["capacity"] = rng.choice([10, 40, 100])
    pairs = sorted(rng.sample(list(combinations(network, 2)), 12))
    return network, {ends: rng.choice([20, 30, 50]) for ends in pairs}


network, demand = generated()
model = build(network, demand, shortest_routes(network, demand))
outcomes = model.share
