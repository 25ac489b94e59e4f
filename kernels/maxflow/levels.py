"""Vertices by height, for highest-label push-relabel: who is active at each, and how many are there."""

import numpy as np

from tpr.kernels.runtime.language import Template, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.workspace import Workspace

LONGEST_PATH = 8


class Levels(Workspace):
    def declare(self) -> None:
        self.gained = self.scalar(np.float64)  # by the last launch
        self.current, self.next_active = self.per_vertex(np.int32, np.int32)
        self.first_active, self.population = self.per_vertex(np.int32, np.int32)  # valid up to `top`
        self.start = self.per_vertex(np.int32)  # of each level in the search order, up to `deepest` + 1
        self.old_height = self.per_vertex(np.int32)
        self.top, self.deepest, self.highest, self.active = self.scalars(4)
        self.floor = self.scalar()  # heights below it are exact
        self.window_cost = self.scalar(np.int64)  # the work of the last window's search
        self.pushes, self.relabels, self.relabel_work = self.scalars(3)  # in the last launch
        self.deficits = self.scalar()  # these three are as of the last whole search
        self.in_play, self.wanted = self.scalars(
            2, np.float64
        )  # the sums of active excesses, and of deficits
        self.way = self.scalar(np.float64)  # the sum of each active excess times its height
        self.path = self.array(LONGEST_PATH + 1, np.int32)

    @ti.func
    def open(self, level: int) -> None:
        """Make ready a level that is at most one above the top."""
        if level > self.top[None]:
            self.top[None] = level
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
        return self.start[ti.min(level, self.deepest[None] + 1)]

    @ti.func
    def move_start(self, level: int, position: int) -> None:
        """Begin a level, at most one above the deepest, here; it ends where it did."""
        if level > self.deepest[None]:
            self.start[level + 1] = self.start[level]
            self.deepest[None] = level
        self.start[level] = position


@cpu_kernel
def fill_levels(net: Template, search: Template, levels: Template, reached: int) -> None:
    """Sort in the vertices that an exact search reached."""
    highest, active, level, i = -1, 0, -1, 0
    in_play, way, wanted, deficits = 0.0, 0.0, 0.0, 0
    levels.top[None] = -1
    while i < reached:
        v = search.order[i]
        if net.height[v] > level:
            level += 1
            levels.open(level)
            levels.start[level] = i
        levels.add(level, 1)
        levels.current[v] = net.row(v)[0]
        if net.excess[v] > 0:
            levels.activate(v, level)
            highest = level
            active, in_play, way = active + 1, in_play + net.excess[v], way + ti.f64(level) * net.excess[v]
        elif level == 0:
            deficits, wanted = deficits + 1, wanted - net.excess[v]
        i += 1
    levels.deficits[None], levels.in_play[None], levels.wanted[None] = deficits, in_play, wanted
    levels.deepest[None], levels.way[None] = level, way
    levels.start[level + 1] = reached
    levels.highest[None], levels.active[None], levels.floor[None] = highest, active, level + 1
