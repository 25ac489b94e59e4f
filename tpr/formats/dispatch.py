"""Takes an opened input to its reader, holds that to the options, and records how the graph was read."""

import importlib
from dataclasses import replace

from tpr.core.errors import InputError
from tpr.core.graph import Graph, for_all_tasks
from tpr.formats import archives, detection, foreign, hints
from tpr.formats.catalog import FORMATS, SHAPES, TEXT_TABLE
from tpr.formats.fields import head_fields
from tpr.formats.names import note_on_lookalikes
from tpr.formats.options import COUNTING_TASKS, PRICED_TASKS, WEIGHING_TASKS, Options
from tpr.formats.source import Origin, Source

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
        raise source.error("--member does not apply to a file that is no zip or tar archive")
    name = name or ("parquet" if detection.is_parquet(source) else None)
    if name is None:
        if edgeless := _without_edges(source):
            return finished(edgeless, "edges", source, options)
        name = asked or detection.detect(source, options)
    elif asked not in (None, name, *SHAPES * (name != "npz")):
        raise source.error(f"this is {name}, and not {asked}: leave out --format")
    return _read_as(source, name, asked, options)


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
        source.note("read this as METIS; if it is a list of edges, use --format edges")
    if "encoding" in format.options:
        graph = hints.with_terminals(graph, source)
    return finished(graph, str(graph.format) if format is TEXT_TABLE else name, source, options)


def finished(graph: Graph, name: str, origin: Origin, options: Options) -> Graph:
    format = FORMATS[name]
    if options.unweighted and graph.format not in ("edges", "schedule"):
        graph = _unweighted(graph)
    weighted = graph.weights is not None or graph.durations is not None
    read_as = {"format": name, "ends": list(format.ends), "weight": format.weight if weighted else None}
    read_as |= {"direction": "directed", **graph.read_as}
    if graph.format not in (None, name):
        read_as["table"] = graph.format
    graph = replace(
        graph, format=name, read_as=read_as, notes=(*origin.notes, *note_on_lookalikes(graph.labels))
    )
    wanted = graph.symmetric if options.undirected is None else options.undirected
    if wanted and read_as["direction"] != "undirected":
        graph = graph.undirected()
    graph = replace(graph, symmetric=False, is_undirected=graph.read_as["direction"] == "undirected")
    return (
        graph.for_task(str(options.task))
        if options.task in (*WEIGHING_TASKS, *COUNTING_TASKS, *PRICED_TASKS)
        else graph
    )


def _unweighted(graph: Graph) -> Graph:
    def plain(each: Graph) -> Graph:
        durations = None if each.durations is None else each.durations * 0 + 1
        return replace(each, weights=None, unlimited=None, durations=durations)

    return replace(for_all_tasks(graph, plain), read_as={**graph.read_as, "weight": None})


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
