"""The tables that show flows with costs, pairs and the global cut."""

import numpy as np

from tpr import Assignment, Matching, MinCostFlow, MinCut
from tpr.core.arrays import Vector
from tpr.core.graph import Graph
from tpr.core.results import Progress, ProgressCallback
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
    sent = Table("Who ships what to whom", columns, Bars(np.abs(flows)), tab="Shipments")
    order = np.argsort(-result.potentials, kind="stable")
    supplies = {} if graph.supplies is None else {"supply": graph.supplies[order]}
    worth = {"vertex": names[order], **supplies, "worth": result.potentials[order]}
    prices = Table("What a unit is worth at each vertex", worth, tab="Prices")
    return [sent, _limits(graph, result, names, progress), prices]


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
    return Table(title if len(arcs) else "No limit adds to the cost", columns, Bars(savings), tab="Limits")


def pairs(_: Graph, result: Assignment | Matching, __: Names, ___: ProgressCallback) -> list[Table]:
    columns: dict[str, Column] = {"row": Names.of(result.pairs[:, 0]), "column": Names.of(result.pairs[:, 1])}
    if isinstance(result, Assignment):
        columns["cost"] = result.pair_costs
        return [Table("Who gets what", columns, Bars(np.abs(result.pair_costs)), tab="Pairs")]
    cover = np.concatenate([result.cover_rows, result.cover_columns])
    sides = Names.of(["row", "column"])[(np.arange(len(cover)) >= len(result.cover_rows)).astype(np.intp)]
    proof = Table(
        "No more can be matched: every allowed pair has one of these",
        {"name": Names.of(cover), "side": sides},
        tab="Proof",
    )
    return [Table("Who gets what", columns, tab="Pairs"), proof]


def cut(graph: Graph, result: MinCut, names: Names, _: ProgressCallback) -> list[Table]:
    arcs = result.cut[np.argsort(-graph.weights_of(result.cut), kind="stable")]
    weights, is_smaller = graph.weights_of(arcs), 2 * np.count_nonzero(result.side) <= graph.n
    title = "The arcs of the lightest cut" if len(arcs) else "No arc needs cutting: the graph is in pieces"
    side = {"vertex": names[np.flatnonzero(result.side == is_smaller)]}
    return [
        Table(title, {**_ends(graph, arcs, names), "weight": weights}, Bars(weights), tab="Cut"),
        Table(
            f"The smaller side, which those arcs {'leave' if is_smaller else 'enter'}", {**side}, tab="Side"
        ),
    ]
