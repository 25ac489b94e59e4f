"""Walks along links from vertex to vertex, such as predecessors. -1 ends a chain."""

import numpy as np

from tpr.kernels.primitives.arcs import frozen
from tpr.kernels.runtime.device import device
from tpr.kernels.runtime.language import Input, Template, Vector, ti
from tpr.kernels.runtime.launch import kernel
from tpr.kernels.runtime.tuning import tuning
from tpr.kernels.runtime.workspace import Field, Workspace, acquire


class Jumps(Workspace):
    def declare(self) -> None:
        self.jump = self.per_vertex(np.int32)
        self.landing = self.scalar()


class Walk(Workspace):
    def declare(self) -> None:
        self.chain: Field = self.per_vertex(np.int32)
        self.vertex, self.length = self.scalars(2)


@kernel
def _walk(walk: Template, links: Input, first: int, stop: int) -> None:
    v, length = walk.vertex[None], walk.length[None]
    while v >= 0 and length < stop:
        walk.chain[length] = v
        length += 1
        v = ti.select(links[v] == first, -1, links[v])
    walk.vertex[None], walk.length[None] = v, length


def follow(links: Vector, first: int) -> Vector:
    """The vertices from `first` until the chain ends or comes back to it."""
    walk, links = acquire(Walk, len(links)), frozen(links)
    walk.write(vertex=first, length=0)
    budget = min(tuning.slice, 1 << 15) if device.is_software else tuning.slice
    while (state := walk.read()).vertex >= 0 and state.length < len(links):
        _walk(walk, links, first, min(state.length + budget, len(links)))
    return walk.chain.download(state.length)


@kernel
def _copy(jumps: Template, links: Template, n: int) -> None:
    for v in range(n):
        jumps.jump[v] = links[v]


@kernel
def _double(jumps: Template, n: int) -> None:
    for v in range(n):
        landing = jumps.jump[v]
        if landing >= 0:
            jumps.jump[v] = jumps.jump[landing]  # a race only makes the jump longer


@kernel
def _any_landing(jumps: Template, n: int) -> None:
    jumps.landing[None] = -1
    for v in range(n):
        if jumps.jump[v] > jumps.landing[None]:
            ti.atomic_max(jumps.landing[None], jumps.jump[v])


def find_cycle(links: Field, n: int) -> int | None:
    """A vertex on a cycle of links, by pointer doubling: a jump of n links can only land on one."""
    jumps = acquire(Jumps, n)
    _copy(jumps, links, n)
    for _ in range(n.bit_length()):
        _double(jumps, n)
    _any_landing(jumps, n)
    return landing if (landing := jumps.read().landing) >= 0 else None
