"""Maximum flow and minimum cut."""

import math
from collections.abc import Callable
from dataclasses import InitVar, dataclass, replace
from functools import cached_property
from types import ModuleType
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.errors import InputError, UnboundedFlowError
from tpr.core.graph import Graph
from tpr.core.results import ProgressCallback, Result
from tpr.tasks.flows.paths import FlowPaths
from tpr.tasks.methods import FLOW_CONTENDERS
from tpr.tasks.session import Session, arcs_of, named, refuse_arc, require_graph, vertices_of
from tpr.tasks.shortest import fewest_arcs

if TYPE_CHECKING:
    from tpr.kernels.maxflow.answer import Cut
    from tpr.kernels.primitives.arcs import Arcs
    from tpr.tasks.flows.capacities import Scale


class Question(NamedTuple):
    """A checked graph, and the positions of its terminals."""

    graph: Graph
    sources: Vector
    sinks: Vector

    def arcs(self) -> "Arcs":
        """With each side's terminals merged into its first."""
        graph = self.graph
        arcs = arcs_of(graph, graph.weights)
        if len(self.sources) + len(self.sinks) == 2:
            return arcs
        merged = np.arange(graph.n, dtype=np.int32)
        merged[self.sources], merged[self.sinks] = self.sources[0], self.sinks[0]
        return replace(arcs, tails=merged[graph.tails], heads=merged[graph.heads])

    def reversed(self) -> "Question":
        return Question(
            replace(self.graph, tails=self.graph.heads, heads=self.graph.tails), self.sinks, self.sources
        )


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MaxFlow(Result):
    value: Any  # an int for integer capacities, else a float
    source: Any  # a name, or a list of names if several were given
    sink: Any
    sink_side: Vector  # for each vertex: can it still reach the sink?
    cut: Vector  # the indices of the arcs that enter the sink side
    flows: Vector | None  # on each arc, if asked for
    _found: InitVar[Any] = None  # the question; and the flows in whole units, if known, with their scale

    def __post_init__(self, _found: Any) -> None:
        vars(self)["_found"] = _found

    @cached_property
    def source_side(self) -> Vector:
        """For each vertex: does the source still reach it? Found on first use, as the reverse's sink side."""
        question = vars(self)["_found"][0].reversed()
        side: Vector = _solve(question, False, "auto", self.verified).sink_side & ~self.sink_side
        return side

    @cached_property
    def paths(self) -> FlowPaths:
        """The flow as paths with amounts. Found on first use."""
        return self.some_paths(math.inf)

    def some_paths(self, most_arcs: float, progress: ProgressCallback | None = None) -> FlowPaths:
        """As `paths`, but only until they have about this many arcs in all."""
        from tpr.kernels.maxflow.network.decomposition import decompose

        question, units, scale = vars(self)["_found"]
        if units is None:
            _, units, scale = vars(_solve(question, True, "auto", self.verified, progress))["_found"]
        graph, sources, sinks = question

        def split(session: Session) -> FlowPaths:
            found = decompose(question.arcs(), units, int(sources[0]), int(sinks[0]), session.run, most_arcs)
            if self.verified:
                from tpr.verify.maxflow import check_paths

                check_paths(graph, sources, sinks, units, *found, len(found.arcs) < most_arcs)
            amounts = scale.floats(found.amounts) if isinstance(self.value, float) else found.amounts
            return FlowPaths(graph, amounts, found.lengths, found.arcs)

        return Session("maxflow", graph, "auto", False, progress, None).solve(split, may_take_gpu=False)

    def _answer(self) -> dict[str, Any]:
        return {"value": self.value, "source": self.source, "sink": self.sink, "cut_size": len(self.cut)}


def max_flow(
    graph: Graph,
    source: Any = None,
    sink: Any = None,
    flows: bool = False,
    *,
    method: str = "auto",
    verify: bool = False,
    progress: ProgressCallback | None = None,
    timeout: float | None = None,
    global_relabel: int | None = None,
) -> MaxFlow:
    """The weights are the capacities. Either terminal may be a list; they default to the file's.

    `global_relabel` sets the rounds between global relabels; 0 leaves only the first and the last.
    Raises UnboundedFlowError if a path of infinite arcs joins the terminals.
    """
    question = checked_question(graph, source, sink)
    if global_relabel is not None and (not isinstance(global_relabel, int) or global_relabel < 0):
        raise InputError(f"global_relabel must be a whole number of rounds, or 0, not {global_relabel!r}")
    return _solve(question, flows, method, verify, progress, timeout, global_relabel)


