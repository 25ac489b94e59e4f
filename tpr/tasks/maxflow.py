"""Maximum flow and minimum cut."""

import math
import numbers
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.errors import InputError
from tpr.core.graph import Graph
from tpr.core.problem import Problem, pose
from tpr.core.results import LazyResult, ProgressCallback
from tpr.core.rows import Rows
from tpr.core.scale import Scale
from tpr.core.tabulating import Columns, arc_columns
from tpr.kernels.runtime.forking import cached_property
from tpr.tasks.flows.paths import FlowPaths
from tpr.tasks.flows.question import Question
from tpr.tasks.racing.race import raced
from tpr.tasks.session import Session, named

if TYPE_CHECKING:
    from tpr.tasks.flows.reduction import Solve


class _Found(NamedTuple):
    problem: Problem
    solved: Question  # the plain one that was solved last. The caller's vertices come first in it
    sink_side: Vector
    scale: Scale
    carrying: Vector | None  # the arcs with flow, if that is known
    amounts: Vector | None  # on those: in units, unless vertices were split or bounds shifted
    is_in_units: bool

    def on_each_arc(self) -> Vector:
        assert self.amounts is not None
        (amounts := np.zeros(self.problem.graph.m, self.amounts.dtype))[self.carrying] = self.amounts
        return amounts


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MaxFlow(LazyResult[_Found]):
    value: Any  # an int for integer capacities, else a float
    source: Any  # a name, or a list of names if several were given
    sink: Any
    sink_side: Vector  # for each vertex: can it still reach the sink?
    cut: Vector  # the indices of the arcs that enter the sink side
    flows: Vector | None  # on each arc, if asked for
    cut_vertices: Vector  # names; their capacities are in the cut

    @cached_property
    def source_side(self) -> Vector:
        """For each vertex: does the source still reach it? Found on first use, as the reverse's sink side."""
        reverse = _solve(Problem(*self._found.solved.reversed()), False, "auto", self.verified)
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
        if not found.is_in_units:  # the paths are those of a network that this flow fills
            carried = found.problem.graph.with_weights(np.maximum(found.on_each_arc(), 0), by_arc=True)
            found = found._replace(problem=Problem(carried, *found.problem[1:3]), amounts=None)
        if found.amounts is None:
            found = _solve(found.problem, True, "auto", self.verified, progress)._found
        (graph, sources, sinks), units = found.solved, found.on_each_arc()
        with Session("maxflow", graph, progress=progress) as session:
            ends = int(sources[0]), int(sinks[0])
            amounts, lengths, arcs = decompose(found.solved.arcs(), units, *ends, session.run, most_arcs)
        if self.verified:
            from tpr.verify.maxflow import check_paths

            check_paths(graph, sources, sinks, units, amounts, lengths, arcs, len(arcs) < most_arcs)
        return FlowPaths(graph, found.scale.numbers(amounts), lengths, arcs)

    def _columns(self) -> Columns:
        """Without the flows, that costs a second solve."""
        found, graph, flows = self._found, self._found.problem.graph, self.flows
        if flows is None:
            flows = (
                _solve(found.problem, True, "auto", self.verified).flows
                if found.is_in_units
                else found.on_each_arc()
            )
        assert flows is not None
        (in_cut := np.zeros(graph.m, np.int8))[self.cut] = 1
        return {**arc_columns(graph), "flow": flows, "in_cut": in_cut}

    def _rows(self) -> Rows | None:
        return self._found.problem.graph.rows

    def _glimpse(self) -> Columns:
        """The cut, widest first."""
        graph = self._found.problem.graph
        return arc_columns(graph, self.cut[np.argsort(-graph.weights_of(self.cut), kind="stable")])

    def _answer(self) -> dict[str, Any]:
        return {"value": self.value, "source": self.source, "sink": self.sink, "cut_size": len(self.cut)}


@raced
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
        The least flow of each row. Like the next, it defaults to the input's.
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
    problem = pose(
        "maxflow", graph, source=source, sink=sink, lower=lower, vertex_capacities=vertex_capacities
    )
    if global_relabel is not None and (not isinstance(global_relabel, int) or global_relabel < 0):
        raise InputError(f"global_relabel must be a whole number of rounds, or 0, not {global_relabel!r}")
    return _solve(problem, flows, method, verify, progress, timeout, global_relabel)


def _solve(
    problem: Problem,
    flows: bool,
    method: str,
    verify: bool,
    progress: ProgressCallback | None = None,
    timeout: float | None = None,
    global_relabel: int | None = None,
) -> MaxFlow:
    from tpr.tasks.flows.maximum import maximum_flow

    with Session("maxflow", problem.graph, method, verify, progress, timeout) as session:
        session.run.relabel_period = global_relabel
        return solved(problem, flows, session, maximum_flow)


def solved(problem: Problem, flows: bool, session: Session, solve: "Solve") -> MaxFlow:
    """`solve` answers the plain question that the problem is reduced to."""
    from tpr.tasks.flows.reduction import Reduction

    graph, reduction = problem.graph, Reduction(problem)
    is_in_units = problem.lower is None and problem.vertex_capacities is None
    with reduction.explaining(session):
        answer = reduction.maximum(has_flows := flows or not is_in_units, session, solve)
    sink_side, cut, cut_vertices = reduction.cut(answer)
    each_flow = carrying = amounts = None
    if has_flows or session.verify:
        each_flow = answer.flows(reduction.question.graph)
        each_flow = each_flow if is_in_units else reduction.flows(each_flow)
    if session.verify and each_flow is not None:
        with session.verifying():
            from tpr.verify.maxflow import check_flow

            check_flow(problem, answer.value, sink_side, cut, cut_vertices, each_flow)
    if has_flows and (kept := answer.whole.flows if is_in_units else each_flow) is not None:
        amounts = kept[carrying := np.flatnonzero(kept != 0).astype(np.int32)]
    if not answer.value and is_in_units:
        from tpr.tasks.shortest import note_one_way

        note_one_way(problem, problem.sinks, session)
    last = answer.rest or reduction.question
    return MaxFlow(
        value=answer.value,
        source=named(graph, problem.sources),
        sink=named(graph, problem.sinks),
        sink_side=sink_side,
        cut=cut,
        flows=each_flow if flows else None,
        cut_vertices=graph.names_of(cut_vertices),
        **session.report(),
    ).resting_on(_Found(problem, last, sink_side.copy(), answer.scale, carrying, amounts, is_in_units))
