"""What the app shows of a graph and of each task's result. Built in the worker, from whole arrays."""

import os
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from tpr import Components, CriticalPath, Graph, GridCut, MaxFlow, ShortestPaths, Triangles
from tpr.arrays import Vector
from tpr.images.pictures import Picture
from tpr.running import wording
from tpr.running.jobs import Outcome
from tui.protocol import Preview, View

_MOST_NAMES_SENT = 100_000
_NAME_BYTES = 64
_THUMBNAIL_SIDE = 400


def preview(graph: Graph | Picture, path: str) -> Preview:
    if isinstance(graph, Picture):
        return _picture_preview(graph, path)
    degrees = np.bincount(graph.tails, minlength=graph.n) + np.bincount(graph.heads, minlength=graph.n)
    least, greatest = graph.weight_range
    weights = (
        "no weights"
        if graph.weights is None
        else f"weights {wording.amount(least)} to {wording.amount(greatest)}"
    )
    if graph.weights is not None and least == greatest:
        weights = f"all weights {wording.amount(least)}"
    if graph.durations is not None and graph.n:
        weights = "durations {} to {}".format(
            *(wording.amount(each.item()) for each in (graph.durations.min(), graph.durations.max()))
        )
    few_names = graph.labels is None or graph.labels.dtype.kind == "i" or graph.n <= _MOST_NAMES_SENT
    source, sink = (
        ",".join(map(str, each)) if isinstance(each, list) else "" if each is None else str(each)
        for each in (graph.source, graph.sink)
    )
    first, last = map(str, graph.names_of([0, graph.n - 1])) if graph.n else ("", "")
    return Preview(
        format=str(graph.format),
        size=os.path.getsize(path) if os.path.isfile(path) else None,
        vertices=graph.n,
        edges=graph.m,
        weights=weights,
        least_weight=least,
        histogram=_histogram(degrees),
        notes=graph.notes,
        task=graph.task or _likely_task(graph),
        source=source,
        sink=sink,
        first=first,
        last=last,
        names=Graph(graph.n, graph.tails[:0], graph.heads[:0], labels=graph.labels, first_id=graph.first_id)
        if few_names
        else None,
    )


def _picture_preview(picture: Picture, path: str) -> Preview:
    counts, starts = np.histogram(_thumbnail(picture, picture.pixels).mean(axis=-1, dtype=np.float64), 8)
    histogram = {f"{start:.3g}+": count for start, count in zip(starts, counts.tolist(), strict=False)}
    facts = wording.reading(picture.read_as).partition(": ")[2]
    sizes = (os.path.getsize(path), picture.n, picture.m)
    return Preview(
        picture.format, *sizes, facts, 0, histogram, picture.notes, "segment", "", "", "", "", None
    )


