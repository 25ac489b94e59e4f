"""Small multigraphs with loops, repeats and isolated vertices."""

import networkx as nx
from hypothesis import strategies as st

import tpr


@st.composite
def arc_lists(draw, weights=None, least_vertices=1, most_vertices=12, acyclic=False):
    n = draw(st.integers(least_vertices, most_vertices))
    vertex = st.integers(0, n - 1)
    count = draw(st.integers(0, 5 * n))
    arc = st.tuples(vertex, vertex, st.just(1) if weights is None else weights)
    arcs = draw(st.lists(arc, min_size=count, max_size=count))
    if acyclic:
        name = draw(st.permutations(range(n)))
        arcs = [(name[min(u, v)], name[max(u, v)], w) for u, v, w in arcs if u != v]
    return n, arcs


def graph_of(n, arcs, **more):
    return tpr.Graph.from_edges(*([arc[i] for arc in arcs] for i in range(3)), n=n, **more)


def digraph_of(n, arcs, combine):
    """A NetworkX graph in which `combine` has merged the weights of parallel arcs."""
    digraph = nx.DiGraph()
    digraph.add_nodes_from(range(n))
    for u, v, w in arcs:
        digraph.add_edge(u, v, weight=combine(digraph[u][v]["weight"], w) if digraph.has_edge(u, v) else w)
    return digraph
