"""Takes an opened input to its reader, holds that to the options, and records how the graph was read."""

import importlib
from dataclasses import replace
from typing import Any

import numpy as np

from tpr.core.errors import InputError
from tpr.core.graph import Graph, Weights
from tpr.core.messages import Option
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
    name = None
    if archives.is_zip(source) or archives.is_tar(source):
        members = archives.members_of(source)
        if (name := detection.zipped_format(source, members)) is None:
            if depth == _DEEPEST_ARCHIVE:
                raise source.error("archives are nested too deeply: unpack this one first")
            member, inner = archives.graph_in(
                source, members, options.member, lambda each: _is_graph(each, options)
            )
            graph = read_source(inner, asked, replace(options, member=None), depth + 1)
            return replace(graph, read_as={**graph.read_as, "member": member})
    if options.member is not None:
        raise source.error(f"{Option('member')} does not apply to a file that is no zip or tar archive")
    name = name or ("parquet" if detection.is_parquet(source) else None)
    if name is None:
        if edgeless := _without_edges(source):
            return finished(edgeless, "edges", source, options)
        name = asked or detection.detect(source, options)
    elif asked not in (None, name, *SHAPES * (name != "npz")):
        raise source.error(f"this is {name}, and not {asked}: leave out {Option('format')}")
    return _read_as(source, name, asked, options)


def read_frame(frame: Any, format: str | None = None, **given: Any) -> Graph:
    from tpr.formats.tables import frames, reader

    if unknown := given.keys() - {*COLUMN_OPTIONS, "undirected", "names", "decimal", "task", "lone_vertices"}:
        raise InputError(f"from_table has no option {min(unknown)!r}")
    if (shape := format_named(format)) not in (None, *SHAPES):
        raise InputError(f"a table's format is one of {', '.join(SHAPES)}, and not {format!r}")
    options, origin = Options(**given), Origin("the table")
    graph = reader.read_table(frames.table_of(frame, origin), options, shape)
    return finished(graph, str(graph.format), origin, options)


def _read_as(source: Source, name: str, asked: str | None, options: Options) -> Graph:
    format = FORMATS.get(name, TEXT_TABLE)
    module, _, function = format.reader.rpartition(".")
    reader = getattr(importlib.import_module(f"tpr.formats.{module}"), function)
    # Lines of equal length that only began like METIS, or come with a table's options, are a table.
    maybe_table = name == "metis" and asked is None and _is_even(source)
    try:
        if problem := options.unusable(
            format.options, "a text table" if format is TEXT_TABLE else f"the format {name}"
        ):
            raise source.error(problem)
        shape = [asked if asked in SHAPES else None] * module.startswith("tables")
        graph = reader(source, options, *shape)
    except InputError:
        if not maybe_table:
            raise
        return _read_as(source, "edges", "edges", options)
    if maybe_table:
        source.note(f"read this as METIS; if it is a list of edges, use {Option('format', 'edges')}")
    if "encoding" in format.options:
        graph = hints.with_terminals(graph, source)
    return finished(graph, str(graph.format) if format is TEXT_TABLE else name, source, options)


def finished(graph: Graph, name: str, origin: Origin, options: Options) -> Graph:
    format = FORMATS[name]
    if options.unweighted and graph.format not in ("edges", "schedule"):
        graph = _unweighted(graph)
    weighted = graph.weights is not None or graph.task == "critical-path"
    read_as = {"format": name, "ends": list(format.ends), "weight": format.weight if weighted else None}
    read_as |= {"direction": "directed", **graph.read_as}
    if graph.format not in (None, name):
        read_as["table"] = graph.format
    wanted = graph.symmetric if options.undirected is None else options.undirected
    graph = replace(
        graph, format=name, read_as=read_as, notes=(*origin.notes, *note_on_lookalikes(graph.labels))
    )
    graph = replace(graph, symmetric=False, is_undirected=read_as["direction"] == "undirected")
    if options.undirected and read_as["ends"] == ["row", "column"] and not lacking_reverse(graph).any():
        graph = replace(
            graph, is_undirected=True, read_as=graph.read_as | {"direction": "undirected"}
        )  # as it is
    graph = graph.undirected() if wanted else graph
    return graph.for_task(str(options.task)) if options.task in DUTIES else graph


def _unweighted(graph: Graph) -> Graph:
    by_task = {
        task: each._replace(values=None, unlimited=None) if isinstance(each, Weights) else each
        for task, each in graph.by_task.items()
    }
    graph = replace(
        graph, weights=None, unlimited=None, by_task=by_task, read_as={**graph.read_as, "weight": None}
    )
    return graph if graph.durations is None else graph.with_columns(durations=np.ones_like(graph.durations))


def _without_edges(source: Source) -> Graph | None:
    foreign.refuse_binary(source)
    if any(line.strip()[:1] not in b"#%" for line in source.head):
        return None
    if vertices := hints.declared_vertices(source):
        return replace(Graph.from_edges([], [], n=len(vertices)), first_id=vertices.start)
    raise source.error(
        "the file holds only comments" if any(map(bytes.strip, source.head)) else "the file is empty"
    )


def _is_even(source: Source) -> bool:
    return len(set(head_fields(source).widths[1:].tolist())) <= 1


def _is_graph(source: Source, options: Options) -> bool:
    from tpr.formats.tables.reader import has_roles

    if archives.is_zip(source) or archives.is_tar(source) or detection.is_parquet(source):
        return True
    _without_edges(source)
    if (name := detection.detect(source, options)) == "table":
        has_roles(source, options)
    return name != "csr" and not (name == "tntp" and b"LINKS>" not in b"".join(source.head[:20]).upper())