def checked_question(graph: Graph, source: Any, sink: Any) -> Question:
    require_graph(graph)
    graph = graph.for_task("maxflow")
    if graph.uncapacitated:
        graph = graph.with_weights(np.full(graph.m, np.inf))
    sources = vertices_of(graph, graph.source if source is None else source, "source")
    sinks = vertices_of(graph, graph.sink if sink is None else sink, "sink")
    if len(sources) + len(sinks) > 2 or sources[0] == sinks[0]:
        both = np.intersect1d(sources, sinks, assume_unique=True)
        if len(both):
            raise InputError(f"{graph.name_of(both[0])!r} is both the source and the sink")
    if not graph.weight_range[0] >= 0:
        raise refuse_arc(graph, ~(graph.weights_of() >= 0), "a capacity must be zero or more")
    return Question(graph, sources, sinks)


def _solve(
    question: Question,
    flows: bool,
    method: str,
    verify: bool,
    progress: ProgressCallback | None = None,
    timeout: float | None = None,
    global_relabel: int | None = None,
) -> MaxFlow:
    def solve(session: Session) -> MaxFlow:
        session.run.relabel_period = global_relabel
        arcs = question.arcs()
        found = solve_scaled(question, arcs, cutter(session), flows or verify, session)
        return result_of(question, arcs, *found, flows, session)

    return Session("maxflow", question.graph, method, verify, progress, timeout).solve(solve)


Cutter = Callable[["Arcs", int, int, bool], "Cut"]


def flow_method(session: Session) -> ModuleType:
    chosen = session.method("search-trees", "vertex-centric")
    if (session.asked, session.arch) != ("auto", "cpu"):
        return chosen
    from tpr.kernels.maxflow import auto

    return auto


def cutter(session: Session) -> Cutter:
    """Solves for capacities that the kernels can add."""
    from tpr.kernels.maxflow import answer

    run, method = session.run, flow_method(session)
    seeks_grid = run.method in FLOW_CONTENDERS and run.relabel_period is None

    def cut_of(arcs: "Arcs", source: int, sink: int, flows: bool) -> "Cut":
        return answer.minimum_cut(method, arcs, source, sink, flows, run, seeks_grid)

    return cut_of


def solve_scaled(
    question: Question, arcs: "Arcs", cut_of: Cutter, flows: bool, session: Session
) -> "tuple[Cut, Scale]":
    from tpr.tasks.flows import capacities

    graph, sources, sinks = question
    if graph.weight_range[1] == np.inf:
        _refuse_unbounded(graph, sources, sinks, session)
    problem = capacities.Problem(cut_of, int(sources[0]), int(sinks[0]), flows)
    return capacities.solve_any(problem, arcs, graph.weight_range[1])


def result_of(
    question: Question,
    arcs: "Arcs",
    found: "Cut",
    scale: "Scale",
    flows: bool,
    session: Session,
    cut: Vector | None = None,
) -> MaxFlow:
    from tpr.kernels.maxflow.answer import crossing_arcs
    from tpr.tasks.flows.capacities import too_large

    (graph, sources, sinks), (value, sink_side, units) = question, found
    sink_side[sinks] = True
    cut = crossing_arcs(arcs, sink_side) if cut is None else cut
    if graph.unlimited is not None and graph.unlimited[cut].any():
        raise too_large()
    per_arc = units
    if units is not None and isinstance(value, float):
        per_arc = np.minimum(scale.floats(units), graph.weights_of())
    if session.verify:
        with session.verifying():
            from tpr.verify.maxflow import check_flow, check_sink_side

            assert per_arc is not None
            check_flow(graph, sources, sinks, value, sink_side, cut, per_arc)
            if not isinstance(value, float) or (scale.shift is None and value * 10**scale.places < 2**50):
                check_sink_side(graph, sinks, sink_side, per_arc)
    return MaxFlow(
        value=value,
        source=named(graph, sources),
        sink=named(graph, sinks),
        sink_side=sink_side,
        cut=cut,
        flows=per_arc if flows else None,
        _found=(question, units if flows else None, scale),
        **session.report(),
    )


def _refuse_unbounded(graph: Graph, sources: Vector, sinks: Vector, session: Session) -> None:
    path = fewest_arcs(arcs_of(graph, kept=graph.infinite_arcs()), sources, sinks, session)
    if path is not None:
        if session.verify:
            from tpr.verify.maxflow import check_unbounded_path

            check_unbounded_path(graph, sources, sinks, path)
        raise session.no_answer(UnboundedFlowError, "the flow is unbounded, along infinite arcs", graph, path)
