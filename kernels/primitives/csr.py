"""Compressed rows built by counting sort: count, scan, scatter. No comparison sort.

On the CPU each thread counts its share of the arcs in a histogram of its own, so nothing is atomic and
a row keeps the input's order.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import taichi as ti

from kernels.primitives.parallel import claim, download, lanes, parts_for, share
from kernels.primitives.partition import is_worthwhile, partition
from kernels.primitives.scan import scan_rows
from kernels.runtime.device import UnsupportedError, device
from kernels.runtime.launch import kernel
from kernels.runtime.pool import Workspace
from kernels.runtime.types import Array, Field, Template, Value, Vector

_NO_POSITIONS = np.zeros(1, np.int32)
_UNIT_WEIGHT = np.ones(1, np.int32)


@dataclass(frozen=True)
class Arcs:
    """A graph as kernels take it: contiguous int32 ends, and int32, int64 or float64 weights."""

    n: int
    tails: Vector
    heads: Vector
    weights: Vector | None = None  # None: every weight is 1

    @property
    def m(self) -> int:
        return len(self.tails)

    @property
    def value_type(self) -> Any:
        return self.weight_array.dtype

    @property
    def weight_array(self) -> Vector:
        """Index it with `arc * weight_step`."""
        return _UNIT_WEIGHT if self.weights is None else self.weights

    @property
    def weight_step(self) -> int:
        return int(self.weights is not None)

    def has_negative_weight(self) -> bool:
        return bool(self.weight_array.min(initial=0) < 0)

    def reversed(self) -> "Arcs":
        return Arcs(self.n, self.heads, self.tails, self.weights)


class Rows(Workspace):
    """Arcs grouped by tail. Subclasses change which row an arc joins, and what is stored of it."""

    may_copy_arcs = True
    spare_arcs: list[Vector] | None = None  # room for that copy

    def declare(self) -> None:
        self.offset = self.per_vertex(ti.i32)
        self.declare_cursors()
        self.head = self.per_arc(ti.i32)

    def declare_cursors(self) -> None:
        most = max(4 * self.vertex_room, self.arc_room)
        threads = device.threads if device.is_cpu else 1
        self.cursor_room = min(threads * self.vertex_room, most, 2**31 - 1)
        self.cursor = self.array(self.cursor_room, ti.i32)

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
    def row(self, v: int) -> Value:
        return self.offset[v], self.offset[v + 1]

    @ti.func
    def degree(self, v: int) -> int:
        return self.offset[v + 1] - self.offset[v]


@kernel
def _group(
    rows: Template,
    n: int,
    m: int,
    parts: int,
    tails: Array,
    heads: Array,
    weights: Array,
    weight_step: int,
    positions: Array,
    keep_positions: int,
) -> None:
    for i in range(parts * n):
        rows.cursor[i] = 0
    for lane in range(lanes(m, parts)):
        part, begin, end = share(lane, m, parts)
        for arc in range(begin, end):
            row = rows.row_of(tails[arc], heads[arc])
            if row >= 0:
                claim(rows.cursor, part * n + row)
    scan_rows(rows.offset, rows.cursor, n, parts)
    for lane in range(lanes(m, parts)):
        part, begin, end = share(lane, m, parts)
        for arc in range(begin, end):
            tail, head = tails[arc], heads[arc]
            row = rows.row_of(tail, head)
            slot = -1
            if row >= 0:
                slot = claim(rows.cursor, part * n + row)
                rows.store(slot, tail, head, weights[arc * weight_step])
            if keep_positions:
                positions[arc] = slot


def group(rows: Rows, arcs: Arcs, positions: Vector | None = None) -> None:
    """Fill `rows`. `positions`, if given, receives each arc's slot, or -1 for one left out."""
    columns = [arcs.tails, arcs.heads, arcs.weight_array]
    if device.is_cpu and rows.may_copy_arcs and positions is None and is_worthwhile(arcs.n, arcs.tails):
        columns = partition(rows, arcs.n, arcs.tails, arcs.heads, arcs.weight_array, arcs.weight_step)
    _group(
        rows,
        arcs.n,
        arcs.m,
        rows.parts(arcs),
        *columns,
        arcs.weight_step,
        _NO_POSITIONS if positions is None else positions,
        int(positions is not None),
    )


@kernel
def _histogram(rows: Template, n: int, m: int, parts: int, ends: Array, totals: Array) -> None:
    for i in range(parts * n):
        rows.cursor[i] = 0
    for lane in range(lanes(m, parts)):
        part, begin, end = share(lane, m, parts)
        for arc in range(begin, end):
            claim(rows.cursor, part * n + ends[arc])
    for v in range(n):
        total = totals[v]
        for part in range(parts):
            total += rows.cursor[part * n + v]
        totals[v] = total


def count_ends(rows: Rows, arcs: Arcs, *ends: Vector) -> Vector:
    """How often each vertex stands in these arrays of arc ends. Only the cursors of `rows` are used."""
    totals = np.zeros(arcs.n, np.int32)
    for each in ends:
        _histogram(rows, arcs.n, arcs.m, rows.parts(arcs), each, totals)
    return totals


def check_rows(offset: Field, n: int, vulkan_limit: int = 12_000) -> None:
    """Software Vulkan silently ends a thread's loops after 65,535 iterations, so refuse long rows there.

    The default suits a thread that reads its row a few times.
    """
    if device.arch == "vulkan" and n:
        longest = int(np.diff(download(offset, n + 1)).max())
        if longest > vulkan_limit:
            raise UnsupportedError(
                f"a vertex has {longest:,} arcs, and this method's limit on Vulkan is {vulkan_limit:,} "
                "because some drivers cut long loops short; use the cpu or cuda arch"
            )
