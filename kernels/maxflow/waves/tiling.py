"""Cuts a grid into tiles, each of which a GPU's block of threads takes as a whole.

A cell's number is read as x + y * line + z * layer, with the two strides that make its steps shortest. A tile
is a box in those. Any strides give right answers: poor ones only keep fewer arcs within a tile.
"""

from typing import Any

import numpy as np

from tpr.kernels.runtime.device import device
from tpr.kernels.runtime.language import Template, Value, Vector, ti
from tpr.kernels.runtime.workspace import Workspace, acquire

MOST_INNER = 26  # slots of a cell that shared memory may hold
NO_CELL = -(1 << 30)  # no step leads here
_MOST_TRIED = 32  # steps


class Tiles(Workspace):
    def declare(self) -> None:
        self.line, self.layer = self.scalars(2)
        self.x_bits, self.y_bits, self.z_bits = self.scalars(3)  # of a tile's extents
        self.across, self.down, self.count = self.scalars(3)  # tiles along a line, down a layer, and in all
        self.near = self.array(MOST_INNER, np.int32)  # as `step`, among a tile's threads
        # As those of a `survey.Survey`, but of all cells.
        self.excesses, self.deficits, self.supply, self.demand = self.scalars(4, np.int64)

    @ti.func
    def tile_of(self, v: int) -> int:
        z, rest = ti.u32(v) // ti.u32(self.layer[None]), ti.u32(v) % ti.u32(self.layer[None])
        y, x = ti.i32(rest // ti.u32(self.line[None])), ti.i32(rest % ti.u32(self.line[None]))
        row = (ti.i32(z) >> self.z_bits[None]) * self.down[None] + (y >> self.y_bits[None])
        return row * self.across[None] + (x >> self.x_bits[None])

    @ti.func
    def cell_of(self, tile: int, thread: int, n: int) -> int:
        """NO_CELL beyond the grid's edge."""
        row, x_bits, y_bits = tile // self.across[None], self.x_bits[None], self.y_bits[None]
        x = (tile % self.across[None] << x_bits) + (thread & (1 << x_bits) - 1)
        y = (row % self.down[None] << y_bits) + (thread >> x_bits & (1 << y_bits) - 1)
        z = (row // self.down[None] << self.z_bits[None]) + (thread >> x_bits + y_bits)
        rest = ti.i64(y) * self.line[None] + x
        v = ti.i64(z) * self.layer[None] + rest
        return ti.select((x < self.line[None]) & (rest < self.layer[None]) & (v < n), ti.i32(v), NO_CELL)

    @ti.func
    def inner_slots(self, grid: Template, cells: Template, thread: int, most: Template) -> Value:
        """A bit for each of the first slots that stays in the tile. `cells` begins with each thread's."""
        inner = 0
        for index in range(ti.min(most, grid.degree(0))):
            other = thread + self.near[index]
            if (ti.u32(other) < device.block) & (cells[thread] >= 0):
                inner |= ti.select(cells[other] == cells[thread] + grid.step[index], 1 << index, 0)
        return inner


def _moves(steps: Vector, line: Any, layer: Any) -> Vector:
    """Along x, y and z."""
    z = np.rint(steps / layer)
    y = np.rint((steps - z * layer) / line)
    return np.array([steps - z * layer - y * line, y, z + 0 * y], np.int64)


def tiles_for(grid: Any, n: int) -> Tiles:
    steps = grid.step.download(min(grid.read().arcs, 2 * _MOST_TRIED)).astype(np.int64)
    strides = np.unique(np.r_[abs(steps[abs(steps) > 1]), max(n, 2)])[::-1]
    layers, lines = (strides[each] for each in np.triu_indices(len(strides)))
    best = abs(_moves(steps[:, None], lines, layers)).sum(axis=(0, 1)).argmin()
    line, layer = int(lines[best]), int(layers[best])
    sizes, moves, bits = (
        np.array([line, -(-layer // line), -(-n // layer)]),
        _moves(steps, line, layer),
        [0] * 3,
    )
    for _ in range(device.block.bit_length() - 1):  # as near to a cube as the grid allows
        growing = [axis for axis in range(3) if 1 << bits[axis] < sizes[axis] and moves[axis].any()]
        bits[min(growing, key=bits.__getitem__, default=0)] += 1
    across, down, deep = (-(-sizes >> bits)).tolist()
    tiles = acquire(Tiles, 0)
    tiles.near.upload(((1, 1 << bits[0], 1 << bits[0] + bits[1]) @ moves)[:MOST_INNER].astype(np.int32))
    tiles.write(line=line, layer=layer, across=across, down=down, count=across * down * deep)
    tiles.write(x_bits=bits[0], y_bits=bits[1], z_bits=bits[2])
    return tiles
