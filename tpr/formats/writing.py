"""Writes a graph. The file is read back first, and is kept only if it poses the same problem."""

import contextlib
import importlib
import io
import os
from typing import Any

from tpr.core.errors import InputError, did_you_mean
from tpr.core.files import check_writable, replacing
from tpr.core.graph import Graph
from tpr.core.messages import Option
from tpr.core.roles import OF_VERTICES
from tpr.formats.options import Options
from tpr.formats.source import Origin, Source

_TABLES = ("edges", "csv", "tsv", "xlsx", "parquet")
WRITTEN_FORMATS = ("dimacs", "mtx", "npz", *_TABLES)
_TASKS = {"max": "maxflow", "gr": "shortest-path", "sp": "shortest-path", "min": "min-cost-flow"}
_PACKERS = {"gz": "gzip", "bz2": "bz2", "xz": "lzma"}


def output_format(path: Any, format: str | None) -> tuple[str, str | None]:
    """The format and the compression; both default to what the path's ending says."""
    suffixes = os.path.basename(os.fsdecode(path)).lower().split(".")[1:]
    packer = _PACKERS[suffixes.pop()] if suffixes and suffixes[-1] in _PACKERS else None
    ending = format.lower() if format else suffixes[-1] if suffixes else ""
    ending = "edges" if ending in ("txt", "el", "edgelist") else ending
    if ending not in (*WRITTEN_FORMATS, *_TASKS):
        problem = f"write the format {format!r}" if format else f"tell a format from the name {path}"
        raise InputError(f"cannot {problem}: use {Option('to')} with one of {', '.join(WRITTEN_FORMATS)}")
    if packer and ending in ("npz", "xlsx", "parquet"):
        raise InputError(f"an .{ending} file is packed already: leave the compression off its name")
    return ending, packer


def first_number(ending: str) -> int:
    return int(ending not in ("npz", *_TABLES))


def write(graph: Graph, path: Any, format: str | None = None, *, drop: Any = ()) -> list[str]:
    """Write a graph to a file, whole or not at all. It reads back as the same problem.

    Parameters
    ----------
    graph : Graph
    path : path
        Its ending gives the format. A further .gz, .bz2 or .xz packs it.
    format : str
        In place of that: "dimacs", "mtx", "npz", "edges", "csv", "tsv", "xlsx" or "parquet".
    drop : str, or list of str
        The parts to leave out, such as "names" or "terminals".

    Returns
    -------
    list of str
        Notes on what other programs will see in the file.

    Raises
    ------
    InputError
        If the format cannot hold a part. The message names that, and a format that can.

    Examples
    --------
    >>> tpr.write(tpr.Graph.from_edges(["a"], ["b"], [4]), "one.mtx", drop="names")
    ['numbered the vertices from 1, in their order']
    """
    from tpr.formats.objects import note_on_repeats
    from tpr.formats.saving import parts

    ending, packer = output_format(path, format)
    check_writable(path)
    dropped = [
        each.strip().replace("-", "_") for each in (drop.split(",") if isinstance(drop, str) else drop or ())
    ]
    for each in set(dropped) - set(parts.PARTS):
        known = f"{', '.join(parts.PARTS)}, and not {each!r}{did_you_mean(each, parts.PARTS)}"
        raise InputError(f"{Option('drop')} takes {known}")
    task, first = _task_for(graph, ending, dropped), first_number(ending)
    is_renumbered = (graph.labels is not None or graph.first_id != first) and (
        "names" in dropped or ending not in _TABLES
    )
    if ending not in _TABLES and isinstance(question := graph.weights_for(task), str):
        raise InputError(question)
    for role in set(OF_VERTICES).difference(dropped):
        if isinstance(doubt := graph.columns.get(role), str):
            raise InputError(f"{doubt}. To write the graph without them, use {Option('drop', role)}")
    content, lost = _content(parts.without(graph, dropped, task, first), ending, task, dropped)
    if "edges" in lost:
        raise InputError(f"cannot write {path}: its edges would not read back as they are. Write .parquet")
    if lost:
        other = ".parquet" if ending in _TABLES else ".csv, .xlsx or .parquet"
        remedy = f"use {Option('drop', ','.join([*dropped, *lost]))} to do without"
        remedy = remedy if ending == "parquet" else f"write {other} to keep all, or {remedy}"
        raise InputError(f"cannot write {path}: it would lose {', '.join(lost)}; {remedy}")
    with replacing(path) as file, contextlib.ExitStack() as stack:
        level = {"compresslevel": 3} if packer == "gzip" else {}
        (
            stack.enter_context(importlib.import_module(packer).open(file, "wb", **level)) if packer else file
        ).write(content)
    note = f"numbered the vertices from {first}, in their order"
    notes = [note + "; tpr reads the old numbers back" * ("names" not in dropped)] * is_renumbered
    return [*notes, *(note_on_repeats(graph) if ending in ("mtx", "npz") else ())]


def _task_for(graph: Graph, ending: str, dropped: list[str]) -> str:
    """Whose weights a format with one column of them holds."""
    is_priced = graph.costs is not None and "costs" not in dropped
    if ending == "min" and not is_priced:
        raise InputError("the graph has no costs to write")
    if ending == "dimacs" and is_priced:
        return "min-cost-flow"
    usual = "maxflow" if graph.source is not None and graph.sink is not None else "shortest-path"
    return _TASKS.get(ending, usual)


def _content(graph: Graph, ending: str, task: str, dropped: list[str]) -> tuple[bytes, list[str]]:
    """And the parts that it lacks. A table gets labels in its header only if it would be misread without."""
    from tpr.formats.dispatch import read_source
    from tpr.formats.saving import numeric, parts, tables

    is_table, file = ending in _TABLES, io.BytesIO()
    for is_labelled in (False, True)[: 1 + is_table]:
        if is_table:
            tables.write_table(file := io.BytesIO(), graph, ending, is_labelled, dropped)
        else:
            numeric.write_numeric(file, graph, ending, task)
        try:
            back = read_source(
                Source.of_text(Origin("the copy"), file.getvalue()), None, Options(task="convert")
            )
            lost = [part for part in parts.lost(graph, back, task, not is_table) if part not in dropped]
        except InputError:
            lost = ["edges" if graph.labels is None else "names"]
        lost += ["other_columns"] * parts.lacks_columns(graph, is_table, is_labelled)
        if not set(lost) - {"other_columns"} and (not lost or is_labelled):
            break
    return file.getvalue(), lost
