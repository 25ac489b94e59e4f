"""A block of threads for each row. They read its neighbours' rows together, and look up each entry.

On a GPU the row waits in shared memory, a tile at a time if it is longer. On the CPU a block is one thread.
"""

from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.primitives.csr import check_rows
from tpr.kernels.runtime.device import device
from tpr.kernels.runtime.language import Template, ti
from tpr.kernels.runtime.launch import kernel
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.tuning import tuning
from tpr.kernels.triangles import sorted_rows
from tpr.kernels.triangles.orient import Count

TILE = 128


@ti.func
def _search_tile(
    graph: Template, per_vertex: Template, tile: Template, low: int, high: int, u: int, lane: int, stride: int
) -> None:
    """Count the triangles of u whose last corner is in tile[low:high]."""
    greatest = tile[high - 1]
    for slot in range(graph.offset[u], graph.end[u]):
        v, triangles = graph.head[slot], 0
        theirs = graph.offset[v] + lane
        while theirs < graph.end[v] and graph.head[theirs] <= greatest:
            w, left, right = graph.head[theirs], low, high - 1
            while left < right:
                middle = left + ((right - left) >> 1)
                if tile[middle] < w:
                    left = middle + 1
                else:
                    right = middle
            if tile[left] == w:
                triangles += 1
                if ti.static(per_vertex):
                    graph.corners[w] += 1
            theirs += stride
        graph.record(u, v, triangles, per_vertex)


@kernel
def _count_rows(graph: Template, per_vertex: Template, begin: int, end: int) -> None:
    if ti.static(device.is_cpu):
        for u in range(begin, end):
            if graph.end[u] > graph.offset[u]:
                _search_tile(graph, per_vertex, graph.head, graph.offset[u], graph.end[u], u, 0, 1)
    else:
        block = ti.static(device.tile)
        ti.loop_config(block_dim=block)
        for thread in range((end - begin) * block):
            tile = ti.simt.block.SharedArray((TILE,), ti.i32)
            u, lane = begin + thread // block, thread % block
            first = graph.offset[u]
            while first < graph.end[u]:
                length = ti.min(TILE, graph.end[u] - first)
                for part in ti.static(range(TILE // block)):
                    if part * block + lane < length:
                        tile[part * block + lane] = graph.head[first + part * block + lane]
                ti.simt.block.sync()
                _search_tile(graph, per_vertex, tile, 0, length, u, lane, block)
                ti.simt.block.sync()
                first += TILE


def count(arcs: Arcs, per_vertex: bool, run: Run) -> Count:
    graph = sorted_rows.build(arcs, per_vertex, run)
    check_rows(graph.offset, arcs.n, TILE + 32)
    rows_per_launch = tuning.rows_per_launch * (1 if device.is_cpu or device.is_software else 128)
    for begin in range(0, arcs.n, rows_per_launch):
        end = min(begin + rows_per_launch, arcs.n)
        _count_rows(graph, per_vertex, begin, end)
        run.count(rounds=1)
        run.tick(remaining=arcs.n - end)
    return graph.result(arcs.n, per_vertex)
