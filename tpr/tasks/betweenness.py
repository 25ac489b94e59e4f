"""The load on each link and each vertex, if every trip takes a shortest route."""

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.errors import InputError
from tpr.core.graph import Graph
from tpr.core.problem import Problem
from tpr.core.results import ProgressCallback
from tpr.core.tabulating import Columns
from tpr.tasks.many.by_row import RowResult, summed
from tpr.tasks.session import Session
from tpr.tasks.shortest import note_one_way, with_lengths

if TYPE_CHECKING:
    from tpr.kernels.many.roads import Trips
    from tpr.tasks.many.lengths import Lengths

_CHECKED_AT_ONCE = 1 << 21  # distances


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Betweenness(RowResult):
    edges: Vector  # for each row of the table, in both directions together
    arcs: Vector  # the same for each arc
    vertices: Vector  # the trips that pass through each, without those that begin or end there
    routed: float  # trips between two different vertices, that have a route
    unrouted: float

    def _figures(self) -> Columns:
        return {"load": self.edges}

    def _answer(self) -> dict[str, Any]:
        return {"greatest": float(self.edges.max(initial=0)), "routed": self.routed}


def betweenness(
    graph: Graph,
    trips: Any = None,
    *,
    method: str = "auto",
    verify: bool = False,
    progress: ProgressCallback | None = None,
    timeout: float | None = None,
) -> Betweenness:
    """How many trips use each link and each vertex. Routes of equal length share their trips evenly.

    Parameters
    ----------
    graph : Graph
        Its weights are the lengths. They may be zero or negative, and an infinite one is no arc.
    trips : path, table, mapping or matrix
        From where to where, and how many: a TNTP file, a long or a square table, `{(from, to): number}`, or a
        matrix by position. By default, every ordered pair of vertices makes one.
    method, verify, progress, timeout
        As for every task: see `tpr.Result`.

    Returns
    -------
    Betweenness
        `edges` has the load of each row, and `vertices` that of each vertex. Neither is normalised.

    Raises
    ------
    NegativeCycleError
        If a trip's origin reaches a cycle of negative length.

    Examples
    --------
    >>> roads = tpr.Graph.from_edges(["a", "b", "a"], ["b", "c", "c"], [2, 3, 5])
    >>> tpr.betweenness(roads, {("a", "c"): 10, ("b", "c"): 1}).edges.tolist()
    [5.0, 6.0, 5.0]
    """
    from tpr.tasks.many import sharing
    from tpr.tasks.many.lengths import lengths_of

    graph = (problem := with_lengths(graph, "auto")).graph
    sources, listed, notes = (np.arange(graph.n), None, ()) if trips is None else _by_source(graph, trips)
    asked = float(graph.n * (graph.n - 1) if listed is None else listed.amounts.sum())
    arcs, vertices, routed = np.zeros(graph.m), np.zeros(graph.n), 0.0
    with Session("betweenness", graph, method, verify, progress, timeout) as session:
        session.run.method = "lanes"
        for note in notes:
            session.note(note)
        lengths, hairs = _without_free_cycles(lengths_of(problem, sources, session, is_whole=True), session)
        work = partial(_loads, problem if verify else None, lengths, hairs, sources, listed)
        most = max(_CHECKED_AT_ONCE // max(graph.n, 1), 16 * session.run.threads) if verify else len(sources)
        for _, loads in sharing.in_shares(work, len(sources), most, session):
            arcs[lengths.kept] += loads.arcs
            vertices, routed = vertices + loads.vertices[: graph.n], routed + float(loads.routed)
        unrouted = asked - routed if asked - routed > (1e-12 * asked if listed else 0.5) else 0.0
        if unrouted and len(sources):
            others = np.arange(graph.n) if listed is None else listed.destinations[: listed.offset[1]]
            _note_unrouted(problem._replace(sources=sources[:1]), others, unrouted if listed else 0, session)
        return Betweenness(
            edges=summed(graph, arcs).copy(),
            arcs=arcs,
            vertices=vertices,
            routed=routed if unrouted else asked,
            unrouted=unrouted,
            **session.report(),
        ).resting_on(graph)


def _by_source(graph: Graph, given: Any) -> tuple[Vector, "Trips", tuple[str, ...]]:
    from tpr.formats.trips import trips_among
    from tpr.kernels.many.roads import Trips

    origins, destinations, amounts, notes = trips_among(graph, given)
    is_trip = (origins != destinations) & (amounts > 0)
    pairs, places = np.unique(
        origins[is_trip].astype(np.int64) * graph.n + destinations[is_trip], return_inverse=True
    )
    origins, destinations = np.divmod(pairs, max(graph.n, 1))
    sources, firsts = np.unique(origins, return_index=True)
    offset, amounts = (
        np.append(firsts, len(pairs)).astype(np.int32),
        np.bincount(places, amounts[is_trip], len(pairs)),
    )
    return sources, Trips(offset, destinations.astype(np.int32), amounts.astype(np.float64)), notes


def _note_unrouted(problem: Problem, targets: Vector, trips: float, session: Session) -> None:
    from tpr.tasks.session import arcs_of
    from tpr.tasks.shortest import reached_from

    if trips:
        session.note(f"{trips:,.12g} trips have no route, and load nothing")
    is_reached = reached_from(arcs_of(problem.graph.without_infinite_arcs()), problem.sources, session)
    if len(targets := targets[~is_reached[targets]]):
        note_one_way(problem, targets, session)


def _without_free_cycles(lengths: "Lengths", session: Session) -> tuple["Lengths", int]:
    """An arc on a cycle of no length counts as a hair longer. Also returns how many hairs make a unit."""
    from tpr.kernels.primitives.arcs import Arcs
    from tpr.tasks.scc import labels_of

    tails, heads, units = lengths.arcs.columns
    if len(free := np.flatnonzero(units == 0)) < 2:
        return lengths, 1
    with session.helping():
        labels = labels_of(Arcs(lengths.arcs.n, tails[free], heads[free]), session)
    if not len(free := free[labels[tails[free]] == labels[heads[free]]]):
        return lengths, 1
    hairs = len(np.unique(tails[free])) if lengths.scale and lengths.scale.is_exact else 1
    units = np.where(units < (2**62 - 1) // hairs, units * hairs, 2**62 - 1)
    units[free] = 1
    session.note(
        "some arcs make cycles of no length; of equally short routes, those with fewest such arcs count"
    )
    return lengths._replace(arcs=replace(lengths.arcs, weights=units)), hairs


def _loads(
    checked: Problem | None,
    lengths: "Lengths",
    hairs: int,
    sources: Vector,
    trips: "Trips | None",
    share: slice,
    session: Session,
) -> Any:
    from tpr.kernels.many.loads import carry
    from tpr.tasks.many.lengths import in_narrowest, in_units

    own, run = lengths.sources(sources[share]), session.run
    trips = trips and trips._replace(offset=trips.offset[share.start : share.stop + 1])
    loads = in_narrowest(lengths.arcs, lambda arcs: carry(arcs, own, trips, run))
    if not np.isfinite(loads.arcs).all():
        raise InputError(
            "the trips, or the routes of equal length between two vertices, are too many to count"
        )
    if checked is not None:
        n, potentials = checked.graph.n, lengths.potentials
        table = in_units(lengths.arcs, own, np.arange(n, dtype=np.int32), run)
        table[np.arange(len(table)), own.homes] = 0
        with session.verifying():
            from tpr.verify.routes import WholeLengths, check_loads

            shifts = None if potentials is None else (potentials[lengths.starts], potentials[:n])
            whole = WholeLengths(lengths.kept, lengths.arcs.weight_array, lengths.scale, hairs, shifts)
            check_loads(checked, whole, own.homes, table, trips, loads.arcs, loads.vertices[:n], loads.routed)
    return loads
