"""tpr as a NetworkX backend: `nx.maximum_flow_value(G, s, t, backend="tpr")`.

The functions keep NetworkX's signatures, return types and exceptions. Where tpr cannot do what a call asks,
it raises NotImplementedError, which lets NetworkX fall back to its own code.
"""

import contextlib
import math
import operator
from collections.abc import Iterator
from dataclasses import replace
from numbers import Integral
from types import SimpleNamespace
from typing import Any

import networkx as nx
import numpy as np

import tpr
from tpr.core.graph import Graph
from tpr.formats.objects import arcs_of_networkx
from tpr.kernels.runtime.forking import cached_property


class BackendGraph:
    """NetworkX caches this until the graph's nodes or edges change, and it keeps what it has converted.

    NetworkX does not notice `G[u][v]["weight"] = 2`, so each call reads the weights again and compares them.
    """

    __networkx_backend__ = "tpr"

    def __init__(self, graph: Any) -> None:
        self.graph = graph
        self._weighted: dict[Any, tuple[list[Any], Graph, bool]] = {}

    @cached_property
    def _arcs(self) -> tuple[Graph, list[dict[Any, Any]]]:
        return arcs_of_networkx(self.graph)

    @cached_property
    def plain(self) -> Graph:
        return self._both_ways(self._arcs[0])

    def _both_ways(self, arcs: Graph) -> Graph:
        return arcs if self.is_directed() else arcs.undirected()

    def weighted(self, weight: Any, default: float) -> tuple[Graph, bool]:
        """And whether its finite weights are all integers."""
        if callable(weight):
            raise NotImplementedError("tpr takes weights from an edge attribute, not from a function")
        arcs, attributes = self._arcs
        values = [data.get(weight, default) for data in attributes]
        known = self._weighted.get((weight, default))
        if known is None or not all(map(operator.is_, known[0], values)):
            kinds = set(map(type, values))
            if exact := [
                kind for kind in kinds if not issubclass(kind, (Integral, float, np.floating, np.bool_))
            ]:
                raise NotImplementedError(f"tpr computes in integers and floats, not in {exact[0].__name__}")
            is_whole = not any(isinstance(value, float) and math.isfinite(value) for value in values)
            known = self._weighted[weight, default] = (
                values,
                self._both_ways(arcs.with_weights(values)),
                is_whole,
            )
        return known[1:]

    def is_directed(self) -> bool:
        return bool(self.graph.is_directed())

    def is_multigraph(self) -> bool:
        return bool(self.graph.is_multigraph())


def convert_from_nx(graph: Any, *_: Any, **__: Any) -> BackendGraph:
    return BackendGraph(graph)


def convert_to_nx(value: Any, *, name: str | None = None) -> Any:
    return value.graph if isinstance(value, BackendGraph) else value


@contextlib.contextmanager
def _or_decline() -> Iterator[None]:
    try:
        yield
    except tpr.InputError as error:
        raise NotImplementedError(str(error)) from error


def _wrapped(graph: Any) -> BackendGraph:
    plain = convert_to_nx(graph)
    is_view = hasattr(plain, "_graph")  # whose cache does not hear of changes to the graph beneath
    return BackendGraph(plain) if is_view or plain is graph else graph


def _flow(
    wrapped: Any, source: Any, sink: Any, capacity: Any, flow_func: Any, options: Any, flows: bool
) -> Any:
    graph = convert_to_nx(wrapped)
    if flow_func is None and options:
        raise nx.NetworkXError(
            "You have to explicitly set a flow_func if you need to pass parameters via kwargs."
        )
    if flow_func is not None and not callable(flow_func):
        raise nx.NetworkXError("flow_func has to be callable.")
    if options:
        raise NotImplementedError("tpr does not take the parameters of a flow_func")
    if graph.is_multigraph():
        raise nx.NetworkXError("MultiGraph and MultiDiGraph not supported (yet).")
    for terminal in (source, sink):
        if terminal not in graph:
            raise nx.NetworkXError(f"node {terminal} not in graph")
    if source == sink:
        raise nx.NetworkXError("source and sink are the same node")
    with _or_decline():
        network, whole = _wrapped(wrapped).weighted(capacity, math.inf)
        if network.weight_range[0] < 0:  # NetworkX takes such an edge for none
            network = replace(network, weights=np.maximum(network.weights_of(), 0))
        try:
            result = tpr.max_flow(network, source, sink, flows)
        except tpr.UnboundedFlowError:
            raise nx.NetworkXUnbounded("Infinite capacity path, flow unbounded above.") from None
    # A missing capacity turns whole numbers into floats on the way.
    if whole and isinstance(result.value, float) and result.value.is_integer():
        result = replace(
            result,
            value=int(result.value),
            flows=result.flows.astype(np.int64) if result.flows is not None else None,
        )
    return network, result


