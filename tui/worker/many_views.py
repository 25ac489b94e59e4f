"""The tables that show distances, loads, many flows and critical links."""

from typing import Any

import numpy as np

from tpr import Betweenness, CriticalLinks, CutTree, Distances, MaxFlows
from tpr.core.arrays import Vector
from tpr.core.graph import Graph
from tpr.tui.worker.tables import Bars, Column, Names, Shares, Table

_MOST_PAIRS = 1_000_000


def _shown(values: Vector) -> Vector:
    return values.astype(np.float64) if values.dtype == object else values


def _bars(values: Vector) -> Bars | None:
    return Bars(values) if np.isfinite(values).all() and (values >= 0).all() else None


def first_arcs(graph: Graph, rows: Vector) -> Vector:
    if graph.rows is None:
        return rows
    forward, back = graph.rows.arcs()[:, rows]
    return np.where(forward >= 0, forward, back)


def _ends(graph: Graph, rows: Vector, names: Names) -> dict[str, Column]:
    arcs = first_arcs(graph, rows)
    return {"from": names[graph.tails[arcs]], "to": names[graph.heads[arcs]]}


def _ranked(values: Vector) -> Vector:
    """Those above 0, the greatest first."""
    places = np.flatnonzero(values > 0)
    return places[np.argsort(-values[places], kind="stable")]


def distances(_: Graph, result: Distances, *__: Any) -> list[Table]:
    height = _MOST_PAIRS // max(len(result.targets), 1) + 1
    rows, columns = np.nonzero((matrix := _shown(result.matrix[:height])) < np.inf)
    ends: dict[str, Column] = {
        "from": Names.of(result.sources)[rows],
        "to": Names.of(result.targets)[columns],
    }
    title = "The pairs that have a route" + f": from the first {height:,} sources" * (
        height < len(result.sources)
    )
    return [
        Table(
            title, {**ends, "distance": matrix[rows, columns]}, _bars(matrix[rows, columns]), tab="Distances"
        )
    ]


def loads(graph: Graph, result: Betweenness, names: Names, _: Any) -> list[Table]:
    rows, vertices, trips = _ranked(result.edges), _ranked(result.vertices), result.routed or 1
    on_links, through = result.edges[rows], result.vertices[vertices]
    of_links = {
        **_ends(graph, rows, names),
        "load": on_links.round(3),
        "of all trips": Shares(on_links / trips),
    }
    of_vertices: dict[str, Column] = {"vertex": names[vertices], "load": through.round(3)}
    return [
        Table("The busiest links", of_links, Bars(on_links), tab="Links", arcs=first_arcs(graph, rows)),
        Table("The trips that pass through each vertex", of_vertices, Bars(through), tab="Vertices"),
    ]


def flows(_: Graph, result: MaxFlows | CutTree, *__: Any) -> list[Table]:
    sources, sinks, values = result._columns().values()
    order = np.argsort(values := _shown(values), kind="stable")
    columns = {"from": Names.of(sources[order]), "to": Names.of(sinks[order]), "flow": values[order]}
    is_tree = isinstance(result, CutTree)
    title = (
        "The tree: any two vertices have the least flow on their path"
        if is_tree
        else "The weakest pairs first"
    )
    return [Table(title, columns, _bars(values[order]), tab="Flows")]  # type: ignore[arg-type]


def links(graph: Graph, result: CriticalLinks, names: Names, _: Any) -> list[Table]:
    rows, gaining = _ranked(result.losses), _ranked(gains := _shown(result.gains))
    losses = result.losses[rows]
    lost = {**_ends(graph, rows, names), "loss": losses, "share": Shares(losses / (result.value or 1))}
    title = "What is lost if a link closes: ◆ is in every minimum cut"
    gained = {**_ends(graph, gaining, names), "gain": gains[gaining]}
    return [
        Table(
            title, lost, Bars(losses), result.in_every_cut[rows], tab="Losses", arcs=first_arcs(graph, rows)
        ),
        Table(
            "What is gained if a link has no limit",
            gained,
            _bars(gains[gaining]),
            tab="Gains",
            arcs=first_arcs(graph, gaining),
        ),
    ]
