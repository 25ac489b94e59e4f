"""Writes DIMACS, Matrix Market, edge lists and SciPy's .npz."""

import contextlib
import importlib
import os
import re
from dataclasses import replace
from typing import IO, Any

import numpy as np

from tpr.core.arrays import EXACT_IN_FLOAT, INT64_MAX, Vector
from tpr.core.errors import InputError
from tpr.core.files import replacing, spreadsheet_text
from tpr.core.graph import Graph
from tpr.core.messages import Option
from tpr.formats.hints import hint_line
from tpr.formats.tables.vocabulary import is_nothing

WRITTEN_FORMATS = ("dimacs", "mtx", "edges", "csv", "tsv", "npz")
_SUFFIXES = {
    **dict.fromkeys(("max", "gr", "sp", "min", "asn"), "dimacs"),
    **dict.fromkeys(("txt", "el", "edgelist"), "edges"),
    **{name: name for name in WRITTEN_FORMATS},
}
_PACKERS = {"gz": "gzip", "bz2": "bz2", "xz": "lzma"}
_ROWS_AT_ONCE = 1 << 16


def output_format(path: Any, format: str | None) -> tuple[str, str | None]:
    """The format, as it was spelled, and the compression; both default to what the path's ending says."""
    suffixes = os.path.basename(os.fsdecode(path)).lower().split(".")[1:]
    packer = _PACKERS[suffixes.pop()] if suffixes and suffixes[-1] in _PACKERS else None
    spelled = format.lower() if format else suffixes[-1] if suffixes else ""
    if _SUFFIXES.get(spelled) not in WRITTEN_FORMATS:
        problem = (
            f"cannot write the format {format!r}" if format else f"cannot tell a format from the name {path}"
        )
        raise InputError(f"{problem}: use {Option('to')} with one of {', '.join(WRITTEN_FORMATS)}")
    if packer and spelled == "npz":
        raise InputError("an .npz file is an archive already: leave the compression off its name")
    return spelled, packer


def write(graph: Graph, path: Any, format: str | None = None) -> list[str]:
    """Write a graph to a file, whole or not at all.

    Parameters
    ----------
    graph : Graph
    path : path
        Its ending gives the format. A further .gz, .bz2 or .xz packs it.
    format : str
        In place of that: "dimacs", "mtx", "edges", "csv", "tsv" or "npz".

    Returns
    -------
    list of str
        Notes on what the format could not keep as it was.

    Examples
    --------
    >>> tpr.write(tpr.Graph.from_edges(["a"], ["b"], [4]), "one.mtx")
    ['numbered the vertices from 1, in their order']
    """
    spelled, packer = output_format(path, format)
    name = _SUFFIXES[spelled]
    is_priced = "cost" in graph.read_as or graph.task in ("min-cost-flow", "assignment")
    has_limits = graph.zones is not None or graph.vertex_capacities is not None
    if spelled in ("min", "asn") or (is_priced and graph.costs is not None):
        graph, notes = _with_costs(graph.for_task("min-cost-flow"), name, spelled)
    else:
        graph, notes = _with_one_weight(graph, spelled)
    if has_limits:
        notes.append("left out the zones, and any other limit on what may pass through a vertex")
    if graph.durations is not None:
        graph = _durations_on_arcs(graph)
        notes.append(
            f"moved the durations onto the arcs, and added a last vertex, {graph.name_of(graph.n - 1)}"
        )
    if name in ("dimacs", "mtx", "npz"):
        first_id = int(name != "npz")
        if graph.labels is not None or graph.first_id != first_id:
            notes.append(f"numbered the vertices from {first_id}, in their order")
        graph = _renumbered(graph, first_id)
    if name in ("mtx", "npz"):
        from tpr.formats.objects import note_on_repeats

        notes += note_on_repeats(graph)
    with replacing(path) as raw, contextlib.ExitStack() as stack:
        level = {"compresslevel": 3} if packer == "gzip" else {}
        file = (
            stack.enter_context(importlib.import_module(packer).open(raw, "wb", **level)) if packer else raw
        )
        if name == "dimacs":
            _write_dimacs(file, graph, spelled)
        elif name == "mtx":
            _write_matrix_market(file, graph)
        elif name == "npz":
            _write_npz(file, graph)
        else:
            notes += _write_edges(file, graph, {"edges": " ", "csv": ",", "tsv": "\t"}[name])
    return notes