def maximum_flow_value(
    flowG: Any, _s: Any, _t: Any, capacity: Any = "capacity", flow_func: Any = None, **kwargs: Any
) -> Any:
    return _flow(flowG, _s, _t, capacity, flow_func, kwargs, False)[1].value


def minimum_cut(
    flowG: Any, _s: Any, _t: Any, capacity: Any = "capacity", flow_func: Any = None, **kwargs: Any
) -> Any:
    network, result = _flow(flowG, _s, _t, capacity, flow_func, kwargs, False)
    return result.value, (set(network.names[~result.sink_side]), set(network.names[result.sink_side]))


def maximum_flow(
    flowG: Any, _s: Any, _t: Any, capacity: Any = "capacity", flow_func: Any = None, **kwargs: Any
) -> Any:
    network, result = _flow(flowG, _s, _t, capacity, flow_func, kwargs, True)
    flows: dict[Any, dict[Any, Any]] = {node: {} for node in network.names}
    ends = (network.names_of(network.tails), network.names_of(network.heads))
    for tail, head, flow in zip(*ends, result.flows.tolist(), strict=True):
        opposite = flows[head].get(tail, 0)
        flows[tail][head] = max(flow - opposite, 0)
        if opposite:
            flows[head][tail] = max(opposite - flow, 0)
    return result.value, flows


def network_simplex(
    G: Any, demand: Any = "demand", capacity: Any = "capacity", weight: Any = "weight"
) -> Any:
    graph = convert_to_nx(G)
    if not len(graph):
        raise nx.NetworkXError("graph has no nodes")
    return _cheapest(G, capacity, weight, supplies=[-each for _, each in graph.nodes(data=demand, default=0)])


def min_cost_flow(G: Any, demand: Any = "demand", capacity: Any = "capacity", weight: Any = "weight") -> Any:
    return network_simplex(G, demand, capacity, weight)[1]


def min_cost_flow_cost(
    G: Any, demand: Any = "demand", capacity: Any = "capacity", weight: Any = "weight"
) -> Any:
    return network_simplex(G, demand, capacity, weight)[0]


def max_flow_min_cost(G: Any, s: Any, t: Any, capacity: Any = "capacity", weight: Any = "weight") -> Any:
    graph, value = convert_to_nx(G), maximum_flow_value(G, s, t, capacity)
    if any(each for v, each in graph.nodes(data="demand", default=0) if v not in (s, t)):
        raise NotImplementedError("NetworkX adds the other vertices' demands to a maximum flow")
    return _cheapest(G, capacity, weight, supplies={s: value, t: -value})[1]


def _cheapest(G: Any, capacity: Any, weight: Any, supplies: Any) -> tuple[Any, dict[Any, Any]]:
    """NetworkX's own code answers for what tpr refuses, and so raises its own errors."""
    graph, wrapped = convert_to_nx(G), _wrapped(G)
    if not graph.is_directed():
        raise NotImplementedError("tpr takes demands on directed graphs")
    with _or_decline():
        (network, _), (priced, _) = wrapped.weighted(capacity, math.inf), wrapped.weighted(weight, 0)
        try:
            result = tpr.min_cost_flow(network, supplies, priced.weights)
        except tpr.InfeasibleError:
            raise nx.NetworkXUnfeasible("no flow satisfies all node demands") from None
        except tpr.NegativeCycleError:
            raise nx.NetworkXUnbounded("negative cycle with infinite capacity found") from None
    flows: dict[Any, dict[Any, Any]] = {node: {} for node in graph}
    edges = graph.edges(keys=True) if graph.is_multigraph() else graph.edges
    for (tail, head, *key), flow in zip(edges, result.flows.tolist(), strict=True):
        (flows[tail].setdefault(head, {}) if key else flows[tail])[key[0] if key else head] = flow
    return result.cost, flows


