"""The ways in: a file, or a data frame. The readers are loaded only when one of them is needed."""

import contextlib
from typing import Any

from tpr.core.errors import InputError, OutOfMemoryError
from tpr.core.graph import Graph
from tpr.core.results import ProgressCallback
from tpr.formats.catalog import SHAPES, format_named
from tpr.formats.options import COLUMN_OPTIONS, Options
from tpr.formats.source import Origin, Source


def read(
    path: Any,
    format: str | None = None,
    undirected: bool | None = None,
    *,
    header: bool | None = None,
    names: bool = False,
    lone_vertices: bool = False,
    ends: Any = None,
    weight: str | int | None = None,
    cost: str | int | None = None,
    lower: str | int | None = None,
    supplies: Any = None,
    ignore: Any = None,
    activity: str | int | None = None,
    predecessors: Any = None,
    successors: Any = None,
    lag: Any = None,
    link_type: Any = None,
    decimal: str | None = None,
    encoding: str | None = None,
    columns: Any = None,
    member: str | None = None,
    sheet: str | int | None = None,
    task: str | None = None,
    progress: ProgressCallback | None = None,
) -> Graph:
    """Read a file, or standard input for "-". `read_as` then says how, and `notes` what was guessed.

    The other arguments settle what detection cannot, and each is obeyed or refused: whether each edge runs
    both ways; whether a table's first line is a `header`; whether its ids are `names` even where they look
    like numbers; the `decimal` mark; the text's `encoding`; the `columns` file of a CSR pair; an archive's
    `member`; a workbook's `sheet`. Columns go by name or by number from 1: an edge's `ends`, the `weight` (or
    "none"), those to `ignore`, and a schedule's `activity`, `predecessors`, `successors`, `lag` and
    `link_type`. In a flow, the weights are the capacities, beside the columns of `cost` and of `lower`
    bounds; `supplies` is a file with a row for each vertex that has one. With a `task`, only the weights that
    it needs are read.
    """
    options = Options(**{name: value for name, value in locals().items() if name in Options.__annotations__})
    from tpr.formats.dispatch import read_source

    name = format_named(format)
    if hasattr(type(path), "columns") or hasattr(type(path), "column_names"):
        raise InputError(
            f"tpr.read takes a file's path; for a {type(path).__name__}, use tpr.Graph.from_table"
        )
    with contextlib.closing(Source.open(path, progress, encoding)) as source:
        try:
            graph = read_source(source, name, options)
        except MemoryError:
            raise OutOfMemoryError(f"{source.name}: out of memory while reading it") from None
    if supplies is None:
        return graph
    from tpr.formats.tables.supplies import with_supplies

    with contextlib.closing(Source.open(supplies, progress, encoding)) as source:
        return with_supplies(graph, source, options)


def read_frame(frame: Any, format: str | None = None, **given: Any) -> Graph:
    from tpr.formats.dispatch import finished
    from tpr.formats.tables import frames, reader

    if unknown := given.keys() - {*COLUMN_OPTIONS, "undirected", "names", "decimal", "task", "lone_vertices"}:
        raise InputError(f"from_table has no option {min(unknown)!r}")
    if (shape := format_named(format)) not in (None, *SHAPES):
        raise InputError(f"a table's format is one of {', '.join(SHAPES)}, and not {format!r}")
    options, origin = Options(**given), Origin("the table")
    graph = reader.read_table(frames.table_of(frame, origin), options, shape)
    return finished(graph, str(graph.format), origin, options)


def is_column(path: Any) -> bool:
    """Whether a file has one number a line, as each half of a CSR pair does."""
    from tpr.formats.detection import detect

    try:
        with contextlib.closing(Source.open(path)) as source:
            return detect(source, Options()) == "csr"
    except InputError:
        return False