def _with_one_weight(graph: Graph, spelled: str) -> tuple[Graph, list[str]]:
    """A file has one column of weights: the capacities if it is a flow problem, else the lengths."""
    is_schedule = graph.durations is not None and "critical-path" not in graph.by_task
    graph = replace(graph, columns={"durations": graph.durations} if is_schedule else {})
    readings = [graph.weights_for(task) for task in ("maxflow", "shortest-path", "critical-path", "scc")]
    is_alike = all(
        not isinstance(each, str)
        and each.values is graph.weights
        and each.absent is None
        and not each.are_endless
        for each in readings
    )
    if is_alike or graph.task == "critical-path":
        return graph.for_task("critical-path"), []
    is_flow = spelled == "max" or (graph.source is not None and graph.sink is not None)
    task = "maxflow" if is_flow else "shortest-path"
    return graph.for_task(task), [
        f"wrote the graph as {task} sees it; other tasks would have read it otherwise"
    ]


def _with_costs(graph: Graph, name: str, spelled: str) -> tuple[Graph, list[str]]:
    if graph.costs is None or spelled == "asn":
        raise InputError(
            "tpr writes a graph with costs as .min" if spelled == "asn" else "the graph has no costs to write"
        )
    graph = graph.with_columns(durations=None)
    if name in ("csv", "tsv"):
        return graph, ["this format has no place for the supplies"] * (graph.supplies is not None)
    if spelled in ("min", "dimacs"):
        return graph, ["this format has no place for the source and the sink"] * (graph.source is not None)
    is_path = spelled in ("gr", "sp") or (
        spelled != "max" and graph.weight_range[0] == np.inf
    )  # or has no limits
    kept = replace(graph.with_weights(graph.costs, by_arc=True) if is_path else graph, columns={})
    return kept, [
        f"wrote only the {'costs' if is_path else 'capacities'}; a .min file holds the whole problem"
    ]


def _renumbered(graph: Graph, first_id: int) -> Graph:
    def number(terminal: Any) -> Any:
        if isinstance(terminal, list):
            return (graph.positions(terminal) + first_id).tolist()
        return None if terminal is None else graph.position(terminal) + first_id

    return replace(
        graph, labels=None, first_id=first_id, source=number(graph.source), sink=number(graph.sink)
    )


def _durations_on_arcs(graph: Graph) -> Graph:
    assert graph.durations is not None
    tails = np.concatenate([graph.tails, np.arange(graph.n)])
    lags = np.append(
        graph.weights if graph.weights is not None else np.zeros(graph.m, int), np.zeros(graph.n, int)
    )
    moved = Graph.from_edges(
        tails, np.append(graph.heads, np.full(graph.n, graph.n)), graph.durations[tails] + lags, graph.n + 1
    )
    if graph.labels is None:
        return replace(moved, first_id=graph.first_id)
    last = graph.labels.max() + 1 if graph.labels.dtype.kind == "i" else "end"
    while last in graph:
        last += "_"
    return replace(moved, labels=np.append(graph.labels, np.array([last], graph.labels.dtype)))


def _write_dimacs(file: IO[bytes], graph: Graph, spelled: str) -> None:
    if graph.costs is not None:
        file.write(f"p min {graph.n} {graph.m}\n".encode())
        if graph.supplies is not None and len(listed := np.flatnonzero(graph.supplies)):
            file.write(_as_text([listed + 1, graph.supplies[listed]], b"n ", " "))
        lower = np.zeros(graph.m, np.int32) if graph.lower is None else graph.lower
        return _write_arcs(file, graph.with_columns(lower=lower), [], " ", prefix=b"a ", weighted=True)
    has_terminals = graph.source is not None and graph.sink is not None
    is_flow = graph.weight_range[0] >= 0 and (spelled == "max" or (spelled == "dimacs" and has_terminals))
    lines = [f"p {'max' if is_flow else 'sp'} {graph.n} {graph.m}"]
    if is_flow:
        for terminal, role in ((graph.source, "s"), (graph.sink, "t")):
            lines += [f"n {v} {role}" for v in np.atleast_1d(terminal).tolist() if v is not None]
    elif hint := hint_line(graph, with_vertices=False):
        lines.insert(0, f"c {hint}")
    _write_arcs(file, graph, lines, " ", prefix=b"a ", weighted=True)


def _write_matrix_market(file: IO[bytes], graph: Graph) -> None:
    kind = "pattern" if graph.weights is None else "real" if graph.weights.dtype.kind == "f" else "integer"
    hint = hint_line(graph, with_vertices=False)
    lines = [
        f"%%MatrixMarket matrix coordinate {kind} general",
        *[f"% {hint}"] * bool(hint),
        f"{graph.n} {graph.n} {graph.m}",
    ]
    _write_arcs(file, graph, lines, " ")