def stoer_wagner(G: Any, weight: Any = "weight", heap: Any = None) -> Any:
    graph = convert_to_nx(G)
    if graph.is_directed() or graph.is_multigraph():
        raise nx.NetworkXNotImplemented("not implemented for directed graphs and multigraphs")
    if len(graph) < 2:
        raise nx.NetworkXError("graph has less than two nodes.")
    with _or_decline():
        network, _ = _wrapped(G).weighted(weight, 1)
        if network.weight_range[0] < 0 and (network.weights_of()[network.tails != network.heads] < 0).any():
            raise nx.NetworkXError("graph has a negative-weighted edge.")
        if tpr.strong_components(network).count > 1:
            raise nx.NetworkXError("graph is not connected.")
        if network.weight_range[1] == math.inf:
            raise NotImplementedError("NetworkX and tpr differ on infinite weights")
        result = tpr.min_cut(
            network.with_weights(np.maximum(network.weights_of(), 0))
        )  # a loop may be negative
    return result.value, (network.names[result.side].tolist(), network.names[~result.side].tolist())


def _undirected(wrapped: Any) -> Graph:
    graph = convert_to_nx(wrapped)
    if graph.is_directed() or graph.is_multigraph():
        raise NotImplementedError("tpr counts the triangles of simple undirected graphs")
    return _wrapped(wrapped).plain


def triangles(G: Any, nodes: Any = None) -> Any:
    graph, network = convert_to_nx(G), _undirected(G)
    counts = dict(zip(graph, tpr.triangles(network, per_vertex=True).per_vertex.tolist(), strict=True))
    if nodes is None:
        return counts
    return counts[nodes] if nodes in graph else {node: counts[node] for node in graph.nbunch_iter(nodes)}


def transitivity(G: Any) -> float:
    if G.is_multigraph():
        raise nx.NetworkXNotImplemented("not implemented for multigraph type")
    return tpr.triangles(_undirected(G)).transitivity or 0


def strongly_connected_components(G: Any) -> Iterator[set[Any]]:
    """Successors come first, as they do in NetworkX."""
    network = _wrapped(G).plain
    result = tpr.strong_components(network)
    members = np.split(network.names[np.argsort(result.labels, kind="stable")], np.cumsum(result.sizes))
    return (set(members[label]) for label in result.order[::-1])


def number_strongly_connected_components(G: Any) -> int:
    return tpr.strong_components(_wrapped(G).plain).count


def single_source_bellman_ford_path_length(G: Any, source: Any, weight: Any = "weight") -> dict[Any, Any]:
    graph = convert_to_nx(G)
    if source not in graph:
        raise nx.NodeNotFound(f"Source {source} not in G")
    with _or_decline():
        network, _ = _wrapped(G).weighted(weight, 1)
        if network.weight_range[1] == math.inf:
            raise NotImplementedError("NetworkX and tpr differ on infinite lengths")
        try:
            result = tpr.shortest_paths(network, source)
        except tpr.NegativeCycleError:
            raise nx.NetworkXUnbounded("Negative cycle detected.") from None
    return dict(zip(network.names[result.reached], result.distances[result.reached].tolist(), strict=True))


def _distances(G: Any, weight: Any, is_signed: bool) -> tuple[Graph, Any, bool]:
    with _or_decline():
        network, is_whole = _wrapped(G).weighted(weight, 1)
        if network.weight_range[1] == math.inf or (network.weight_range[0] < 0 and not is_signed):
            raise NotImplementedError("NetworkX and tpr differ on infinite and negative lengths")
        try:
            return network, tpr.distances(network).matrix, is_whole
        except tpr.NegativeCycleError:
            raise NotImplementedError("NetworkX has its own ways with a negative cycle") from None


def _by_source(network: Graph, matrix: Any, is_whole: bool, cutoff: Any = None) -> Iterator[Any]:
    for source, row in zip(names := network.names, matrix, strict=True):
        near = np.flatnonzero(row < math.inf if cutoff is None else (row <= cutoff) & (row < math.inf))
        near = near[np.argsort(row[near], kind="stable")]
        yield (
            source,
            dict(
                zip(
                    names[near], (row[near].astype(np.int64) if is_whole else row[near]).tolist(), strict=True
                )
            ),
        )


def all_pairs_dijkstra_path_length(G: Any, cutoff: Any = None, weight: Any = "weight") -> Iterator[Any]:
    if cutoff is not None and cutoff < 0:
        raise NotImplementedError("tpr takes no negative limit")
    return _by_source(*_distances(G, weight, False), cutoff)


