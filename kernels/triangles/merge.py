"""A thread for each edge merges the sorted rows of its ends. Edges, unlike vertices, are of like weight."""

from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.runtime.device import device
from tpr.kernels.runtime.language import Template, ti
from tpr.kernels.runtime.launch import kernel
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.tuning import tuning
from tpr.kernels.triangles import sorted_rows
from tpr.kernels.triangles.orient import Count


@kernel
def _intersect(graph: Template, per_vertex: Template, serial: Template, begin: int, end: int) -> None:
    ti.loop_config(serialize=serial)
    for slot in range(begin, end):
        u = graph.tail[slot]
        if u >= 0:
            v = graph.head[slot]
            mine, theirs, triangles = slot + 1, graph.offset[v], 0
            my_end, their_end = graph.end[u], graph.end[v]
            while mine < my_end and theirs < their_end:
                a, b = graph.head[mine], graph.head[theirs]
                triangles += ti.select(a == b, 1, 0)
                if ti.static(per_vertex):
                    if a == b:
                        graph.corners[a] += 1
                mine += ti.select(a <= b, 1, 0)
                theirs += ti.select(b <= a, 1, 0)
            graph.record(u, v, triangles, per_vertex)


def count(arcs: Arcs, per_vertex: bool, run: Run, serial: bool = False) -> Count:
    graph = sorted_rows.build(arcs, per_vertex, run)
    edges_per_launch = tuning.edges_per_launch * (1 if device.is_cpu or device.is_software else 32)
    for begin in range(0, arcs.m, edges_per_launch):
        end = min(begin + edges_per_launch, arcs.m)
        _intersect(graph, per_vertex, serial, begin, end)
        run.count(rounds=1)
        run.tick(remaining=arcs.m - end)
    return graph.result(arcs.n, per_vertex)
