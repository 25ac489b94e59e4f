"""The critical path of a DAG, and each vertex's earliest time, latest time and slack."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tpr.core.arrays import EXACT_IN_FLOAT, INT32_MAX, INT64_MAX, Vector
from tpr.core.errors import CycleError, InputError
from tpr.core.graph import Graph
from tpr.core.problem import pose, refuse_arc
from tpr.core.results import LazyResult, ProgressCallback
from tpr.core.scale import Scale
from tpr.core.tabulating import Columns, Naming, where
from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.runtime.run import Run
from tpr.tasks.methods import Auto
from tpr.tasks.racing.race import raced
from tpr.tasks.session import Session, arcs_of

_AUTO = Auto.of("critical-path", "topological", "peel")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CriticalPath(LazyResult[Naming]):
    length: Any
    path: Vector  # names
    # Start times. With a source, they are 0 for the vertices that it does not reach.
    earliest: Vector
    latest: Vector
    slack: Vector
    reached: Vector

    def _columns(self) -> Columns:
        times = {name: where(self.reached, getattr(self, name)) for name in ("earliest", "latest", "slack")}
        return {"vertex": self._found.names(), **times}

    def _answer(self) -> dict[str, Any]:
        return {"length": self.length, "path": self.path}


@raced
def critical_path(
    graph: Graph,
    source: Any = None,
    *,
    durations: Any = None,
    method: str = "auto",
    verify: bool = False,
    progress: ProgressCallback | None = None,
    timeout: float | None = None,
) -> CriticalPath:
    """How long a project takes, and which tasks decide that: the longest path in a graph with no cycle.

    Parameters
    ----------
    graph : Graph
        An arc leads from a task to one that waits for it. Where tasks have durations, its weight is a lag,
        and 0 by default.
    source : name
        Only paths from here count.
    durations : array by position, or mapping by name
        Of the tasks. They default to the graph's own. Its links keep their types and lags.
    method, verify, progress, timeout
        As for every task: see `tpr.Result`.

    Returns
    -------
    CriticalPath
        `length` and `path`; and for each task its `earliest` and `latest` start, and its `slack`.

    Raises
    ------
    CycleError
        If the graph has a cycle.

    Examples
    --------
    >>> links = tpr.Graph.from_edges(["dig", "order"], ["build", "build"])
    >>> plan = tpr.critical_path(links, durations={"dig": 4, "order": 9, "build": 2})
    >>> plan.length, plan.path.tolist()
    (11, ['order', 'build'])
    """
    problem = pose("critical-path", graph, durations=durations)
    graph = (
        problem.graph
        if problem.durations is None
        else problem.graph.with_columns(durations=problem.durations)
    )
    origin = None if source is None else graph.position(source, "source")
    if not all(map(math.isfinite, graph.weight_range)):
        raise refuse_arc(
            graph, graph.infinite_arcs() | ~np.isfinite(graph.weights_of()), "a duration must be finite"
        )

    with Session("critical-path", graph, method, verify, progress, timeout) as session:
        from tpr.kernels.paths.graph import Start, unreached
        from tpr.kernels.paths.links import follow
        from tpr.kernels.paths.longest import Longest, longest_paths

        arcs, own, scale = _lengths(graph, session.run)
        infinity = unreached(arcs.value_type)
        start = Start(np.zeros(1)) if origin is None else Start.at([origin], arcs.value_type)
        found = session.solve(_AUTO, longest_paths, arcs, start, np.negative(own, dtype=infinity.dtype))
        if not isinstance(found, Longest):
            raise _cycle(graph, found, session)

        reached, onward = found.before < infinity, -found.onward
        first = _first_vertex(onward, found.successors) if origin is None and graph.n else origin
        length = infinity.dtype.type(0) if first is None else onward[first]
        path = np.empty(0, np.int32) if first is None else follow(found.successors, first)
        earliest, latest = 0 - found.before, length - onward
        if origin is not None:
            earliest[~reached] = latest[~reached] = 0
        if infinity.dtype.kind == "f":  # the two passes add in opposite orders, and round differently
            latest = np.maximum(latest, earliest)
            latest[path] = earliest[path]
        slack = latest - earliest
        if scale is not None:
            length, earliest, latest, slack = map(scale.numbers, (length, earliest, latest, slack))
        if verify:
            with session.verifying():
                from tpr.verify.schedule import check_schedule

                times = (earliest, latest, slack)
                check_schedule(graph, origin, length.item(), path, *times, reached)
        return CriticalPath(
            length=length.item() + 0,
            path=graph.names_of(path),
            earliest=earliest,
            latest=latest,
            slack=slack,
            reached=reached,
            **session.report(),
        ).resting_on(Naming.of(graph))


def depths(arcs: Arcs, run: Run) -> Vector:
    """For each vertex of a DAG, the most arcs on a path to it. Every arc leads deeper."""
    from tpr.kernels.paths.graph import Start
    from tpr.kernels.paths.longest import in_topological_order

    return -in_topological_order(replace(arcs, weights=None), Start(np.zeros(1)), run).distances


def _lengths(graph: Graph, run: Run) -> tuple[Arcs, Vector, Scale | None]:
    """Arcs that include their tail's duration; the durations; and the scale, if decimals became integers."""
    weights, own, scale = graph.weights, graph.durations, None
    if weights is None and own is not None:
        weights = np.zeros(graph.m, np.int32)
    given = [each for each in (weights, own) if each is not None and len(each)]
    if any(each.dtype.kind == "f" for each in given):
        limit = min(EXACT_IN_FLOAT, INT32_MAX, INT64_MAX // (8 * graph.n))
        scale = Scale.decimal(np.concatenate(given, dtype=np.float64), limit)
        weights, own = (
            None if each is None else scale.whole(each) if scale else each.astype(np.float64)
            for each in (weights, own)
        )
    if scale is None:
        _refuse_overflow(graph, weights, run)
    if own is None or weights is None:
        return arcs_of(graph, weights), np.zeros(1, np.int32), scale
    fits = (
        max(map(abs, graph.weight_range)) + max(-int(own.min(initial=0)), int(own.max(initial=0)))
        <= INT32_MAX
    )
    narrow = fits and weights.dtype == own.dtype == np.int32
    spans = np.add(weights, own[graph.tails], dtype=np.int32 if narrow else np.result_type(own, np.int64))
    return arcs_of(graph, spans), own, scale


def _refuse_overflow(graph: Graph, weights: Vector | None, run: Run) -> None:
    """If a rough bound is not enough, find the longest path of magnitudes in floats."""
    from tpr.kernels.paths.graph import Start
    from tpr.kernels.paths.longest import in_topological_order

    own = np.zeros(1) if graph.durations is None or not graph.n else graph.durations
    least, greatest = graph.weight_range
    limit = 1e307 if weights is not None and weights.dtype.kind == "f" else 2.0**63 * (1 - 1e-6)
    if min(least, own.min()) < 0:
        limit /= 4  # a slack is a difference of three sums
    if (max(-least, greatest) + float(np.abs(own).max())) * graph.n < limit:
        return
    sizes = np.broadcast_to(np.abs(own).astype(np.float64), graph.n)
    with np.errstate(over="ignore"), run.aside():
        lengths = np.abs(graph.weights_of().astype(np.float64)) + sizes[graph.heads]
        tree = in_topological_order(arcs_of(graph, lengths), Start(-sizes), run)
    if not tree.distances.min() > -limit:
        raise InputError("the durations are too large: a path's length may not fit 64 bits")


def _first_vertex(onward: Vector, successors: Vector) -> int:
    """Of the vertices that start a longest path, the first that no other such path passes at no length."""
    starts = np.flatnonzero(onward == onward.max())
    return int((starts if len(starts) == 1 else starts[~np.isin(starts, successors[starts])])[0])


def _cycle(graph: Graph, cycle: Vector, session: Session) -> Exception:
    cycle = np.roll(cycle, -int(cycle.argmin()))
    if session.verify:
        with session.verifying():
            from tpr.verify.walks import check_cycle

            check_cycle(graph, cycle)
    return session.no_answer(CycleError, "the graph has a cycle", graph, cycle)