def all_pairs_bellman_ford_path_length(G: Any, weight: Any = "weight") -> Iterator[Any]:
    return _by_source(*_distances(G, weight, True))


def floyd_warshall_numpy(G: Any, nodelist: Any = None, weight: Any = "weight") -> Any:
    graph = convert_to_nx(G)
    if nodelist is not None and not len(nodelist) == len(graph) == len(set(nodelist) & set(graph)):
        raise NotImplementedError("the list must have each node once")
    network, matrix, _ = _distances(G, weight, True)
    order = np.arange(network.n) if nodelist is None else network.positions(list(nodelist))
    return matrix[np.ix_(order, order)].astype(np.float64)


def _loads(G: Any, k: Any, weight: Any) -> tuple[Any, Any, float]:
    """And the share of them that NetworkX counts, which takes each undirected pair once."""
    graph = convert_to_nx(G)
    if k is not None or graph.is_multigraph():
        raise NotImplementedError("tpr takes all pairs, and counts parallel edges as different routes")
    with _or_decline():
        network = _wrapped(G).plain if weight is None else _wrapped(G).weighted(weight, 1)[0]
        if network.m and not 0 < network.weight_range[0] <= network.weight_range[1] < math.inf:
            raise NotImplementedError(
                "NetworkX and tpr differ on lengths that are infinite, zero or negative"
            )
        return graph, tpr.betweenness(network), 1 if graph.is_directed() else 0.5


def betweenness_centrality(
    G: Any,
    k: Any = None,
    normalized: bool = True,
    weight: Any = None,
    endpoints: bool = False,
    seed: Any = None,
) -> dict[Any, float]:
    if endpoints:
        raise NotImplementedError("tpr leaves a route's ends out")
    graph, result, share = _loads(G, k, weight)
    share = 1 / max((len(graph) - 1) * (len(graph) - 2), 1) if normalized else share
    return dict(zip(graph, (result.vertices * share).tolist(), strict=True))


def edge_betweenness_centrality(
    G: Any, k: Any = None, normalized: bool = True, weight: Any = None, seed: Any = None
) -> dict[Any, float]:
    graph, result, share = _loads(G, k, weight)
    share = 1 / max(len(graph) * (len(graph) - 1), 1) if normalized else share
    return dict(zip(graph.edges, (result.edges * share).tolist(), strict=True))


def gomory_hu_tree(G: Any, capacity: Any = "capacity", flow_func: Any = None) -> Any:
    graph = convert_to_nx(G)
    with _or_decline():
        network, _ = _wrapped(G).weighted(capacity, math.inf)
        if (
            graph.is_directed()
            or graph.is_multigraph()
            or not len(graph)
            or network.weight_range[1] == math.inf
        ):
            raise NotImplementedError(
                "tpr builds the tree of a simple undirected graph with finite capacities"
            )
        found = tpr.cut_tree(network)
    (tree := nx.Graph()).add_nodes_from(graph)
    tree.add_weighted_edges_from(zip(*found.edges.T, found.weights.tolist(), strict=True))
    return tree


def dag_longest_path_length(G: Any, weight: Any = "weight", default_weight: float = 1) -> Any:
    with _or_decline():
        try:
            return tpr.critical_path(_wrapped(G).weighted(weight, default_weight)[0]).length
        except tpr.CycleError:
            raise nx.NetworkXUnfeasible("Graph contains a cycle or graph changed during iteration") from None


backend = SimpleNamespace(
    minimum_cut_value=maximum_flow_value,
    **{
        function.__name__: function
        for function in (
            convert_from_nx,
            convert_to_nx,
            maximum_flow,
            maximum_flow_value,
            minimum_cut,
            network_simplex,
            min_cost_flow,
            min_cost_flow_cost,
            max_flow_min_cost,
            stoer_wagner,
            triangles,
            transitivity,
            strongly_connected_components,
            number_strongly_connected_components,
            single_source_bellman_ford_path_length,
            dag_longest_path_length,
            all_pairs_dijkstra_path_length,
            all_pairs_bellman_ford_path_length,
            floyd_warshall_numpy,
            betweenness_centrality,
            edge_betweenness_centrality,
            gomory_hu_tree,
        )
    },
)
