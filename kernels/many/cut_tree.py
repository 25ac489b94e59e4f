"""Gomory and Hu's tree, by Gusfield's method: n - 1 flows in the network as it is.

The threads find the cuts between several vertices and their parents at once. A cut counts if its vertex still
has that parent when its turn comes. The heaviest vertices go first, so a cut's small side is seldom the
parent's, and few parents change.
"""

from collections.abc import Callable

import numpy as np

from tpr.kernels.many.flows import HARD, MOST, Jobs, Network
from tpr.kernels.many.roads import TooLongError
from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.runtime.language import Array, Input, Vector, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.run import Run

_MOST_AT_ONCE = 32  # for each thread
_MOST_LISTED = 1 << 26  # vertices of their sides


@cpu_kernel
def _commit(
    sources: Input, sinks: Input, values: Array, sides: Input, marks: Array, parents: Array, weights: Array
) -> None:
    """Leaves HARD as the value of each that must be found again."""
    job, n = 0, parents.shape[0]
    while job < sources.shape[0]:
        s, t, first = sources[job], sinks[job], job * (n + 1) + 1
        size, has_source = ti.abs(sides[first - 1]), sides[first - 1] > 0
        if parents[s] == t:
            for i in range(size):
                marks[sides[first + i]] = s
            above = parents[t]
            for i in range(ti.select(has_source, size, n)):
                v = sides[first + i] if has_source else i
                if (parents[v] == t) & (v != s) & ((marks[v] == s) == has_source):
                    parents[v] = s
            weights[s] = values[job]
            if (marks[above] == s) == has_source:
                parents[s], parents[t], weights[s], weights[t] = above, s, weights[t], values[job]
        else:
            values[job] = HARD
        job += 1


def grow(arcs: Arcs, run: Run, solve: Callable[[Arcs, int], tuple[int, Vector]]) -> tuple[Vector, Vector]:
    """Each vertex's parent, and the flow between the two. The root is its own parent.

    The arcs are both ways of each edge. `solve` gives a hard flow's value, and its sink side.
    """
    n, network = arcs.n, Network(arcs, None, run)
    order = np.argsort(-np.bincount(arcs.tails, network.rooms[:, 0], n), kind="stable").astype(np.int32)
    parents, weights, marks = np.repeat(order[:1], n), np.zeros(n, np.int64), np.full(n, -1, np.int32)
    most = max(min(_MOST_AT_ONCE * network.workers, _MOST_LISTED // (n + 1)), 1) if network.workers > 1 else 8
    sides, done, count = np.empty((most, n + 1), np.int32), 1, 1
    while done < n:
        sources = order[done : done + count].copy()
        jobs = Jobs(sources, parents[sources], np.full(len(sources), MOST))
        values = network.solve(jobs, sides.ravel())
        for job in np.flatnonzero(values == HARD).tolist():
            values[job], is_beyond = solve(network.residual(jobs, job), jobs.sinks[job])
            side = np.flatnonzero(~is_beyond[:n])
            sides[job, : len(side) + 1] = np.r_[len(side), side]
        if values.max() == MOST:
            raise TooLongError
        _commit(sources, jobs.sinks, values, sides.ravel(), marks, parents, weights)
        again = sources[values == HARD]
        done += len(sources) - len(again)
        order[done : done + len(again)] = again
        count = min(max(2 * (len(sources) - 2 * len(again)), network.workers), most)
        run.tick(remaining=n - done)
    return parents, weights
