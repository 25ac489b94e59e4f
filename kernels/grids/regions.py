"""One chunk of a volume as a region of its network (after Shekhovtsov and Hlaváč, 2013).

Most cells of a chunk take the same label whatever flows over its boundary. `reduce` finds those by two cuts,
with the boundary's arcs all full inwards and then all full outwards. The other cells are its core.

A cell's level counts the boundaries that its way to a deficit crosses. `discharge` sends a core's excess to
its own deficits, then out to the neighbours of level 0, of level 1 and so on, and so finds its own levels.
"""

from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from tpr.kernels.grids.costs import Costs, Units
from tpr.kernels.grids.cut import LoadedGrid
from tpr.kernels.maxflow.network.bcsr import Network
from tpr.kernels.runtime.language import Array, Input, Output, Template, Vector, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.workspace import Workspace, acquire

FALSE, OPEN, TRUE = range(3)  # what a chunk alone can tell of a cell
FAR = 2**31 - 1  # the level of a cell that reaches no deficit


class Flow(NamedTuple):
    excess: Vector  # of each cell of a core
    residual: Vector  # [cell, slot], as in a grid
    inflow: Vector  # at each port; the excess includes it


class Core:
    """A port is a cell's end of one arc over the boundary.

    `flow` only spares the next discharge some work: any earlier one leads to the same levels. So a core may
    be lost, made again or copied at any time.
    """

    def __init__(self, size: int, cells: Vector, steps: Vector, ports: Vector, flow: Flow) -> None:
        self.size, self.cells, self.steps, self.ports, self.flow = size, cells, steps, ports, flow

    def __sizeof__(self) -> int:
        return sum(each.nbytes for each in (self.cells, self.ports, *self.flow))


class Exits(NamedTuple):
    """Of each port."""

    inflow: Vector  # in all, so far
    room: Vector  # outwards
    level: Vector  # of the cell beyond


class Places(Workspace):
    def declare(self) -> None:
        self.vertex = self.per_vertex(np.int32)  # of each cell of the chunk; -1 outside the core
        self.slot = self.per_arc(np.int32)  # in the network, of each entry of `Flow.residual`; or -1


@cpu_kernel
def _add(net: Template, vertices: Input, amounts: Input) -> None:
    i = 0
    while i < vertices.shape[0]:
        net.excess[vertices[i]] = net.excess[vertices[i]] + amounts[i]
        i += 1


@cpu_kernel
def _contract(grid: Template, sides: Input, cells: Input, excess: Output, residual: Output) -> None:
    """An arc from a false cell, or to a true one, becomes a terminal arc."""
    for i in range(cells.shape[0]):
        v = cells[i]
        held, start = grid.excess[v], grid.row(v)[0]
        for index in range(grid.degree(v)):
            w, back = grid.neighbour(v, start + index, index)
            out = grid.residual[grid.at(start + index)]
            held += ti.select(sides[w] == FALSE, grid.residual[grid.at(back)], 0)
            held -= ti.select(sides[w] == TRUE, out, 0)
            residual[i * grid.degree(v) + index] = ti.select(sides[w] == OPEN, out, 0)
        excess[i] = held


@cpu_kernel
def _load(
    net: Template, places: Template, size: int, cells: Input, steps: Input, excess: Input, residual: Input
) -> None:
    for cell in range(size):
        places.vertex[cell] = -1
    for each in range(cells.shape[0]):
        places.vertex[cells[each]], net.excess[each] = each, excess[each]
    v, slot, arcs = 0, 0, steps.shape[0]
    while v < cells.shape[0]:
        net.offset[v] = slot
        for index in range(arcs):
            beside, entry = cells[v] + steps[index], v * arcs + index
            places.slot[entry] = -1
            if 0 <= beside < size:
                w = places.vertex[beside]
                if w >= 0:
                    if residual[entry] + residual[w * arcs + (index ^ 1)] > 0:
                        net.head[slot], net.residual[slot], places.slot[entry] = w, residual[entry], slot
                        if w < v:
                            back = places.slot[w * arcs + (index ^ 1)]
                            net.mate[slot], net.mate[back] = back, slot
                        slot += 1
        v += 1
    net.offset[v], net.vertices[None] = slot, v


@cpu_kernel
def _store(net: Template, places: Template, residual: Output) -> None:
    for entry in range(residual.shape[0]):
        slot = places.slot[entry]
        residual[entry] = ti.select(slot >= 0, net.residual[ti.max(slot, 0)], 0)


@cpu_kernel
def _read_sides(state: Template, vertices: Input, reaches_sink: Output) -> None:
    for i in range(vertices.shape[0]):
        reaches_sink[i] = ti.u8(ti.select(state.reaches_sink(vertices[i]), 1, 0))


