"""The lightest cut of a graph, with no terminals given."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from tpr.core.arrays import Vector, exact_sum
from tpr.core.errors import InputError, UnboundedFlowError
from tpr.core.graph import Graph
from tpr.core.problem import pose
from tpr.core.results import LazyResult, ProgressCallback
from tpr.core.scale import Scale
from tpr.core.tabulating import Columns, arc_columns
from tpr.kernels.primitives.arcs import Arcs
from tpr.tasks.methods import Auto
from tpr.tasks.session import Session

_AUTO = Auto.of("min-cut", "contraction", "contraction")
_TOTAL = 2**61


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MinCut(LazyResult[Graph]):
    value: Any  # an int for integer weights, else a float
    side: (
        Vector  # for each vertex: is it on the side that the cut's arcs leave? If undirected, the smaller one
    )
    cut: Vector  # the indices of the arcs that leave it

    def _columns(self) -> Columns:
        return {"vertex": self._found.names, "side": self.side.view(np.uint8)}

    def _glimpse(self) -> Columns:
        return arc_columns(
            self._found, self.cut[np.argsort(-self._found.weights_of(self.cut), kind="stable")]
        )

    def _answer(self) -> dict[str, Any]:
        return {"value": self.value, "side_size": int(np.count_nonzero(self.side)), "cut_size": len(self.cut)}


def min_cut(
    graph: Graph,
    *,
    method: str = "auto",
    verify: bool = False,
    progress: ProgressCallback | None = None,
    timeout: float | None = None,
) -> MinCut:
    """The lightest set of arcs without which some vertex cannot reach another. It always runs on the CPU.

    Parameters
    ----------
    graph : Graph
        An edge with no weight counts 1. An undirected edge is two arcs, of which a cut has one.
    method, verify, progress, timeout
        As for every task: see `tpr.Result`. `verify` finds a flow of the cut's weight to every vertex.

    Returns
    -------
    MinCut
        `value`, the arcs of the `cut`, and the `side` that they leave.

    Examples
    --------
    >>> ring_and_tail = tpr.Graph.from_edges([0, 1, 2, 2], [1, 2, 0, 3]).undirected()
    >>> cut = tpr.min_cut(ring_and_tail)
    >>> cut.value, cut.side.tolist()
    (1, [False, False, False, True])
    """
    graph = pose("min-cut", graph).graph
    if graph.n < 2:
        raise InputError("a cut needs two vertices")
    with Session("min-cut", graph, method, verify, progress, timeout, may_take_gpu=False) as session:
        with session.run.on_cpu():
            value, side = _lightest(graph, session)
        session.arch = "cpu"
        cut = _leaving(graph, side)
        if graph.is_undirected and 2 * np.count_nonzero(side) > graph.n:
            back = _leaving(graph, ~side)  # a caller may have weighed the two directions apart
            if np.array_equal(np.sort(graph.weights_of(cut)), np.sort(graph.weights_of(back))):
                side, cut = ~side, back
        if verify:
            with session.verifying():
                from tpr.verify.cuts import check_cut

                check_cut(graph, value, side, cut)
        return MinCut(value=value, side=side, cut=cut, **session.report()).resting_on(graph)


def _leaving(graph: Graph, side: Vector) -> Vector:
    return np.flatnonzero(side[graph.tails] > side[graph.heads])


def _no_finite_cut(graph: Graph, session: Session) -> Exception:
    if session.verify:
        with session.verifying():
            from tpr.verify.cuts import check_no_finite_cut

            check_no_finite_cut(graph)
    cause = "no cut is finite: unlimited arcs join all vertices"
    return session.no_answer(UnboundedFlowError, cause, graph, np.arange(2), ", such as")


def _lightest(graph: Graph, session: Session) -> tuple[Any, Vector]:
    """Each cut bounds the answer, and arcs are capped just above that, until the scale is fine enough."""
    from tpr.kernels.cuts.links import lightest_cut

    weights, most = graph.weights_of(), _TOTAL // (graph.m + 1)
    bound = 2 * float(np.bincount(graph.tails, weights, graph.n).min())
    if bound == math.inf:
        bound = 2 * exact_sum(weights[weights < math.inf]) or 1.0
    while True:
        scale = Scale() if weights.dtype.kind != "f" else Scale.decimal(weights[weights <= bound])
        if scale is None or (scale.base != 1 and bound * scale.factor >= most):
            scale = Scale.binary(most.bit_length() - 2 - (math.frexp(bound)[1] if bound < math.inf else 1025))
        cap = int(min(scale.units(bound) + 2, most))
        whole = scale.whole(weights, cap).astype(np.int64, copy=False)
        units, side = session.solve(_AUTO, lightest_cut, Arcs(graph.n, graph.tails, graph.heads, whole))
        cut = _leaving(graph, side)
        if graph.infinite_arcs()[cut].any() and (cap < most or scale.base != 1):
            raise _no_finite_cut(graph, session)
        if (whole[cut] == cap).any():
            raise InputError(
                f"the weights are too large: on {graph.m:,} arcs, those of a cut must be below {most:,}"
            )
        value = scale.numbers(units) if scale.is_exact else exact_sum(weights[cut])
        if value == math.inf:
            raise InputError("the weights are too large: those of the lightest cut do not fit 64 bits")
        if scale.is_fine_for(value, graph.m) or value > bound / 8:
            return value, side
        bound = 2 * value
