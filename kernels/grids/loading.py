"""Fills a grid's network straight from the caller's arrays, on all threads."""

from typing import Any, NamedTuple

from tpr.kernels.grids.costs import BACKWARD, FORWARD, Costs, Link, Units, stretch
from tpr.kernels.maxflow.network.grid import DECIMAL, NOWHERE, Grid
from tpr.kernels.primitives.parallel import add_up, lanes, parts_for, share, weight_of
from tpr.kernels.primitives.vectors import vectorised
from tpr.kernels.runtime.device import device
from tpr.kernels.runtime.language import Input, Template, Value, ti
from tpr.kernels.runtime.launch import kernel


class InvalidCellError(Exception):
    """A cell's two costs have no difference: one is NaN or -inf, or both are infinite."""

    def __init__(self, cell: int) -> None:
        self.cell = cell


class InexactError(Exception):
    """A cost has more decimal places than the scale."""

    def __init__(self, *costs: float) -> None:
        self.costs = costs


class Placed(NamedTuple):
    """A link, by the slot that leads from each cell to its neighbour."""

    link: Link
    slot: int


def place(links: tuple[Link, ...], shape: tuple[int, ...]) -> tuple[list[int], list[Placed]]:
    """The step of each direction, and the links on them. Opposite offsets share a direction."""
    steps: dict[tuple[int, ...], int] = {}
    placed = []
    for link in links:
        forward = max(link.offset, tuple(-each for each in link.offset))
        steps.setdefault(forward, link._replace(offset=forward).step(shape))
        placed.append(Placed(link, 2 * list(steps).index(forward) + (forward != link.offset)))
    return list(steps.values()), placed


@kernel
def _load_cells(
    grid: Template, mode: Template, n: int, parts: int, source: Input, sink: Input, mask: Input
) -> None:
    grid.deficit[None] = 0
    for lane in range(lanes(n, parts)):
        _, begin, end = share(lane, n, parts)
        demand = ti.i64(0)
        for v in range(begin, end):
            excess = ti.i64(0)
            if weight_of(mask, v):
                excess = grid.excess_of(mode, source[v], sink[v], v)
            grid.excess[v] = excess
            demand += ti.max(-excess, 0) >> ti.i64(grid.coarseness[None])
        add_up(grid.deficit, lane, demand)


@ti.func
def _add_capacity(grid: Template, ways: int, out: int, back: int, capacity: Value) -> None:
    grid.residual[out] = grid.residual[out] + ti.select(ways & FORWARD, capacity, 0)
    grid.residual[back] = grid.residual[back] + ti.select(ways & BACKWARD, capacity, 0)


@ti.func
def _load_stretch(
    grid: Template,
    mode: Template,
    ways: int,
    out: int,
    back: int,
    first: int,
    last: int,
    caps: Template,
    base: int,
    stride: int,
) -> None:
    """Of cells that all take part. `stride` is 1, or 0 where one cost stands for all."""
    if stride == 0:
        capacity = grid.capacity_of(mode, caps[base], base)
        for v in range(first, last):
            vectorised()
            _add_capacity(grid, ways, out + v, back + v, capacity)
    else:
        for v in range(first, last):
            vectorised()
            _add_capacity(grid, ways, out + v, back + v, grid.capacity_of(mode, caps[base + v], base + v))


@kernel
def _load_link(
    grid: Template,
    mode: Template,
    parts: int,
    index: int,
    ways: int,
    caps: Input,
    geometry: Input,
    mask: Input,
) -> None:
    n, step = grid.size(), grid.step[index]
    for lane in range(lanes(n, parts)):
        _, cell, end = share(lane, n, parts)
        while cell < end:
            first, last, stop, base, stride = stretch(geometry, cell, end)
            out, back = grid.start_of(index), grid.start_of(index ^ 1) + step
            if ti.static(device.is_cpu and mode != DECIMAL):  # which has to note what it cannot hold
                if (mask.shape[0] == 1) & (mask[0] != 0) & (first < last):
                    _load_stretch(grid, mode, ways, out, back, first, last, caps, base, stride)
                    first = last
            for v in range(first, last):
                if weight_of(mask, v) & weight_of(mask, v + step):
                    capacity = grid.capacity_of(mode, caps[base + v * stride], base + v * stride)
                    _add_capacity(grid, ways, out + v, back + v, capacity)
            cell = stop


def load(grid: Grid, costs: Costs, placed: list[Placed], units: Units) -> None:
    n, parts, mask = costs.n, parts_for(costs.n), costs.mask_array
    coarseness = max((2 * units.most_terminal * n).bit_length() - 62, 0)
    grid.excess_unit = 1 / units.factor
    grid.unit = 2**coarseness / units.factor if coarseness or units.factor != 1 else 1
    grid.write(factor=units.factor, most_arc=units.most_arc, most_terminal=units.most_terminal)
    grid.write(coarseness=coarseness, inexact=NOWHERE, invalid=NOWHERE)
    _load_cells(grid, units.mode, n, parts, costs.source.reshape(-1), costs.sink.reshape(-1), mask)
    grid.demand = check_cells(grid, costs).deficit
    for link, index in placed:
        _load_link(
            grid, units.mode, parts, index, link.ways, link.caps.reshape(-1), link.geometry(costs.shape), mask
        )
        if (inexact := grid.read().inexact) != NOWHERE:
            raise InexactError(link.caps.flat[inexact])


def check_cells(grid: Grid, costs: Costs) -> Any:
    """Returns the grid's scalars."""
    state = grid.read()
    if state.invalid != NOWHERE:
        raise InvalidCellError(state.invalid)
    if state.inexact != NOWHERE:
        raise InexactError(costs.source.flat[state.inexact], costs.sink.flat[state.inexact])
    return state
