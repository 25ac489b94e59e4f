"""In a DAG, the times are the only ones that satisfy the forward and the backward recurrence."""

from typing import Any

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.graph import Graph
from tpr.verify import require
from tpr.verify.reach import is_acyclic
from tpr.verify.walks import arcs_along

_TOLERANCE = 1e-9
_FLUSHED = 1e-307  # kernels may take a subnormal duration for zero


def check_schedule(
    graph: Graph,
    source: int | None,
    length: Any,
    path: Vector,
    earliest: Vector,
    latest: Vector,
    slack: Vector,
    reached: Vector,
) -> None:
    require(is_acyclic(graph.n, graph.tails, graph.heads), "the graph has no cycle")
    if not graph.n:
        return require(length == 0 and not len(path), "an empty graph has an empty path")
    own = (
        np.zeros(graph.n, earliest.dtype)
        if graph.durations is None
        else graph.durations.astype(earliest.dtype)
    )
    lags = 0 if graph.weights is None and graph.durations is not None else graph.weights_of()
    spans = graph.weights_of().astype(own.dtype) if graph.durations is None else own.take(graph.tails) + lags
    scale = max(np.abs(each).max(initial=0) for each in (earliest, latest, own))
    tolerance = _TOLERANCE * scale + _FLUSHED * graph.n if earliest.dtype.kind == "f" else 0

    def agree(found: Any, wanted: Any) -> bool:
        return bool(np.all((found >= wanted - tolerance) & (found <= wanted + tolerance)))

    live: Any = slice(None) if reached.all() else reached.take(graph.tails)
    tails, heads = graph.tails[live], graph.heads[live]
    entered = np.ones(graph.n, bool) if source is None else np.arange(graph.n) == source
    offers = earliest.take(tails) + spans[live]
    forward = np.where(entered, 0, offers.min(initial=0)).astype(earliest.dtype)
    np.maximum.at(forward, heads, offers)
    if source is not None:
        entered[heads] = True
    require(np.array_equal(entered, reached), "the reached vertices are those after the start")
    require(agree(earliest[reached], forward[reached]), "each earliest time follows from its predecessors")
    require(agree(length, (earliest + own)[reached].max()), "the length is the last finish")
    backward = length - own
    np.minimum.at(backward, tails, latest.take(heads) - spans[live])
    require(agree(latest[reached], backward[reached]), "each latest time follows from its successors")
    require(agree(slack, latest - earliest), "slack is the latest time less the earliest")

    arcs = arcs_along(graph, path, closed=False)
    longest = np.full(graph.n, spans.min(initial=0))
    np.maximum.at(longest, graph.tails[arcs], spans[arcs])
    require(source is None or path[0] == source, "the path starts at the source")
    require(agree(longest[path[:-1]].sum() + own[path[-1]], length), "the path has the length")
