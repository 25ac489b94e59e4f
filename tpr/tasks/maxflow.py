"""Maximum flow and minimum cut."""

import math
import numbers
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.errors import InputError
from tpr.core.graph import Graph
from tpr.core.results import LazyResult, ProgressCallback
from tpr.core.rows import Rows
from tpr.core.scale import Scale
from tpr.core.tabulating import Columns, arc_columns
from tpr.kernels.runtime.forking import cached_property
from tpr.tasks.flows.paths import FlowPaths
from tpr.tasks.flows.question import Question, checked_question
from tpr.tasks.session import Session, named

if TYPE_CHECKING:
    from tpr.tasks.flows.solving import Answer


class _Found(NamedTuple):
    graph: Graph  # the caller's
    solved: Question  # the caller's, or a plain one that stood for it
    sink_side: Vector
    question: Question  # whose maximum flow makes the paths
    scale: Scale = Scale()
    carrying: Vector | None = None  # the arcs with that flow, if it is known
    units: Vector | None = None  # on those
    flows: Vector | None = None  # on each arc, where the question is not the caller's


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MaxFlow(LazyResult[_Found]):
    value: Any  # an int for integer capacities, else a float
    source: Any  # a name, or a list of names if several were given
    sink: Any
    sink_side: Vector  # for each vertex: can it still reach the sink?
    cut: Vector  # the indices of the arcs that enter the sink side
    flows: Vector | None  # on each arc, if asked for
    cut_vertices: Vector = field(
        default_factory=lambda: np.empty(0, np.int64)
    )  # names; their capacities are in the cut

    @cached_property
    def source_side(self) -> Vector:
        """For each vertex: does the source still reach it? Found on first use, as the reverse's sink side."""
        reverse = _solve(self._found.solved.reversed(), False, "auto", self.verified)
        side: Vector = reverse.sink_side[: len(self._found.sink_side)] & ~self._found.sink_side
        return side

    @cached_property
    def paths(self) -> FlowPaths:
        """The flow as paths with amounts. Found on first use."""
        return self.some_paths(math.inf)

    def some_paths(self, most_arcs: float, progress: ProgressCallback | None = None) -> FlowPaths:
        """As `paths`, but only until they have about this many arcs in all."""
        from tpr.kernels.maxflow.network.decomposition import decompose

        if not isinstance(most_arcs, numbers.Real) or most_arcs != most_arcs or most_arcs < 0:
            raise InputError(f"most_arcs must be a number from 0 up, not {most_arcs!r}")
        found, most_arcs = self._found, math.ceil(min(most_arcs, 2**62))
        if found.units is None:
            found = _solve(found.question, True, "auto", self.verified, progress)._found
        graph, sources, sinks = found.question
        units = np.zeros(graph.m, np.int64)
        units[found.carrying] = found.units
        with Session("maxflow", graph, progress=progress) as session:
            ends = int(sources[0]), int(sinks[0])
            amounts, lengths, arcs = decompose(found.question.arcs(), units, *ends, session.run, most_arcs)
        if self.verified:
            from tpr.verify.maxflow import check_paths

            check_paths(graph, sources, sinks, units, amounts, lengths, arcs, len(arcs) < most_arcs)
        return FlowPaths(graph, found.scale.numbers(amounts), lengths, arcs)

    def _columns(self) -> Columns:
        """Without the flows, that costs a second solve."""
        graph, flows = self._found.graph, self.flows
        if flows is None:
            flows = (
                self._found.flows
                if self._found.flows is not None
                else _solve(self._found.question, True, "auto", self.verified).flows
            )
        assert flows is not None
        (in_cut := np.zeros(graph.m, np.int8))[self.cut] = 1
        return {**arc_columns(graph), "flow": flows, "in_cut": in_cut}

    def _rows(self) -> Rows | None:
        return self._found.graph.rows

    def _glimpse(self) -> Columns:
        """The cut, widest first."""
        capacities = self._found.graph.weights_of(self.cut)
        return arc_columns(self._found.graph, self.cut[np.argsort(-capacities, kind="stable")])

    def _answer(self) -> dict[str, Any]:
        return {"value": self.value, "source": self.source, "sink": self.sink, "cut_size": len(self.cut)}


