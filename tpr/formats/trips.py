"""Pairs of a graph's vertices, with or without amounts, from a file, a table or Python's own objects."""

import contextlib
import os
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from tpr.core.arrays import Vector, as_numbers, as_objects, nonzero_entries
from tpr.core.errors import InputError
from tpr.core.graph import Graph
from tpr.core.messages import Message
from tpr.formats.dispatch import read_frame, read_source
from tpr.formats.options import Options
from tpr.formats.source import Source


def _is_table(given: Any) -> bool:
    is_columns = isinstance(given, Mapping) and bool(given) and all(isinstance(each, str) for each in given)
    return is_columns or any(hasattr(given, each) for each in ("iloc", "column_names", "to_series"))


def _as_graph(network: Graph, given: Any, what: str) -> Graph | None:
    """If it is a file or a table."""
    if isinstance(given, Graph):
        return given
    try:
        if _is_table(given):
            return read_frame(given, task=what, undirected=False)
        if not isinstance(given, (str, os.PathLike)):
            return None
        with contextlib.closing(Source.open(given)) as source:
            if re.search(rb"(?im)^\s*Origin\s+\d+\s*$", source.magic.replace(b"\0", b"")):
                listed = _from_tntp(source)
                return listed.without_arcs((listed.tails == listed.heads) | (listed.weights == 0))
            has_words = network.n > 0 and isinstance(network.name_of(0), str)  # so 01 is not 1
            return read_source(source, None, Options(task=what, undirected=False, names=has_words))
    except InputError as error:
        if not error.message.options:
            raise
        # The options of reading are the network's, so no advice on them could be followed.
        cause = re.sub(r"[;:] [^;:]*$", "", error.message.spelled(lambda _: "\0").partition("\0")[0])
        columns = "origin, destination and trips" if what == "trips" else "source and sink"
        raise InputError(f"{cause}; give the {what} as a table with the columns {columns}") from None


def _from_tntp(source: Source) -> Graph:
    """`Origin 1`, and then `2 : 100.0;` for each of its destinations."""
    _, *parts = re.split(rb"(?i)Origin\s+(\d+)", re.sub(rb"(?m)^[ \t]*[<~].*", b"", source.whole()))
    counts = [part.count(b":") for part in parts[1::2]]
    try:
        cells = np.array(b" ".join(parts[1::2]).translate(bytes.maketrans(b":;", b"  ")).split(), np.float64)
        (destinations, amounts), origins = cells.reshape(sum(counts), 2).T, np.array(parts[::2], np.int64)
        if (destinations % 1).any():
            raise ValueError
    except (ValueError, OverflowError):
        raise source.error("expected `destination : trips;` after each origin") from None
    names, ends = np.unique(
        np.r_[np.repeat(origins, counts), destinations.astype(np.int64)], return_inverse=True
    )
    return Graph(len(names), ends[: len(amounts)], ends[len(amounts) :], amounts, labels=names)


def _ends_in(graph: Graph, listed: Graph, what: str) -> tuple[Vector, Vector]:
    """A name that has no pair need not be a vertex."""
    is_used = np.zeros(listed.n, bool)
    is_used[listed.tails] = is_used[listed.heads] = True
    places = np.zeros(listed.n, np.int64)
    places[is_used] = graph.positions(listed.names[is_used].tolist(), f"vertex in the {what}:")
    return places[listed.tails], places[listed.heads]


def _listed(graph: Graph, rows: Any, width: int, what: str) -> list[Any]:
    try:
        rows = (
            rows
            if isinstance(rows, np.ndarray)
            else [None if isinstance(each, str) else tuple(each) for each in rows]
        )
        columns = list(rows.T if isinstance(rows, np.ndarray) and rows.ndim == 2 else zip(*rows, strict=True))
    except (TypeError, ValueError):
        columns = [None]
    if len(columns := columns or [[]] * width) != width:
        raise InputError(f"the {what} must be a table, or a list with {width} items in each entry")
    ends = (each if isinstance(each, np.ndarray) else as_objects(each) for each in columns[:2])
    return [*(graph.positions(each.tolist(), f"vertex in the {what}:") for each in ends), *columns[2:]]


