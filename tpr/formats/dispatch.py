"""Takes an opened input to its reader, holds that to the options, and records how the graph was read."""

import importlib
from dataclasses import replace
from typing import Any

import numpy as np

from tpr.core.errors import InputError
from tpr.core.graph import Graph
from tpr.core.messages import Message, Option
from tpr.core.roles import DUTIES
from tpr.formats import archives, detection, foreign, hints
from tpr.formats.catalog import FORMATS, SHAPES, TEXT_TABLE, format_named
from tpr.formats.fields import head_fields
from tpr.formats.names import note_on_lookalikes
from tpr.formats.options import COLUMN_OPTIONS, Options
from tpr.formats.source import Origin, Source
from tpr.formats.symmetry import lacking_reverse

_DEEPEST_ARCHIVE = 2


def read_source(source: Source, asked: str | None, options: Options, depth: int = 0) -> Graph:
    members = archives.members_of(source)
    name = detection.binary_format(source, members)
    if members is not None and name is None:
        if depth == _DEEPEST_ARCHIVE:
            raise source.error("archives are nested too deeply: unpack this one first")
        member = archives.choose(
            source, members, "member", options.member, lambda each: _check_graph(each, options)
        )
        graph = read_source(members[member](), asked, replace(options, member=None), depth + 1)
        return replace(graph, read_as={**graph.read_as, "member": member})
    if options.member is not None:
        raise source.error(f"{Option('member')} does not apply to a file that is no zip or tar archive")
    if name is None and (edgeless := _without_edges(source)):
        return finished(hints.with_hints(edgeless, hints.hints_in(source)), "edges", source, options)
    if name is not None and asked not in (None, name, *SHAPES * (name != "npz")):
        raise source.error(f"this is {name}, and not {asked}: leave out {Option('format')}")
    name = name or asked or detection.detect(source, options)
    # Lines of equal length that only began like METIS, or come with a table's options, are a table.
    if name == "metis" and asked is None and len(set(head_fields(source).widths[1:].tolist())) <= 1:
        try:
            graph = _read_as(source, name, asked, options)
        except InputError:
            return _read_as(source, "edges", "edges", options)
        note = Message(f"read this as METIS; if it is a list of edges, use {Option('format', 'edges')}")
        return replace(graph, notes=(*graph.notes, note))
    return _read_as(source, name, asked, options)


def read_frame(frame: Any, format: str | None = None, **given: Any) -> Graph:
    from tpr.formats.tables import frames, reader

    if unknown := given.keys() - {*COLUMN_OPTIONS, "undirected", "names", "decimal", "task", "lone_vertices"}:
        raise InputError(f"from_table has no option {min(unknown)!r}")
    if (shape := format_named(format)) not in (None, *SHAPES):
        raise InputError(f"a table's format is one of {', '.join(SHAPES)}, and not {format!r}")
    options, origin = Options(**given), Origin("the table")
    graph = reader.read_table(frames.table_of(frame, origin, options.decimal), options, shape)
    return finished(graph, str(graph.format), origin, options)


def _read_as(source: Source, name: str, asked: str | None, options: Options) -> Graph:
    format = FORMATS.get(name, TEXT_TABLE)
    what = "a text table" if format is TEXT_TABLE else f"the format {name}"
    options.refuse(source, vars(options).keys() - format.options, what)
    module, _, function = format.reader.rpartition(".")
    shape = [asked if asked in SHAPES else None] * module.startswith("tables")
    graph = getattr(importlib.import_module(f"tpr.formats.{module}"), function)(source, options, *shape)
    graph = hints.with_hints(graph, hints.hints_in(source)) if "encoding" in format.options else graph
    return finished(graph, str(graph.format) if format is TEXT_TABLE else name, source, options)


def finished(graph: Graph, name: str, origin: Origin, options: Options) -> Graph:
    format = FORMATS[name]
    if options.unweighted and graph.format not in ("edges", "schedule"):
        graph = _unweighted(graph)
    weight = format.weight if graph.weights is not None or graph.task == "critical-path" else None
    usual = {"format": name, "ends": list(format.ends), "weight": weight, "direction": "directed"}
    read_as = usual | graph.read_as
    if graph.format not in (None, name):
        read_as["table"] = graph.format
    if options.undirected and read_as["ends"] == ["row", "column"] and not lacking_reverse(graph).any():
        read_as["direction"] = "undirected"  # as it is
    wanted = graph.symmetric if options.undirected is None else options.undirected
    notes = (*origin.notes, *note_on_lookalikes(graph.labels))
    is_undirected = read_as["direction"] == "undirected"
    graph = replace(
        graph, format=name, read_as=read_as, notes=notes, symmetric=False, is_undirected=is_undirected
    )
    graph = graph.undirected() if wanted else graph
    return graph.for_task(str(options.task)) if options.task in DUTIES else graph


def _unweighted(graph: Graph) -> Graph:
    ones: Any = {"values": None, "unlimited": None}
    by_task = {
        task: each if isinstance(each, str) else each._replace(**ones) for task, each in graph.by_task.items()
    }
    graph = replace(
        graph, weights=None, unlimited=None, by_task=by_task, read_as=graph.read_as | {"weight": None}
    )
    return graph if graph.durations is None else graph.with_columns(durations=np.ones_like(graph.durations))


def _without_edges(source: Source) -> Graph | None:
    foreign.refuse_binary(source)
    if any(line.strip()[:1] not in b"#%" for line in source.head):
        return None
    if vertices := hints.declared_vertices(source):
        return replace(Graph.from_edges([], [], n=len(vertices)), first_id=vertices.start)
    raise source.error(
        f"the file {'holds only comments' if any(map(bytes.strip, source.head)) else 'is empty'}"
    )


def _check_graph(source: Source, options: Options) -> None:
    """Raises if its first lines show that it is none."""
    from tpr.formats.tables.reader import has_roles

    if archives.members_of(source) is None and not detection.is_parquet(source):
        _without_edges(source)
        if (name := detection.detect(source, options)) == "table":
            has_roles(source, options)
        if name == "csr" or (name == "tntp" and b"LINKS>" not in b"".join(source.head[:20]).upper()):
            raise source.error("this is only a part of a graph")
