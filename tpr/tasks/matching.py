"""Maximum bipartite matching, and the minimum vertex cover that proves it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tpr.arrays import Vector, as_numbers, nonzero_entries
from tpr.errors import InputError
from tpr.graph import Graph, check_size
from tpr.results import ProgressCallback, Result, common_fields
from tpr.tasks.maxflow import max_flow


@dataclass(frozen=True, kw_only=True, eq=False)
class Matching(Result):
    size: int
    pairs: Vector  # a row (row, column) for each, by row
    cover_rows: Vector  # these rows and these columns, `size` in all, touch every entry
    cover_columns: Vector


def bipartite_matching(
    matrix: Any,
    *,
    method: str = "auto",
    verify: bool = False,
    progress: ProgressCallback | None = None,
    timeout: float | None = None,
) -> Matching:
    """Match rows to columns through a sparse matrix's stored entries, or an array's non-zero ones."""
    entries = matrix.tocoo() if hasattr(matrix, "tocoo") else as_numbers(matrix, "the matrix")
    if len(entries.shape) != 2:
        raise InputError(f"the matrix must have two dimensions, but has shape {entries.shape}")
    rows, columns = (
        nonzero_entries(entries) if isinstance(entries, np.ndarray) else (entries.row, entries.col)
    )
    height, width = map(int, entries.shape)
    source, sink = height + width, height + width + 1
    check_size(sink + 1, len(rows) + source)
    graph = Graph.from_edges(
        np.concatenate([rows, np.full(height, source), np.arange(height, source)], dtype=np.int32),
        np.concatenate([columns + height, np.arange(height), np.full(width, sink)], dtype=np.int32),
        # An entry's arc is never full, so a minimum cut holds only terminal arcs: the cover.
        np.repeat(np.array([2, 1], np.int32), [len(rows), source]),
        n=sink + 1,
    )
    flow = max_flow(
        graph, source, sink, True, method=method, verify=verify, progress=progress, timeout=timeout
    )
    assert flow.flows is not None
    used = np.flatnonzero(flow.flows[: len(rows)])
    used = used[np.argsort(rows[used], kind="stable")]
    return Matching(
        size=flow.value,
        pairs=np.column_stack([rows[used], columns[used]]),
        cover_rows=np.flatnonzero(flow.sink_side[:height]),
        cover_columns=np.flatnonzero(~flow.sink_side[height:source]),
        **common_fields(flow),
    )
