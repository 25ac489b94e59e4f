"""Walks along links from vertex to vertex, such as predecessors. -1 ends a chain."""

import numpy as np
import taichi as ti

from kernels.runtime.device import device
from kernels.runtime.launch import kernel
from kernels.runtime.pool import Workspace, acquire
from kernels.runtime.run import SLICE
from kernels.runtime.types import Array, Field, Template, Vector


class Jumps(Workspace):
    def declare(self) -> None:
        self.jump = self.per_vertex(ti.i32)


@kernel
def _walk(links: Array, first: int, budget: int, chain: Array, state: Array) -> None:
    v, length = state[0], state[1]
    stop = length + budget
    while v >= 0 and length < stop:
        chain[length] = v
        length += 1
        v = ti.select(links[v] == first, -1, links[v])
    state[0], state[1] = v, length


def follow(links: Vector, first: int) -> Vector:
    """The vertices from `first` until the chain ends or comes back to it."""
    chain, state = np.empty(len(links), np.int32), np.array([first, 0], np.int32)
    budget = 1 << 15 if device.arch == "vulkan" else SLICE
    while state[0] >= 0 and state[1] < len(links):
        _walk(links, first, min(budget, len(links) - int(state[1])), chain, state)
    return chain[: state[1]].copy()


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
def _any_landing(jumps: Template, n: int, found: Array) -> None:
    for v in range(n):
        if jumps.jump[v] > found[0]:
            ti.atomic_max(found[0], jumps.jump[v])


def find_cycle(links: Field, n: int) -> int | None:
    """A vertex on a cycle of links, by pointer doubling: a jump of n links can only land on one."""
    jumps, found = acquire(Jumps, n), np.full(1, -1, np.int32)
    _copy(jumps, links, n)
    for _ in range(n.bit_length()):
        _double(jumps, n)
    _any_landing(jumps, n, found)
    return int(found[0]) if found[0] >= 0 else None