def pairs_among(graph: Graph, given: Any) -> tuple[Vector, Vector, tuple[str, ...]]:
    """Positions, in the given order; and the notes on how they were read."""
    if (listed := _as_graph(graph, given, "pairs")) is not None:
        return *_ends_in(graph, listed, "pairs"), _notes_of(listed, "pairs")
    sources, sinks = _listed(graph, given, 2, "pairs")
    return sources, sinks, ()


def _notes_of(listed: Graph | None, what: str) -> tuple[str, ...]:
    notes = () if listed is None else map(Message, listed.notes)
    return tuple(f"the {what}: {each}" for each in notes if not each.options)


def trips_among(graph: Graph, given: Any) -> tuple[Vector, Vector, Vector, tuple[str, ...]]:
    """The positions of the origins and of the destinations, the amounts, and the notes."""
    trips: tuple[Any, ...]
    if hasattr(given, "iloc") and given.ndim == 1:
        given = given.to_dict()
    if isinstance(given, (str, os.PathLike)) and os.fspath(given).lower().endswith(".npy"):
        with contextlib.closing(Source.open(given)) as source, source.unpacking():
            given = np.load(source.seekable())
    if (listed := _as_graph(graph, given, "trips")) is not None:
        if listed.labels is None and listed.read_as.get("ends") == ["row", "column"]:
            ends = tuple(_places(graph, (listed.n, listed.n))[np.array([listed.tails, listed.heads])])
        else:
            ends = _ends_in(graph, listed, "trips")
        trips = *ends, np.where(listed.infinite_arcs(), np.inf, listed.weights_of())
    elif isinstance(given, Mapping):
        trips = *_listed(graph, given, 2, "trips"), list(given.values())
    elif hasattr(given, "tocoo") or hasattr(given, "__array__"):
        trips = _from_matrix(graph, given)
    else:
        rows = list(given) if hasattr(given, "__iter__") else [given]
        is_square = len(rows) == graph.n and all(
            np.shape(np.array(each, object)) == (graph.n,) for each in rows
        )
        if is_square and graph.n == 3:
            raise InputError("these trips could be a list or a matrix: give a mapping, or a numpy array")
        trips = _from_matrix(graph, rows) if is_square and rows else tuple(_listed(graph, rows, 3, "trips"))
    amounts = as_numbers(trips[2], "the trips").astype(np.float64)
    if not (is_sound := (amounts >= 0) & (amounts < np.inf)).all():
        origin, destination = (graph.name_of(each[is_sound.argmin()]) for each in trips[:2])
        raise InputError(f"the trips from {origin!r} to {destination!r} must be a number from 0 up")
    return trips[0], trips[1], amounts, _notes_of(listed, "trips")


def _places(graph: Graph, shape: tuple[int, ...]) -> Vector:
    """A matrix without names goes by position: among all vertices, or among the zones."""
    zones = np.flatnonzero(graph.zones) if graph.zones is not None else np.arange(graph.n)
    places = zones if shape == (len(zones),) * 2 else np.arange(graph.n)
    if shape != (len(places),) * 2:
        raise InputError(
            f"a matrix of trips needs a row and a column for each of the {graph.n:,} vertices, or each zone"
        )
    return places


def _from_matrix(graph: Graph, given: Any) -> tuple[Vector, Vector, Vector]:
    matrix: Any = given.tocoo() if hasattr(given, "tocoo") else as_numbers(given, "the trips", masked=0)
    places = _places(graph, matrix.shape)
    rows, columns = (matrix.row, matrix.col) if hasattr(matrix, "row") else nonzero_entries(matrix)[:2]
    return places[rows], places[columns], matrix.data if hasattr(matrix, "row") else matrix[rows, columns]
