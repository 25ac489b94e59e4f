"""Intersects rows 64 vertices at a time: the method for CPUs.

A row is packed into (word, mask) pairs. Renumbering by degree puts the hubs, which fill most rows, into the
same few words, so one AND and one popcount test many neighbours. Packing also drops repeats, with no sort.
Each thread marks one row in a bitmap of its own, which is small enough to stay in its cache.
"""

import numpy as np

from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.primitives.parallel import LANES_PER_PART, claim, is_worker, parts_for
from tpr.kernels.runtime.device import device
from tpr.kernels.runtime.keeping import rows_of
from tpr.kernels.runtime.language import Template, Value, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.tuning import tuning
from tpr.kernels.triangles.orient import TALLIES, Count, Oriented, orient


class Packed(Oriented):
    def declare(self) -> None:
        super().declare()
        self.word, self.mask = self.per_arc(np.int32, np.uint64)
        words = self.vertex_room // 64 + 16
        self.bitmap, self.bitmap_words = self.array(device.threads * words, np.uint64), self.constant(words)
        self.next_row, self.touched = self.scalars(2)


@cpu_kernel
def _pack(graph: Template, n: int, workers: int, threads: int, width: int) -> None:
    for i in range(threads * graph.bitmap_words[None]):
        graph.bitmap[i] = ti.u64(0)
    for i in range(workers * n):
        graph.cursor[i] = 0
    for lane in range(workers * LANES_PER_PART):
        worker = lane // LANES_PER_PART
        own, stripe = worker * graph.bitmap_words[None], worker * width
        while is_worker(lane) and stripe < n:
            for v in range(stripe, ti.min(stripe + width, n)):
                first, last = graph.row(v)
                end, distinct = first, first
                for slot in range(first, last):
                    w = graph.head[slot]
                    marked, bit = graph.bitmap[own + (w >> 6)], ti.u64(1) << ti.u64(w & 63)
                    graph.word[end] = w >> 6
                    end += ti.select(marked == 0, 1, 0)
                    graph.bitmap[own + (w >> 6)] = marked | bit
                    graph.head[slot] = v  # a repeat becomes a loop
                    if marked & bit == 0:
                        graph.head[distinct] = w
                        distinct += 1
                        claim(graph.cursor, worker * n + w)
                for slot in range(first, end):
                    graph.mask[slot] = graph.bitmap[own + graph.word[slot]]
                    graph.bitmap[own + graph.word[slot]] = ti.u64(0)
                graph.end[v], graph.simple_degree[v] = end, distinct - first
            stripe += workers * width
    for v in range(n):
        degree = graph.simple_degree[v]
        for worker in range(workers):
            degree += graph.cursor[worker * n + v]
            graph.cursor[worker * n + v] = 0
        graph.simple_degree[v] = degree


@ti.func
def _count_row(graph: Template, per_vertex: Template, u: int, own: int, hits: int, steps: Template) -> Value:
    first, last = graph.row(u)
    total = ti.i64(0)
    for slot in range(first, graph.end[u]):
        graph.bitmap[own + graph.word[slot]] = graph.mask[slot]
    for slot in range(first, last):
        v, triangles = graph.head[slot], 0
        if v == u:
            break
        theirs, their_end = graph.offset[v], graph.end[v]
        steps += their_end - theirs + 4
        for each in range(theirs, their_end):
            common = graph.bitmap[own + graph.word[each]] & graph.mask[each]
            triangles += ti.i32(ti.math.popcnt(common))
            if ti.static(per_vertex):
                while common != 0:
                    rest = common & (common - ti.u64(1))
                    bit = ti.i32(ti.math.popcnt((common ^ rest) - ti.u64(1)))
                    claim(graph.cursor, hits + (graph.word[each] << 6) + bit)
                    common = rest
        total += triangles
        if ti.static(per_vertex):
            graph.cursor[hits + v] = graph.cursor[hits + v] + triangles
    for slot in range(first, graph.end[u]):
        graph.bitmap[own + graph.word[slot]] = ti.u64(0)
    if ti.static(per_vertex):
        if total > 0:  # one atomic for each edge, not each triangle
            graph.corners[u] += total
            for slot in range(first, last):
                graph.corners[graph.head[slot]] += graph.cursor[hits + graph.head[slot]]
                graph.cursor[hits + graph.head[slot]] = 0
    return total


@cpu_kernel
def _count(graph: Template, per_vertex: Template, n: int, workers: int, ticket: int, budget: int) -> None:
    for lane in range(workers * LANES_PER_PART):
        worker, steps, total, touched = lane // LANES_PER_PART, 0, ti.i64(0), 0
        own = worker * graph.bitmap_words[None]
        while is_worker(lane) and steps < budget:
            begin = ti.atomic_add(graph.next_row[None], ticket)
            end = ti.min(begin + ticket, n)
            if begin >= n:
                break
            # Loading the neighbours' rows in one tight loop overlaps their cache misses.
            for slot in range(graph.offset[begin], graph.offset[end]):
                touched += graph.word[graph.offset[graph.head[slot]]]
            for u in range(begin, end):
                if graph.degree(u) > 1:
                    total += _count_row(graph, per_vertex, u, own, worker * n, steps)
        if is_worker(lane):
            graph.tally[worker & (TALLIES - 1)] += total
            graph.touched[None] = touched


def count(arcs: Arcs, per_vertex: bool, run: Run) -> Count:
    def build(graph: Packed) -> None:
        orient(graph, arcs)
        _pack(graph, arcs.n, graph.parts(arcs), device.threads, tuning.rows_per_stripe)

    (graph := rows_of(Packed, arcs, build)).reset(arcs.n, per_vertex)
    graph.write(next_row=0)
    # Per-vertex counts need a histogram for each worker.
    workers, remaining = graph.parts(arcs) if per_vertex else parts_for(arcs.m), arcs.n
    while remaining:
        _count(graph, per_vertex, arcs.n, workers, tuning.rows_per_ticket, 4 * tuning.slice)
        run.count(rounds=1)
        run.tick(remaining=(remaining := max(arcs.n - graph.read().next_row, 0)))
    return graph.result(arcs.n, per_vertex)
