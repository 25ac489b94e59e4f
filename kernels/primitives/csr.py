"""Compressed rows built by counting sort: count, scan, scatter. No comparison sort.

On the CPU each thread counts its share of the arcs in a histogram of its own, so nothing is atomic and
a row keeps the input's order.
"""

from typing import Any

import numpy as np

from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.primitives.parallel import claim, lanes, parts_for, share, weight_of
from tpr.kernels.primitives.partition import is_worthwhile, partition
from tpr.kernels.primitives.scan import scan_rows
from tpr.kernels.primitives.vectors import vectorised
from tpr.kernels.runtime.device import UnsupportedError, device
from tpr.kernels.runtime.language import Input, Template, Value, Vector, ti
from tpr.kernels.runtime.launch import cpu_kernel, kernel
from tpr.kernels.runtime.workspace import Field, Workspace

_CHUNK = 256  # arcs


class RowsByOffset(Workspace):
    """Vertex v has the slots from `offset[v]` up to `offset[v + 1]`. Subclasses declare that field."""

    offset: Any

    @ti.func
    def row(self, v: int) -> Value:
        return self.offset[v], self.offset[v + 1]

    @ti.func
    def degree(self, v: int) -> int:
        return self.offset[v + 1] - self.offset[v]


class Rows(RowsByOffset):
    """Arcs grouped by tail. Subclasses change which row an arc joins, and what is stored of it."""

    may_copy_arcs = True
    is_weighted = False

    def declare(self) -> None:
        self.offset = self.per_vertex(np.int32)
        self.declare_cursors()
        self.head = self.per_arc(np.int32)

    def declare_cursors(self) -> None:
        most = max(4 * self.vertex_room, self.arc_room)
        threads = device.threads if device.is_cpu else 1
        self.cursor_room = min(threads * self.vertex_room, most, 2**31 - 1)
        self.cursor = self.array(self.cursor_room, np.int32)

    def parts(self, arcs: Arcs) -> int:
        """As many histograms as there are threads, while they are small beside the graph."""
        affordable = min(self.cursor_room, max(4 * arcs.n, arcs.m)) // max(arcs.n, 1)
        return max(1, min(parts_for(arcs.m), affordable))

    @ti.func
    def row_of(self, tail: int, head: int) -> int:
        """A negative row leaves the arc out."""
        return tail

    @ti.func
    def store(self, slot: int, tail: int, head: int, weight: Value) -> None:
        self.head[slot] = head

    @ti.func
    def note_slot(self, arc: int, slot: int) -> None:
        """Hears each arc's slot, or -1 for one left out; unless `may_copy_arcs`."""


@ti.func
def _count_rows(rows: Template, n: int, m: int, parts: int, tails: Template, heads: Template) -> None:
    for i in range(parts * n):
        rows.cursor[i] = 0
    for lane in range(lanes(m, parts)):
        part, begin, end = share(lane, m, parts)
        for arc in range(begin, end):
            row = rows.row_of(tails[arc], heads[arc])
            if row >= 0:
                claim(rows.cursor, part * n + row)
    scan_rows(rows.offset, rows.cursor, n, parts)


@ti.func
def _place(rows: Template, histogram: int, tail: int, head: int, weight: Value) -> int:
    row, slot = rows.row_of(tail, head), -1
    if row >= 0:
        slot = claim(rows.cursor, histogram + row)
        rows.store(slot, tail, head, weight)
    return slot


@kernel
def _group(rows: Template, n: int, m: int, parts: int, tails: Input, heads: Input, weights: Input) -> None:
    _count_rows(rows, n, m, parts, tails, heads)
    for lane in range(lanes(m, parts)):
        part, begin, end = share(lane, m, parts)
        for arc in range(begin, end):
            slot = _place(rows, part * n, tails[arc], heads[arc], weight_of(weights, arc))
            rows.note_slot(arc, slot)


@cpu_kernel
def _group_copy(rows: Template, copy: Template, n: int, m: int, parts: int) -> None:
    _count_rows(rows, n, m, parts, copy.tail, copy.head)
    for lane in range(lanes(m, parts)):
        part, begin, end = share(lane, m, parts)
        for arc in range(begin, end):
            _place(rows, part * n, copy.tail[arc], copy.head[arc], copy.weight_of(arc))


@cpu_kernel
def _take_sorted(
    rows: Template, n: int, m: int, parts: int, tails: Input, heads: Input, weights: Input
) -> None:
    """If the arcs are sorted by tail, as a matrix's and most files' are. Else `offset[n]` is -1."""
    start, falls = 1, False
    while (start < m) & (not falls):
        for arc in range(start, ti.min(start + _CHUNK, m)):
            vectorised()
            falls |= tails[arc] < tails[arc - 1]
        start += _CHUNK
    rows.offset[n] = -1
    if not falls:
        for v in range(n + 1):
            rows.offset[v] = 0
        for arc in range(m):
            rows.offset[tails[arc] + 1] = arc + 1
        end = 0
        for v in range(n + 1):
            end = ti.max(end, rows.offset[v])
            rows.offset[v] = end
    for lane in range(lanes(m, parts) * ti.select(falls, 0, 1)):
        _, begin, stop = share(lane, m, parts)
        for arc in range(begin, stop):
            rows.store(arc, tails[arc], heads[arc], weight_of(weights, arc))


def group(rows: Rows, arcs: Arcs) -> None:
    """Fill `rows`."""
    if device.is_cpu and type(rows).row_of is Rows.row_of and rows.may_copy_arcs:
        _take_sorted(rows, arcs.n, arcs.m, parts_for(arcs.m), *arcs.columns)
        if rows.offset.at(arcs.n) >= 0:
            return
    if device.is_cpu and rows.may_copy_arcs and is_worthwhile(arcs):
        _group_copy(rows, partition(rows, arcs), arcs.n, arcs.m, rows.parts(arcs))
    else:
        _group(rows, arcs.n, arcs.m, rows.parts(arcs), *arcs.columns)


@kernel
def _add_ends(rows: Template, n: int, m: int, parts: int, ends: Input, afresh: int) -> None:
    for i in range(parts * n * afresh):
        rows.cursor[i] = 0
    for lane in range(lanes(m, parts)):
        part, begin, end = share(lane, m, parts)
        for arc in range(begin, end):
            claim(rows.cursor, part * n + ends[arc])


@kernel
def _sum_ends(rows: Template, n: int, parts: int) -> None:
    for v in range(n):
        total = 0
        for part in range(parts):
            total += rows.cursor[part * n + v]
        rows.note_ends(v, total)


def count_ends(rows: Rows, arcs: Arcs, *ends: Vector) -> None:
    """Tell `rows.note_ends(v, count)` how often each vertex stands in these arrays. It uses the cursors."""
    for index, each in enumerate(ends):
        _add_ends(rows, arcs.n, arcs.m, rows.parts(arcs), each, int(index == 0))
    _sum_ends(rows, arcs.n, rows.parts(arcs))


def check_rows(offset: Field, n: int, vulkan_limit: int = 12_000) -> None:
    """Software Vulkan silently ends a thread's loops after 65,535 iterations, so refuse long rows there.

    The default suits a thread that reads its row a few times.
    """
    if device.is_software and n:
        longest = int(np.diff(offset.download(n + 1)).max())
        if longest > vulkan_limit:
            raise UnsupportedError(
                f"a vertex has {longest:,} arcs, and this method's limit on software Vulkan is "
                f"{vulkan_limit:,} because the driver cuts long loops short; use the cpu or cuda arch"
            )