def _write_npz(file: IO[bytes], graph: Graph) -> None:

    if graph.unlimited is not None:
        raise InputError("an .npz file cannot hold infinity beside integers above 2^53; choose a text format")
    terminals = {role: given for role in ("source", "sink") if (given := getattr(graph, role)) is not None}
    np.savez(
        file,
        format=b"coo",
        shape=(graph.n, graph.n),
        row=graph.tails,
        col=graph.heads,
        data=graph.weights_of(),
        **terminals,
    )


def _write_edges(file: IO[bytes], graph: Graph, delimiter: str) -> list[str]:
    header = delimiter.join(["source", "target", "weight"][: 2 + (graph.weights is not None)])
    if graph.costs is not None:
        header = delimiter.join(
            ["source", "target", *["lower"] * (graph.lower is not None), "capacity", "cost"]
        )
    numbered = graph.labels is None or graph.labels.dtype.kind == "i"
    commented = delimiter == " " and numbered
    hint = hint_line(graph, with_vertices=graph.labels is None and graph.n > 0) if commented else ""
    _write_arcs(file, graph, [*[f"# {hint}"] * bool(hint), f"# {header}" if commented else header], delimiter)
    used = np.zeros(graph.n, bool)
    used[graph.tails] = used[graph.heads] = True
    notes = (
        []
        if used.all() or "vertices" in hint
        else [f"left out {graph.n - used.sum():,} vertices that have no edges"]
    )
    if not commented and (graph.source is not None or graph.sink is not None):
        notes.append("this format has no place for the source and the sink")
    return notes


def _write_arcs(
    file: IO[bytes],
    graph: Graph,
    lines: list[str],
    delimiter: str,
    prefix: bytes = b"",
    weighted: bool = False,
) -> None:
    file.write("".join(f"{line}\n" for line in lines).encode())
    labels = graph.labels
    if labels is not None and labels.dtype.kind != "i":
        # Quotes tell the reader that 007, NA, or 7 among words, is a name.
        quote_all = any(re.match(r"[-+\u2212]?\.?\d", str(name)) or is_nothing(str(name)) for name in labels)
        labels = np.array([_quoted(str(name), delimiter, quote_all).encode() for name in labels])
    weights = graph.weights_of() if weighted or graph.costs is not None else graph.weights
    for begin in range(0, graph.m, _ROWS_AT_ONCE):
        arcs = slice(begin, begin + _ROWS_AT_ONCE)
        columns = [
            graph.names_of(ends[arcs]) if labels is None else labels[ends[arcs]]
            for ends in (graph.tails, graph.heads)
        ]
        columns += [graph.lower[arcs]] if graph.lower is not None and graph.costs is not None else []
        if weights is not None:
            values = weights[arcs]
            columns.append(
                values
                if graph.unlimited is None
                else np.where(graph.unlimited[arcs], b"inf", values.astype("S"))
            )
        columns += [] if graph.costs is None else [graph.costs[arcs]]
        file.write(_as_text(columns, prefix, delimiter))


def _quoted(name: str, delimiter: str, always: bool) -> str:
    name = name if delimiter == " " else spreadsheet_text(name)
    return (
        name if not always and re.fullmatch(r"[^\s,;|\"#%/{]+", name) else '"' + name.replace('"', '""') + '"'
    )


def _as_text(columns: list[Vector], prefix: bytes, delimiter: str) -> bytes:
    """Lay the rows out as a table of bytes, padded with zeros, then drop the padding."""
    rows = len(columns[0])
    cells = [np.broadcast_to(np.frombuffer(prefix, np.uint8)[:, None], (len(prefix), rows))]
    for column in columns:
        cells += [_characters(column), np.full((1, rows), ord(delimiter), np.uint8)]
    cells[-1][:] = ord("\n")
    return np.concatenate(cells).T.tobytes().replace(b"\0", b"")


def _exact_text(number: float) -> str:
    """The shortest text of a large float is a different integer, and would be read as that."""
    return str(int(number)) if EXACT_IN_FLOAT <= abs(number) <= INT64_MAX else repr(number)


def _characters(values: Vector) -> Vector:
    """A row for each character position."""
    if values.dtype.kind != "i":
        text = values if values.dtype.kind == "S" else np.array(list(map(_exact_text, values.tolist())), "S")
        return text.view(np.uint8).reshape(len(values), -1).T
    rest = np.abs(values)
    rest = rest.astype(np.uint32) if rest.max() < 2**32 else rest
    digits = np.zeros((len(str(rest.max())) + 1, len(values)), np.uint8)
    digits[0] = (values < 0) * ord("-")
    for place in range(len(digits) - 1, 0, -1):
        higher = rest // 10
        digits[place] = (rest - 10 * higher + ord("0")) * ((rest > 0) | (place == len(digits) - 1))
        rest = higher
    return digits if digits[0].any() else digits[1:]
