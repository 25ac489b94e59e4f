"""Tells a file's format from its content, and reads it."""

import codecs
import contextlib
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from tpr.errors import InputError, OutOfMemoryError
from tpr.formats import edge_list, hints, matrices, matrix_market, metis, schedules, tagged
from tpr.formats.arcs import Options
from tpr.formats.dialects import sniff
from tpr.formats.edge_layout import commented_header
from tpr.formats.fields import head_fields
from tpr.formats.source import Source
from tpr.graph import Graph
from tpr.results import ProgressCallback

FORMATS: dict[str, Callable[[Source, Options], Graph]] = {
    "dimacs": tagged.read_dimacs,
    "bk": tagged.read_bk,
    "ne": tagged.read_ne,
    "edges": edge_list.read_edge_list,
    "mtx": matrix_market.read_matrix_market,
    "metis": metis.read_metis,
    "matrix": matrices.read_dense,
    "csr": matrices.read_csr,
    "psplib": schedules.read_psplib,
    "stg": schedules.read_stg,
    "schedule": schedules.read_task_table,
    "npz": matrices.read_npz,
}
ALIASES = {
    **dict.fromkeys(("max", "gr", "sp"), "dimacs"),
    **dict.fromkeys(("edgelist", "edge-list", "snap", "konect", "csv", "tsv"), "edges"),
    **dict.fromkeys(("mm", "matrix-market", "matrixmarket"), "mtx"),
    "dense": "matrix",
    "sm": "psplib",
}


def read(
    path: Any,
    format: str | None = None,
    undirected: bool | None = None,
    *,
    header: bool | None = None,
    names: bool = False,
    weight: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    columns: Any = None,
    task: str | None = None,
    progress: ProgressCallback | None = None,
) -> Graph:
    """Read a file, or standard input for "-". Any guess that could be wrong is in the graph's `notes`.

    The other arguments override detection: whether each edge runs both ways; whether an edge list's first
    line is a `header`; whether its ids are `names` even where they look like numbers; its `weight` column
    (a name, a number from 1, or "none"); the `decimal` mark; the text's `encoding`; the `columns` file of a
    CSR pair. The `task` chooses among several columns of weights.
    """
    name = None if format is None else ALIASES.get(format.lower(), format.lower())
    if name is not None and name not in FORMATS:
        raise InputError(f"unknown format {format!r}: choose from {', '.join(FORMATS)}")
    if decimal not in (None, ".", ","):
        raise InputError(f"the decimal mark must be . or , and not {decimal!r}")
    try:
        "".encode(encoding or "utf-8").decode(encoding or "utf-8")
        codecs.getincrementaldecoder(encoding or "utf-8")
    except (LookupError, UnicodeError):
        raise InputError(f"unknown encoding {encoding!r}") from None
    options = Options(header, names, None if weight is None else str(weight), decimal, columns, task)
    with contextlib.closing(Source(path, progress, encoding)) as source:
        try:
            name, graph = _read(source, name, options)
            if undirected or (undirected is None and graph.symmetric):
                graph = graph if name == "metis" else graph.undirected()
        except MemoryError:
            raise OutOfMemoryError(f"{source.name}: out of memory while reading it") from None
    return replace(graph, format=name, symmetric=False, notes=tuple(source.notes))


def is_column(path: Any) -> bool:
    """Whether a file has one number a line, as each half of a CSR pair does."""
    try:
        with contextlib.closing(Source(path)) as source:
            return _detect(source, Options()) == "csr"
    except InputError:
        return False


def _read(source: Source, name: str | None, options: Options) -> tuple[str, Graph]:
    if name == "npz" or (name is None and _is_zip(source)):
        return "npz", matrices.read_npz(source, options)
    if not any(line.strip()[:1] not in b"#%" for line in source.head):
        if vertices := hints.declared_vertices(source):
            return "edges", replace(Graph.from_edges([], [], n=len(vertices)), first_id=vertices.start)
        raise source.error(
            "the file holds only comments" if any(map(bytes.strip, source.head)) else "the file is empty"
        )
    guessed = name is None
    name = name or _detect(source, options)
    try:
        graph = FORMATS[name](source, options)
    except InputError:
        # Lines of equal length that began like METIS, and are not, are an edge list.
        if not (guessed and name == "metis" and _is_even(source)):
            raise
        name, graph = "edges", edge_list.read_edge_list(source, options)
    if guessed and name == "metis" and _is_even(source):
        source.note("read this as METIS; if it is a list of edges, use --format edges")
    return name, hints.with_terminals(graph, source)


def _is_zip(source: Source) -> bool:
    """PK and a control byte; text that begins with PK is not one."""
    return source.magic.startswith(b"PK") and source.magic[2:3] < b"\t" and len(source.magic) > 2


def _is_even(source: Source) -> bool:
    return len(set(head_fields(source).widths[1:].tolist())) <= 1


def _detect(source: Source, options: Options) -> str:
    if options.columns is not None:
        return "csr"
    if matrix_market.find_banner(source) is not None:
        return "mtx"
    if tagged.find_header(source, tagged.DIMACS_HEADER) is not None:
        return "dimacs"
    if schedules.resembles_psplib(source):
        return "psplib"
    for name, pattern in (("bk", tagged.BK_HEADER), ("ne", tagged.NE_HEADER)):
        if tagged.opens_with(source, pattern):
            return name
    if tagged.lacks_header(source):
        return "dimacs"
    if schedules.find_task_header(source):
        return "schedule"
    dialect = sniff(source, options)
    head = head_fields(source, dialect)
    if not len(head):
        raise source.error("the file holds only comments and empty rows")
    if options.header is not None or commented_header(
        source, int(head.lines[0]), dialect, int(head.widths[0])
    ):
        return "edges"
    if head.widths.max() == 1 and head.row(0)[0].isdigit():
        return "csr"
    if dialect.delimiter in (b"", b"\t") and not dialect.attributes:
        if schedules.resembles_stg(source):
            return "stg"
        if metis.resembles_metis(source):
            return "metis"
    return "matrix" if matrices.resembles_dense(source, options) else "edges"
