"""What the app shows of an input before any run. Built in the worker, from whole arrays."""

import os
from dataclasses import replace

import numpy as np

from tpr import InputError
from tpr.core.arrays import Vector
from tpr.core.graph import Graph
from tpr.formats.glimpse import first_lines
from tpr.formats.pictures.picture import Picture
from tpr.formats.tables.vocabulary import end_pairs, phrase_of, says
from tpr.running import wording
from tpr.running.jobs import Job, failure, reading_task
from tpr.tui.worker.protocol import Failure, Frame, Preview, Understood
from tpr.tui.worker.tables import Column, Names, Table

_MOST_NAMES_SENT = 100_000
_FIRST_ARCS = 200


def of_picture(picture: Picture, path: str, frame: Frame | None) -> Preview:
    seen = Understood(picture.read_as, wording.contents(picture.read_as), 0, Table("", {}))
    size = os.path.getsize(path)
    return Preview(picture.format, size, picture.n, picture.m, "segment", seen, picture.notes, frame)


def of_graph(graph: Graph, task: str, path: str, frame: Frame | None, lines: list[str]) -> Preview:
    degrees = np.bincount(graph.tails, minlength=graph.n) + np.bincount(graph.heads, minlength=graph.n)
    few_names = graph.labels is None or graph.labels.dtype.kind == "i" or graph.n <= _MOST_NAMES_SENT
    names = Graph(graph.n, graph.tails[:0], graph.heads[:0], labels=graph.labels, first_id=graph.first_id)
    source, sink = (
        ",".join(map(str, each)) if isinstance(each, list) else "" if each is None else str(each)
        for each in (graph.source, graph.sink)
    )
    first, last = map(str, graph.names_of([0, graph.n - 1])) if graph.n else ("", "")
    if reading_task(task) == "maxflow" and not (source or sink):
        source, sink = _only_without(graph.heads, graph), _only_without(graph.tails, graph)
    return Preview(
        format=str(graph.format),
        size=os.path.getsize(path) if os.path.isfile(path) else None,
        vertices=graph.n,
        edges=graph.m,
        task=task,
        seen=_understood(graph, task),
        notes=tuple(map(wording.with_flags, graph.notes)),
        frame=frame,
        histogram=_histogram(degrees),
        first_lines=tuple(lines),
        source=source,
        sink=sink,
        first=first,
        last=last,
        names=names if few_names else None,
    )


def of_failure(error: Exception, job: Job) -> Failure:
    """Of an input that could not be read."""
    found = Failure.of(failure(job, error).record)
    lines = tuple(first_lines(job.input, job.encoding, job.member, job.sheet))
    found = replace(found, first_lines=lines, options=tuple(getattr(error, "options", ())), task=job.task)
    if not (seen := getattr(error, "seen", None)):
        return found
    question, labels, rows = seen
    columns: dict[str, Column] = {
        str(label): Names.of([row[at] for row in rows]) for at, label in enumerate(labels)
    }
    return replace(found, message=wording.with_flags(question), table=Table("The table", columns))


def _understood(whole: Graph, task: str) -> Understood | str:
    try:
        graph = whole.for_task(reading_task(task))
    except InputError as error:
        return wording.with_flags(error)
    first = slice(_FIRST_ARCS)
    tails, heads = graph.tails[first], graph.heads[first]
    columns: dict[str, Column] = {
        "from": Names.of(graph.names_of(tails)),
        "to": Names.of(graph.names_of(heads)),
    }
    weights, has_durations = (
        "no weights",
        graph.durations is not None and "critical-path" in (task, graph.task),
    )
    if graph.weights is not None:
        columns["lag" if has_durations else "weight"] = graph.weights[first]
        weights = _span("weights", *graph.weight_range)
    if task == "min-cost-flow" and graph.costs is None:
        return "the input has no costs: name their column with --cost"
    if graph.costs is not None and task in ("min-cost-flow", "assignment"):
        columns |= {
            "cost": graph.costs[first],
            **({} if graph.lower is None else {"lower": graph.lower[first]}),
        }
    if has_durations and graph.n:
        columns["duration"] = graph.durations[tails]
        weights = _span("durations", graph.durations.min().item(), graph.durations.max().item())
    return Understood(
        graph.read_as,
        weights,
        graph.weight_range[0],
        Table("As tpr reads it", columns, arcs=np.arange(len(tails))),
    )


def _span(what: str, least: float, greatest: float) -> str:
    if least == greatest:
        return f"all {what} {wording.amount(least)}"
    return f"{what} {wording.amount(least)} to {wording.amount(greatest)}"


def has_unnamed_ends(graph: Graph) -> bool:
    ends, is_listed = graph.read_as["ends"], graph.read_as.get("table", graph.format) == "edges"
    return (
        is_listed
        and all(isinstance(each, str) for each in ends)
        and not end_pairs(list(map(phrase_of, ends)))
    )


def likely_task(graph: Graph) -> str:
    if graph.task:
        return graph.task
    if isinstance(flow := _understood(graph, "maxflow"), Understood) and flow.least_weight >= 0:
        has_capacities = says(phrase_of(str(flow.read_as.get("weight") or "")), "capacity")
        if has_capacities or graph.vertex_capacities is not None:
            return "maxflow"
    has_weights_in_doubt = isinstance(graph.weights_for("shortest-path"), str)
    if graph.weight_range == (1, 1) and not has_weights_in_doubt:
        return "triangles" if graph.format == "mtx" else "scc"
    return "maxflow" if graph.sink is not None and graph.weight_range[0] >= 0 else "shortest-path"


def _only_without(ends: Vector, graph: Graph) -> str:
    """The one vertex that is not among these, if there is just one."""
    absent = np.flatnonzero(np.bincount(ends, minlength=graph.n) == 0)
    return str(graph.name_of(absent[0])) if len(absent) == 1 else ""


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
