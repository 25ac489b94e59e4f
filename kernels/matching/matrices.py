"""Matches the rows and columns of a sparse matrix, and reads off the pairs and the cover."""

import functools
from typing import NamedTuple

import numpy as np

from tpr.kernels.matching import double_push
from tpr.kernels.matching.double_push import DEAD, FREE, Partners
from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.primitives.csr import Rows, group
from tpr.kernels.primitives.parallel import claim, lanes, parts_for, share
from tpr.kernels.primitives.scan import scan_rows
from tpr.kernels.runtime.language import Array, Input, Output, Template, Vector, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.workspace import acquire

_PROBES = 32
_LONG_ROW = 32  # entries, beside which it costs nothing to sort the rows


class Compressed(NamedTuple):
    """Contiguous int32 arrays, checked."""

    offsets: Vector
    columns: Vector


class Matched(NamedTuple):
    pairs: Vector
    cover_rows: Vector
    cover_columns: Vector


class Columns(Rows):
    """Entries by column."""


@cpu_kernel
def _transpose(rows: Template, columns: Template, height: int, width: int, parts: int) -> None:
    for i in range(parts * width):
        columns.cursor[i] = 0
    for lane in range(lanes(height, parts)):
        part, begin, end = share(lane, height, parts)
        for slot in range(rows.offset[begin], rows.offset[end]):
            claim(columns.cursor, part * width + rows.head[slot])
    scan_rows(columns.offset, columns.cursor, width, parts)
    for lane in range(lanes(height, parts)):
        part, begin, end = share(lane, height, parts)
        for row in range(begin, end):
            for slot in range(rows.offset[row], rows.offset[row + 1]):
                columns.head[claim(columns.cursor, part * width + rows.head[slot])] = row


@cpu_kernel
def _copy(rows: Template, height: int, entries: int, parts: int, offsets: Input, columns: Input) -> None:
    for lane in range(lanes(height + 1, parts)):
        _, begin, end = share(lane, height + 1, parts)
        for row in range(begin, end):
            rows.offset[row] = offsets[row]
        _, begin, end = share(lane, entries, parts)
        for slot in range(begin, end):
            rows.head[slot] = columns[slot]


@ti.func
def _on_diagonal(rows: Template, row: int) -> int:
    column = FREE
    for slot in range(rows.offset[row], rows.offset[row + 1]):
        column = ti.select(rows.head[slot] == row, row, column)
    return column


@cpu_kernel
def _take_diagonal(rows: Template, partners: Template, height: int, width: int, parts: int) -> None:
    """Many matrices come with most of a matching there. Queues the other rows that have entries."""
    probe, found = 0, 0
    while probe < height:
        found += ti.select(_on_diagonal(rows, probe) == FREE, -2, 1)  # stray entries only mislead
        probe += height // _PROBES + 1
    for lane in range(lanes(height, parts)):
        _, begin, end = share(lane, height, parts)
        for row in range(begin, end):
            partners.column_of[row] = FREE
        for row in range(begin, ti.select(found > 0, end, begin)):
            partners.column_of[row] = _on_diagonal(rows, row)
    for lane in range(lanes(width, parts)):
        _, begin, end = share(lane, width, parts)
        for column in range(begin, end):
            row = partners.column_of[column] if column < height else FREE
            partners.row_of[column], partners.label[column] = row, ti.select(row == FREE, 0, 1)
    i, queued = 0, 0
    while i < height:
        partners.queue[queued] = i
        queued += ti.select((partners.column_of[i] == FREE) & (rows.degree(i) > 0), 1, 0)
        i += 1
    partners.queued[None] = queued


@cpu_kernel
def _read_pairs(partners: Template, height: int, pairs: Output) -> None:
    """Leaves their number in `queued`."""
    row, size = 0, 0
    while row < height:
        pairs[2 * size], pairs[2 * size + 1] = row, partners.column_of[row]
        size += ti.select(partners.column_of[row] == FREE, 0, 1)
        row += 1
    partners.queued[None] = size


@cpu_kernel
def _look_for_a_gain(rows: Template, partners: Template, seen: Array) -> None:
    """Marks the columns that the queued rows lead to, until one is free. Then `pushes` is 1."""
    start, at, end, found = 0, 0, 0, 0
    while found == 0 and (at < end or start < partners.queued[None]):
        if at == end:
            partners.order[0], at, end, start = partners.queue[start], 0, 1, start + 1
        first, last = rows.row(partners.order[at])
        at += 1
        for slot in range(first, last):
            column = rows.head[slot]
            if seen[column] == 0:
                seen[column], partners.order[end] = ti.u8(1), partners.row_of[column]
                found |= ti.select(partners.row_of[column] == FREE, 1, 0)
                end += ti.select(partners.row_of[column] == FREE, 0, 1)
    partners.pushes[None] = found


def _dead_ends(rows: Rows, partners: Partners, width: int) -> Vector | None:
    """If the greedy start is maximum already, the columns that prove it. That needs no transpose."""
    if not ((state := partners.read()).queued and state.free_columns):
        return None
    _look_for_a_gain(rows, partners, seen := np.zeros(width, np.uint8))
    return None if partners.read().pushes else seen.view(bool)


def _shortest_first(rows: Rows, partners: Partners, height: int) -> None:
    """The rows with the least choice choose first."""
    queue = partners.queue.download(partners.read().queued)
    lengths = np.diff(rows.offset.download(height + 1))
    partners.queue.upload(queue[np.argsort(lengths[queue], kind="stable")])


def maximum_matching(entries: Compressed | Arcs, height: int, width: int, run: Run) -> Matched:
    n, m = max(height, width), entries.m if isinstance(entries, Arcs) else len(entries.columns)
    with run.phase("build"):
        rows = acquire(Rows, n, m)
        if isinstance(entries, Arcs):
            group(rows, entries)
        else:
            _copy(rows, height, m, parts_for(m), *entries)

    @functools.cache
    def by_column() -> Columns:
        columns = acquire(Columns, n, m)
        _transpose(rows, columns, height, width, min(parts_for(m), columns.cursor_room // width))
        return columns

    _take_diagonal(rows, partners := acquire(Partners, n), height, width, parts_for(m))
    if m > _LONG_ROW * height:
        _shortest_first(rows, partners, height)
    double_push.take_greedily(rows, partners, width)
    is_dead = _dead_ends(rows, partners, width)
    has_every_row = is_dead is None and double_push.match(rows, by_column, partners, height, width, m, run)
    _read_pairs(partners, height, room := np.empty(2 * min(height, width) + 2, np.int32))
    pairs, none = room[: 2 * partners.read().queued].reshape(-1, 2), np.empty(0, np.intp)
    if len(pairs) == width:
        return Matched(pairs, none, np.arange(width))
    if has_every_row:
        return Matched(pairs, pairs[:, 0].astype(np.intp), none)
    # König: a pair is covered by its row if that leads to a free column, and else by its column.
    if is_dead is None:
        double_push.relabel(by_column(), partners, width, run)
        is_dead = partners.label.download(width) == DEAD
    return Matched(pairs, pairs[:, 0][~is_dead[pairs[:, 1]]].astype(np.intp), np.flatnonzero(is_dead))
