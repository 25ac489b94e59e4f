"""A small network with the answer on it, or the surroundings of a large one's bottleneck."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.files import printable
from tpr.core.graph import Graph
from tpr.core.lightest import lightest_arcs
from tpr.core.tabulating import where
from tpr.running.changes import CLOSE, Changed
from tpr.running.jobs import Outcome
from tpr.running.wording import amount
from tpr.tasks.sides import sides_of
from tpr.tui.worker.protocol import CHANGED, Drawing, Link

_MOST_VERTICES, _MOST_ARCS = 60, 400
_NEARBY_CUT_ARCS, _NEARBY_VERTICES = 5, 22
_TALLEST_SIDE = 12  # names that fit above each other in a terminal of 24 lines
_BUSY = 0.75  # of the greatest figure


class _Answer(NamedTuple):
    legend: str
    marked: Vector  # arcs
    flows: Vector | None = None
    groups: Vector | None = None
    figures: Vector | None = None  # for each row, in place of its weight


def _route(graph: Graph, result: Any) -> _Answer:
    stops = np.empty(0, int) if result.path is None else graph.positions(result.path)
    return _Answer("the route is marked", lightest_arcs(graph, stops[:-1], stops[1:]))


def _distances(graph: Graph, result: Any) -> _Answer:
    if result.path is not None:
        return _route(graph, result)
    heads = np.flatnonzero(result.predecessors >= 0)
    return _Answer("the shortest paths are marked", lightest_arcs(graph, result.predecessors[heads], heads))


def _components(graph: Graph, result: Any) -> _Answer:
    inside = np.flatnonzero(result.labels[graph.tails] == result.labels[graph.heads])
    ranks = np.where(result.sizes > 1, np.cumsum(result.sizes > 1) - 1, -1)
    return _Answer("arcs on a cycle are marked", inside, groups=ranks[result.labels])


def _in_two_sides(graph: Graph, result: Any) -> tuple[Graph, _Answer]:
    """With a vertex for each row and another for each column, since the sides may share names."""
    sides = sides_of(graph)
    height, width = sides.shape
    apart = Graph.from_edges(sides.rows, sides.columns + height, n=height + width)
    rows, columns = (
        np.array(list(map(names.tolist().index, chosen.tolist())), int)
        for names, chosen in zip(sides.names, result.pairs.T, strict=True)
    )
    marked = lightest_arcs(apart, rows, columns + height)
    answer = _Answer("the pairs are marked", marked, groups=np.repeat([0, 1], sides.shape))
    return replace(apart, labels=np.concatenate(sides.names, dtype=object)), answer


def _shipments(graph: Graph, result: Any) -> _Answer:
    is_full = (result.flows == graph.weights_of()) & (result.flows > 0)
    return _Answer("flow/capacity, and full arcs are marked", np.flatnonzero(is_full), result.flows)


def _ranked(graph: Graph, legend: str, figures: Vector, is_marked: Vector) -> _Answer:
    marked = np.flatnonzero(is_marked[graph.rows.of_arcs()[0]] if graph.rows else is_marked)
    return _Answer(legend, marked, figures=figures)


def _loads(graph: Graph, result: Any) -> _Answer:
    is_busy = (result.edges > 0) & (result.edges >= _BUSY * result.edges.max())
    return _ranked(graph, "each link's load, and the busiest are marked", result.edges.round(1), is_busy)


def _losses(graph: Graph, result: Any) -> _Answer:
    legend = "the loss if a link closes, and the greatest are marked"
    return _ranked(
        graph, legend, result.losses, (result.losses > 0) & (result.losses >= _BUSY * result.losses.max())
    )


_ANSWERS: dict[str, Callable[[Graph, Any], _Answer]] = {
    "maxflow": lambda _, result: _Answer(
        "flow/capacity, and the cut is marked", result.cut, result.flows, result.sink_side.astype(int)
    ),
    "min-cut": lambda _, result: _Answer("the cut is marked", result.cut, None, result.side.astype(int)),
    "min-cost-flow": _shipments,
    "route": _route,
    "shortest-path": _distances,
    "scc": _components,
    "betweenness": _loads,
    "critical-links": _losses,
}


def _near_the_cut(graph: Graph, answer: _Answer) -> Vector:
    """The ends of its widest arcs, and those of their neighbours that matter most."""
    widest = answer.marked[np.argsort(-graph.weights_of(answer.marked), kind="stable")[:_NEARBY_CUT_ARCS]]
    ends = np.union1d(graph.tails[widest], graph.heads[widest])
    (is_end := np.zeros(graph.n, bool))[ends] = True
    arcs = np.flatnonzero(is_end[graph.tails] != is_end[graph.heads])
    sizes = graph.weights_of(arcs) if answer.flows is None else answer.flows[arcs]
    arcs = arcs[np.argsort(-sizes, kind="stable")[: _NEARBY_VERTICES - len(ends)]]
    return np.union1d(ends, np.append(graph.tails[arcs], graph.heads[arcs]))


def _links(graph: Graph, answer: _Answer, vertices: Vector, is_changed: Vector) -> list[Link]:
    (is_drawn := np.zeros(graph.n, bool))[vertices] = True
    (is_marked := np.zeros(graph.m, bool))[answer.marked] = True
    arcs = np.flatnonzero(is_drawn[graph.tails] & is_drawn[graph.heads] & (graph.tails != graph.heads))
    arcs = np.sort(arcs[np.argsort(~is_marked[arcs], kind="stable")[:_MOST_ARCS]])
    rows = graph.rows.of_arcs()[0][arcs] if graph.rows else arcs
    is_endless = graph.infinite_arcs()[arcs]
    edges = defaultdict(list)
    for arc, row, weight in zip(
        arcs.tolist(), rows, where(~is_endless, graph.weights_of(arcs)).tolist(), strict=True
    ):
        edges[row, weight].append(arc)
    links = []
    for (row, weight), (arc, *back) in edges.items():
        label, flow = "∞" if weight is None else amount(weight) * (graph.weights is not None), 0
        if answer.flows is not None:
            flow = (answer.flows[arc] - answer.flows[back].sum()).item()
            arc, back, flow = (back[0], [arc], -flow) if back and flow < 0 else (arc, back, flow)
            label = f"{amount(flow)}/{label or 1}"
        tail, head = np.searchsorted(vertices, [graph.tails[arc], graph.heads[arc]]).tolist()
        rank = 2 if is_marked[[arc, *back]].any() else int(flow != 0)
        has_direction = not back or flow != 0
        if answer.figures is not None:
            label, rank = amount(answer.figures[row].item()), max(rank, int(answer.figures[row] > 0))
        links.append(
            Link(
                tail,
                head,
                rank,
                label,
                tuple(sorted([arc, *back])),
                has_direction,
                bool(is_changed[arc]),
            )
        )
    return sorted(links, key=lambda link: -link.weight)


def _closed(made: Changed, vertices: Vector) -> Iterator[Link]:
    for change, arcs, *_ in made.made:
        if change.role == CLOSE:
            ends = made.original.tails[arcs[0]], made.original.heads[arcs[0]]
            if np.isin(ends, vertices).all() and ends[0] != ends[1]:
                tail, head = np.searchsorted(vertices, ends).tolist()
                yield Link(tail, head, 0, "closed", (), len(arcs) == 1, True, change)


def drawing(outcome: Outcome) -> Drawing | None:
    graph, task = outcome.graph, outcome.job.task
    if task not in (*_ANSWERS, "matching") or outcome.result is None or not graph.m:
        return None
    is_whole = graph.n <= _MOST_VERTICES and graph.m <= _MOST_ARCS
    if not (is_whole or (task in ("maxflow", "min-cut") and outcome.record["result"]["cut_size"])):
        return None
    from tpr.tui.worker.layout import facing, places

    if task == "matching":
        graph, answer = _in_two_sides(graph, outcome.result)
    else:
        answer = _ANSWERS[task](graph, outcome.result)
    if is_whole and graph.n > _MOST_VERTICES:
        return None
    vertices = np.arange(graph.n) if is_whole else _near_the_cut(graph, answer)
    made = outcome.changed if task != "matching" and outcome.changed else Changed(graph, graph)
    links = [*_links(graph, answer, vertices, made.touched_arcs()), *_closed(made, vertices)]
    names = zip(graph.names_of(vertices).tolist(), made.touched_vertices()[vertices], strict=True)
    edges = {(min(each[:2]), max(each[:2])) for each in links}
    if task == "matching" and (sizes := np.bincount(np.asarray(answer.groups))).max() <= _TALLEST_SIDE:
        spots = facing(*sizes)
    else:
        spots = places(len(vertices), tuple(sorted(edges)), 0)
    return Drawing(
        f"{'The network' if is_whole else 'Around the widest arcs of the cut'}: {answer.legend}",
        [CHANGED * bool(is_changed) + printable(name) for name, is_changed in names],
        [-1] * len(vertices) if answer.groups is None else answer.groups[vertices].tolist(),
        spots,
        links,
        is_whole,
    )