def _thumbnail(picture: Picture, values: Vector) -> Vector:
    """Of a volume's middle page."""
    step = max(picture.shape[-2:]) // _THUMBNAIL_SIDE + 1
    return (values[len(values) // 2] if len(picture.shape) > 2 else values)[::step, ::step]


def _likely_task(graph: Graph) -> str:
    if graph.weight_range == (1, 1):
        return "triangles" if graph.format == "mtx" else "scc"
    return "maxflow" if graph.sink is not None and graph.weight_range[0] >= 0 else "shortest-path"


def _histogram(degrees: Vector) -> dict[str, int]:
    """By degree where there are few of them, else by powers of two."""
    if not len(degrees):
        return {}
    if degrees.max() - degrees.min() < 12:
        return {
            str(degree): int(count)
            for degree, count in enumerate(np.bincount(degrees))
            if degree >= degrees.min()
        }
    counts = np.bincount(np.frexp(degrees)[1])
    starts = [(1 << power) >> 1 for power in range(len(counts))]
    labels = [
        f"{start >> 10}k+" if start > 512 else f"{start}+" if start > 1 else str(start) for start in starts
    ]
    return dict(list(zip(labels, counts.tolist(), strict=True))[int(np.flatnonzero(counts)[0]) :])


def _descending(values: Vector) -> Vector:
    return np.argsort(-values, kind="stable")


def _cut(graph: Graph, result: MaxFlow) -> View:
    arcs = result.cut[_descending(graph.weights_of(result.cut))]
    capacities = graph.weights_of(arcs)
    columns = {
        "from": graph.names_of(graph.tails[arcs]),
        "to": graph.names_of(graph.heads[arcs]),
        "capacity": capacities,
    }
    return View("Bottlenecks: the arcs of the minimum cut", columns, capacities, plain=("from", "to"))


def _triangles(graph: Graph, result: Triangles) -> View:
    order = _descending(result.per_vertex)
    counts = {
        "triangles": result.per_vertex,
        "degree": result.degrees,
        "clustering": result.clustering.round(4),
    }
    columns = {"vertex": graph.names_of(order), **{name: values[order] for name, values in counts.items()}}
    return View("Vertices by triangles", columns, columns["triangles"], plain=("vertex",))


def _components(graph: Graph, result: Components) -> View:
    order = _descending(result.sizes)
    firsts = np.flatnonzero(np.diff(np.maximum.accumulate(result.labels), prepend=-1))
    columns = {"component": order, "first vertex": graph.names_of(firsts[order]), "size": result.sizes[order]}
    return View("Components by size", columns, columns["size"], plain=("component", "first vertex"))


def _paths(graph: Graph, result: ShortestPaths) -> View:
    if result.path is not None:
        title, vertices = "The shortest path", graph.positions(result.path)
    else:
        title, vertices = "Reached vertices, nearest first", np.flatnonzero(result.reached)
        vertices = vertices[np.argsort(result.distances[vertices], kind="stable")]
    distances, before = result.distances[vertices], result.predecessors[vertices]
    via = graph.names_of(np.where(before < 0, vertices, before))
    columns = {"vertex": graph.names_of(vertices), "via": via, "distance": distances}
    return View(title, columns, np.maximum(distances, 0), np.minimum(distances, 0), plain=("vertex", "via"))


def _gantt(graph: Graph, result: CriticalPath) -> View:
    critical = np.zeros(graph.n, bool)
    critical[graph.positions(result.path)] = True
    if graph.durations is not None:
        begin, end = result.earliest, result.earliest + graph.durations
    else:  # the time is on the arcs: show the one that a vertex waits for
        begin, end = result.earliest.copy(), result.earliest
        binding = result.reached[graph.tails] & np.isclose(
            end[graph.tails] + graph.weights_of(), end[graph.heads], 1e-12, 0
        )
        np.minimum.at(begin, graph.heads[binding], end[graph.tails[binding]])
    order = np.flatnonzero(result.reached)
    order = order[np.lexsort((end[order], begin[order]))]
    columns = {
        "task": graph.names_of(order),
        **{name: getattr(result, name)[order] for name in ("earliest", "latest", "slack")},
    }
    return View(
        "Gantt chart: ◆ marks the critical path",
        columns,
        end[order],
        begin[order],
        critical[order],
        ("task",),
    )


def _mask(picture: Picture, result: GridCut) -> View:
    colours = _thumbnail(picture, picture.pixels).astype(np.float64)
    colours = colours[..., :3] if colours.shape[-1] >= 3 else colours[..., [0, 0, 0]]
    colours = (colours - colours.min()) / (np.ptp(colours) or 1)
    shown = np.where(
        _thumbnail(picture, result.labels)[..., None], 64 + 191 * colours, 48 * colours + (0, 0, 40)
    )
    page = ", on the middle page" * (len(picture.shape) > 2)
    return View(f"The foreground{page}", {}, picture=shown.astype(np.uint8))


_VIEWS: dict[str, Callable[[Any, Any], View]] = {
    "segment": _mask,
    "maxflow": _cut,
    "triangles": _triangles,
    "scc": _components,
    "shortest-path": _paths,
    "critical-path": _gantt,
}


def view(outcome: Outcome) -> View:
    assert outcome.graph is not None
    if outcome.result is not None:
        made = _VIEWS[outcome.job.task](outcome.graph, outcome.result)
    else:
        ((kind, witness),) = outcome.record["result"].items()
        stops = np.array(witness + witness[:1] * kind.endswith("cycle"), object)
        columns = {"step": np.arange(1, len(stops)), "from": stops[:-1], "to": stops[1:]}
        made = View(f"The {kind.replace('_', ' ')}", columns, plain=("from", "to"))
    return replace(made, columns={name: _portable(column) for name, column in made.columns.items()})


def _portable(column: Vector) -> Vector:
    """A million Python strings would stall the app while it unpickles them."""
    if column.dtype.kind != "O":
        return column
    return np.array([str(name).encode(errors="replace")[:_NAME_BYTES] for name in column], "S")
