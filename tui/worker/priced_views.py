"""The tables that show flows with costs, pairs and the global cut."""

import numpy as np

from tpr import Assignment, Matching, MinCostFlow, MinCut
from tpr.core.arrays import Vector
from tpr.core.graph import Graph
from tpr.core.results import Progress, ProgressCallback
from tpr.tasks.sides import sides_of
from tpr.tui.worker.tables import Bars, Column, Names, Table

_SEARCHED_ARCS = 20_000_000  # in all the searches for what a limit's easing saves
_LEAST_SEARCHES = 5


def _ends(graph: Graph, arcs: Vector, names: Names) -> dict[str, Column]:
    return {"from": names[graph.tails[arcs]], "to": names[graph.heads[arcs]]}


def shipments(graph: Graph, result: MinCostFlow, names: Names, progress: ProgressCallback) -> list[Table]:
    assert graph.costs is not None
    arcs = np.flatnonzero(result.flows != 0)
    arcs = arcs[np.argsort(-result.flows[arcs], kind="stable")]
    flows, costs = result.flows[arcs], graph.costs[arcs]
    columns = {**_ends(graph, arcs, names), "amount": flows, "each costs": costs, "in all": flows * costs}
    sent = Table("Who ships what to whom", columns, Bars(np.abs(flows)), tab="Shipments", arcs=arcs)
    return [sent, _limits(graph, result, names, progress), places(graph, result, names)]


def places(graph: Graph, result: MinCostFlow | None, names: Names) -> Table:
    """Those with unmet demand first."""
    supplies = np.zeros(graph.n, int) if graph.supplies is None else graph.supplies
    title, figures = "Supplies and demands", {"supply": supplies.clip(0), "demand": (0 - supplies).clip(0)}
    order = np.argsort(supplies == 0, kind="stable")
    if result is not None:
        left = {
            name: each for name, each in (("unmet", result.unmet), ("unsent", result.unsent)) if each.any()
        }
        title, figures = (
            f"{title}, and what a unit is worth there",
            figures | left | {"worth": result.potentials},
        )
        order = np.lexsort((-result.potentials, -result.unmet))
    columns: dict[str, Column] = {
        "place": names[order],
        **{name: each[order] for name, each in figures.items()},
    }
    is_short = None if result is None else result.unmet[order] > 0
    return Table(title, columns, marked=is_short, tab="Places", vertices=order)


def _limits(graph: Graph, result: MinCostFlow, names: Names, progress: ProgressCallback) -> Table:
    assert graph.costs is not None
    reduced = graph.costs + (result.potentials + result.tolls)[graph.tails] - result.potentials[graph.heads]
    is_full = (result.flows == graph.weights_of()) & (reduced < 0)
    is_forced = (
        False if graph.lower is None else (result.flows == graph.lower) & (reduced > 0) & (graph.lower != 0)
    )
    arcs = np.flatnonzero(is_full | is_forced)
    arcs = arcs[np.argsort(-np.abs(reduced[arcs]), kind="stable")]
    searched = arcs[: max(_SEARCHED_ARCS // (graph.m + 1000), _LEAST_SEARCHES)]
    title = "Limits reached, and what easing each by a unit saves"
    title += f": the {len(searched):,} likeliest of {len(arcs):,}" * (len(searched) < len(arcs))
    savings = result.savings(searched, lambda _: progress(Progress("draw", 0)), by_arc=True)
    arcs, savings = searched[order := np.argsort(-savings, kind="stable")], savings[order]
    kinds = Names.of(["at least", "at most"])[is_full[arcs].astype(np.intp)]
    columns = {**_ends(graph, arcs, names), "limit": kinds, "of": result.flows[arcs], "saves": savings}
    return Table(
        title if len(arcs) else "No limit adds to the cost", columns, Bars(savings), tab="Limits", arcs=arcs
    )


def _sides(title: str, rows: Vector, columns: Vector, tab: str) -> Table:
    names = np.concatenate([rows, columns], dtype=None if rows.dtype == columns.dtype else object)
    sides = Names.of(["row", "column"])[(np.arange(len(names)) >= len(rows)).astype(np.intp)]
    return Table(title, {"name": Names.of(names), "side": sides}, tab=tab)


def _arcs_of_pairs(graph: Graph, result: Assignment) -> Vector:
    sides, (rows, columns) = sides_of(graph), result._places
    (pair := np.full(sides.shape[0], -1))[rows] = np.arange(len(rows))
    listed = np.flatnonzero(pair[sides.rows] >= 0)
    own = pair[sides.rows[listed]]
    is_it = (sides.columns[listed] == columns[own]) & (
        graph.weights_of(sides.arcs[listed]) == result.pair_costs[own]
    )
    (arcs := np.zeros(len(rows), np.intp))[own[is_it]] = sides.arcs[listed[is_it]]
    return arcs


def pairs(graph: Graph, result: Assignment | Matching, _: Names, __: ProgressCallback) -> list[Table]:
    columns: dict[str, Column] = {"row": Names.of(result.pairs[:, 0]), "column": Names.of(result.pairs[:, 1])}
    title = "No more can be matched: every allowed pair has one of these"
    proof = _sides(title, result.cover_rows, result.cover_columns, "Proof")
    if isinstance(result, Matching):
        return [Table("Who gets what", columns, tab="Pairs"), proof]
    columns["cost"], bars = result.pair_costs, Bars(np.abs(result.pair_costs))
    left = _sides("Who is left out", result.unpaired_rows, result.unpaired_columns, "Left out")
    is_partial = len(result.unpaired_rows) > 0 and len(result.unpaired_columns) > 0
    chosen = Table("Who gets what", columns, bars, tab="Pairs", arcs=_arcs_of_pairs(graph, result))
    return [chosen, *[left] * bool(len(left)), *[proof] * is_partial]


def cut(graph: Graph, result: MinCut, names: Names, _: ProgressCallback) -> list[Table]:
    arcs = result.cut[np.argsort(-graph.weights_of(result.cut), kind="stable")]
    weights, is_smaller = graph.weights_of(arcs), 2 * np.count_nonzero(result.side) <= graph.n
    title = "The arcs of the lightest cut" if len(arcs) else "No arc needs cutting: the graph is in pieces"
    side = {"vertex": names[np.flatnonzero(result.side == is_smaller)]}
    return [
        Table(title, {**_ends(graph, arcs, names), "weight": weights}, Bars(weights), tab="Cut", arcs=arcs),
        Table(
            f"The smaller side, which those arcs {'leave' if is_smaller else 'enter'}", {**side}, tab="Side"
        ),
    ]