def max_flow(
    graph: Graph,
    source: Any = None,
    sink: Any = None,
    flows: bool = False,
    *,
    lower: Any = None,
    vertex_capacities: Any = None,
    method: str = "auto",
    verify: bool = False,
    progress: ProgressCallback | None = None,
    timeout: float | None = None,
    global_relabel: int | None = None,
) -> MaxFlow:
    """How much can flow from a source to a sink, and which arcs are the bottleneck.

    Parameters
    ----------
    graph : Graph
        Its weights are the capacities.
    source, sink : name, or list of names
        They default to those of the file.
    flows : bool
        Also find the flow on each arc.
    lower : array
        The least flow of each arc. It defaults to the input's.
    vertex_capacities : array, mapping or number
        The most that may pass through each vertex. One number is for all but the terminals.
    method, verify, progress, timeout
        As for every task: see `tpr.Result`.
    global_relabel : int
        For push-relabel: the rounds between global relabels. 0 leaves only the first and the last.

    Returns
    -------
    MaxFlow
        `value` is the amount. `cut` lists the arcs of the bottleneck, and `sink_side` marks the vertices
        beyond it. `flows` and `paths` say where the flow goes.

    Raises
    ------
    UnboundedFlowError
        If a path of unlimited arcs joins the terminals.
    InfeasibleError
        If no flow meets the lower bounds.

    Examples
    --------
    >>> pipes = tpr.Graph.from_edges(["well", "well", "pump"], ["pump", "town", "town"], [5, 1, 3])
    >>> flow = tpr.max_flow(pipes, "well", "town", flows=True)
    >>> flow.value, flow.flows.tolist(), flow.cut.tolist()
    (4, [3, 1, 3], [1, 2])
    """
    question = checked_question(graph, source, sink)
    if global_relabel is not None and (not isinstance(global_relabel, int) or global_relabel < 0):
        raise InputError(f"global_relabel must be a whole number of rounds, or 0, not {global_relabel!r}")
    vertex_capacities = question.vertex_limits() if vertex_capacities is None else vertex_capacities
    if lower is None and vertex_capacities is None and question.graph.lower is None:
        return _solve(question, flows, method, verify, progress, timeout, global_relabel)
    from tpr.tasks.flows.bounded import with_lower
    from tpr.tasks.flows.limits import limited_flow

    graph, sources, sinks = question = question._replace(graph=with_lower(question.graph, lower))
    with Session("maxflow", graph, method, verify, progress, timeout) as session:
        session.run.relabel_period = global_relabel
        found = limited_flow(question, vertex_capacities, session)
        result = MaxFlow(
            value=found.value,
            source=named(graph, sources),
            sink=named(graph, sinks),
            sink_side=found.sink_side.copy(),
            cut=found.cut,
            flows=found.flows if flows else None,
            cut_vertices=graph.names_of(found.cut_vertices),
            **session.report(),
        )
    carried = question._replace(graph=graph.with_weights(np.maximum(found.flows, 0)))
    return result.resting_on(
        _Found(graph, found.last, found.sink_side, carried, flows=None if flows else found.flows)
    )


def _solve(
    question: Question,
    flows: bool,
    method: str,
    verify: bool,
    progress: ProgressCallback | None = None,
    timeout: float | None = None,
    global_relabel: int | None = None,
) -> MaxFlow:
    from tpr.tasks.flows.solving import maximum_flow

    with Session("maxflow", question.graph, method, verify, progress, timeout) as session:
        session.run.relabel_period = global_relabel
        return result_of(question, maximum_flow(question, flows, session), flows, session)


def result_of(question: Question, answer: "Answer", flows: bool, session: Session) -> MaxFlow:
    from tpr.tasks.flows.solving import verify_answer

    if session.verify:
        verify_answer(question, answer, session)
    (graph, sources, sinks), whole = question, answer.whole
    carrying = units = None
    if flows and whole.flows is not None:
        units = whole.flows[carrying := np.flatnonzero(whole.flows != 0).astype(np.int32)]
    return MaxFlow(
        value=answer.value,
        source=named(graph, sources),
        sink=named(graph, sinks),
        sink_side=whole.sink_side,
        cut=answer.cut,
        flows=answer.flows(graph) if flows else None,
        **session.report(),
    ).resting_on(_Found(graph, question, whole.sink_side.copy(), question, answer.scale, carrying, units))
