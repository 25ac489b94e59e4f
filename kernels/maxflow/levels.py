"""Vertices by height, for highest-label push-relabel: who is active at each, and how many are there."""

import taichi as ti

from kernels.runtime.launch import kernel
from kernels.runtime.pool import Workspace
from kernels.runtime.types import Array, Template

# The solver's state. Heights below FLOOR are exact; COST is the work of the last window's search.
HIGHEST, ACTIVE, FLOOR, COST, PUSHES, RELABELS, RELABEL_WORK = range(7)
TOP, DEEPEST = range(2)
LONGEST_PATH = 8


class Levels(Workspace):
    def declare(self) -> None:
        self.current, self.next_active = self.per_vertex(ti.i32, ti.i32)
        self.first_active, self.population = self.per_vertex(ti.i32, ti.i32)  # valid up to TOP
        self.start = self.per_vertex(ti.i32)  # of each level in the search order, up to DEEPEST + 1
        self.old_height = self.per_vertex(ti.i32)
        self.bound = self.scalars()
        self.path = self.array(LONGEST_PATH + 1, ti.i32)

    @ti.func
    def open(self, level: int) -> None:
        """Make ready a level that is at most one above the top."""
        if level > self.bound[TOP]:
            self.bound[TOP] = level
            self.first_active[level], self.population[level] = -1, 0

    @ti.func
    def add(self, level: int, vertices: int) -> None:
        self.population[level] = self.population[level] + vertices

    @ti.func
    def activate(self, v: int, level: int) -> None:
        self.next_active[v] = self.first_active[level]
        self.first_active[level] = v

    @ti.func
    def start_of(self, level: int) -> int:
        return self.start[ti.min(level, self.bound[DEEPEST] + 1)]

    @ti.func
    def move_start(self, level: int, position: int) -> None:
        """Begin a level, at most one above the deepest, here; it ends where it did."""
        if level > self.bound[DEEPEST]:
            self.start[level + 1] = self.start[level]
            self.bound[DEEPEST] = level
        self.start[level] = position


@kernel
def fill_levels(net: Template, search: Template, levels: Template, reached: int, state: Array) -> None:
    """Sort in the vertices that an exact search reached."""
    highest, active, level, i = -1, 0, -1, 0
    levels.bound[TOP] = -1
    while i < reached:
        v = search.order[i]
        if net.height[v] > level:
            level += 1
            levels.open(level)
            levels.start[level] = i
        levels.add(level, 1)
        levels.current[v] = net.offset[v]
        if net.excess[v] > 0:
            levels.activate(v, level)
            highest = level
            active += 1
        i += 1
    levels.bound[DEEPEST] = level
    levels.start[level + 1] = reached
    state[HIGHEST], state[ACTIVE], state[FLOOR] = highest, active, level + 1