@cpu_kernel
def _close(net: Template, opened: Input, ports: Input, sent: Array) -> None:
    """Takes back what these exits did not get. The last one that was opened goes short first."""
    i = opened.shape[0] - 1
    while i >= 0:
        port = opened[i]
        short = ti.min(sent[port], ti.max(-net.excess[ports[port]], 0))
        net.excess[ports[port]], sent[port] = net.excess[ports[port]] + short, sent[port] - short
        i -= 1


@cpu_kernel
def _find_pieces(net: Template, n: int, piece: Array, stack: Array) -> None:
    """Numbers the connected pieces."""
    start, count = 0, 0
    while start < n:
        if piece[start] < 0:
            piece[start], stack[0], depth = count, start, 1
            while depth > 0:
                depth -= 1
                v = stack[depth]
                for slot in range(net.offset[v], net.offset[v + 1]):
                    if piece[net.head[slot]] < 0:
                        piece[net.head[slot]], stack[depth], depth = count, net.head[slot], depth + 1
            count += 1
        start += 1


def with_inflow(costs: Costs, units: Units, cells: Vector, inflow: Vector, run: Run) -> LoadedGrid:
    _add((loaded := LoadedGrid(costs, units, run)).grid, cells, inflow)
    return loaded


def reduce(
    method: ModuleType, costs: Costs, units: Units, cells: Vector, inward: Vector, outward: Vector, run: Run
) -> tuple[Vector, Core]:
    """From the cell and the capacities of each end of an arc over the boundary. Returns each cell's side."""
    loaded = with_inflow(costs, units, cells, inward, run)
    loaded.solve(method, run)
    grid, sides = loaded.grid, loaded.labelling.label.download(costs.n)
    _add(grid, cells, -(inward + outward))
    loaded.solve(method, run)
    sides += loaded.labelling.label.download(costs.n)
    _add(grid, cells, outward)
    kept, steps = np.flatnonzero(sides == OPEN).astype(np.int32), grid.step.download(grid.read().arcs)
    ports = np.searchsorted(kept, cells[sides[cells] == OPEN]).astype(np.int32)
    excess, residual = np.empty(len(kept), np.int64), np.empty(len(kept) * len(steps), units.value_type)
    _contract(grid, sides, kept, excess, residual)
    return sides, Core(costs.n, kept, steps, ports, Flow(excess, residual, np.zeros(len(ports), np.int64)))


class LoadedCore:
    """For one run, with so much inflow at each port."""

    def __init__(self, core: Core, inflow: Vector, run: Run) -> None:
        self._core, self._run, self._n, flow = core, run, len(core.cells), core.flow
        self._net = acquire(Network, self._n, len(flow.residual) // 2, flow.residual.dtype)
        self._places = acquire(Places, core.size, len(flow.residual))
        _load(self._net, self._places, core.size, core.cells, core.steps, flow.excess, flow.residual)
        _add(self._net, core.ports, inflow - flow.inflow)

    def pieces(self) -> Vector:
        """Of each port."""
        _find_pieces(self._net, self._n, piece := np.full(self._n, -1, np.int32), np.empty(self._n, np.int32))
        return piece[self._core.ports]

    def _cut(self, method: ModuleType, vertices: Vector) -> Vector:
        """Which of these still reach a deficit, once no excess does."""
        state: Any = method.solve(self._net, self._n, self._run) or self._net
        _read_sides(state, vertices, reaches_sink := np.empty(len(vertices), np.uint8))
        return reaches_sink.view(bool)

    def discharge(self, method: ModuleType, exits: Exits) -> tuple[Vector, Vector]:
        """Returns what each port sent, and its level."""
        self._run.may_move_deficits = False  # a deficit inside, in place of an exit's, would lower levels
        net, core, ports = self._net, self._core, self._core.ports
        levels = np.where(self._cut(method, ports), 0, FAR).astype(np.int32)
        sent, opened = np.zeros(len(ports), np.int64), [np.zeros(0, np.int64)]
        while (is_way := (levels == FAR) & (exits.room > sent) & (exits.level < FAR)).any():
            level = exits.level[is_way].min()
            opened.append(nearest := np.flatnonzero(is_way & (exits.level == level)))
            sent[nearest] = exits.room[nearest]
            _add(net, ports[nearest], -sent[nearest])
            levels[self._cut(method, ports) & (levels == FAR)] = level + 1
        _close(net, np.concatenate(opened), ports, sent)
        _store(net, self._places, residual := np.empty_like(core.flow.residual))
        core.flow = Flow(net.excess.download(self._n), residual, exits.inflow - sent)
        return sent, levels

    def labels(self, method: ModuleType, is_true: Vector) -> Vector:
        """Of each cell, once the flow is maximal and each port's label is known."""
        true = self._core.ports[is_true]
        _add(self._net, true, np.full(len(true), -1, np.int64))
        return self._cut(method, np.arange(self._n, dtype=np.int32))
