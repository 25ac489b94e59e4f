"""The waves on a GPU. A round is one launch, in which a block visits each tile that is due."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from tpr.kernels.maxflow import lock_free
from tpr.kernels.maxflow.network.turning import turn
from tpr.kernels.maxflow.survey import face_scarcer
from tpr.kernels.maxflow.waves import visits
from tpr.kernels.maxflow.waves.tiling import tiles_for
from tpr.kernels.primitives.frontier import rounds as frontiers
from tpr.kernels.primitives.frontier.queue import Frontier
from tpr.kernels.primitives.parallel import add_up, lanes
from tpr.kernels.runtime.device import device
from tpr.kernels.runtime.language import Template, ti
from tpr.kernels.runtime.launch import gpu_kernel
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.tuning import tuning
from tpr.kernels.runtime.workspace import acquire

_LAUNCH_COST = 32  # in the frontier's units, of 16 tiles
_MOST_BLOCKS, _LEAST_BLOCKS = 2048, 64  # about as many as a large GPU holds at once; and a small one
_SLOTS_IN_A_VISIT = 1024  # that a thread reads, at most, so that a large stencil gets fewer sweeps
_LEAST_ROUNDS = 4  # between two searches


@gpu_kernel
def _survey(grid: Template, tiles: Template, n: int) -> None:
    tiles.excesses[None] = tiles.deficits[None] = tiles.supply[None] = tiles.demand[None] = 0
    for v in range(lanes(n, 1)):
        held, room = ti.i64(0), ti.i64(0)
        if v < n:
            held = grid.excess[v]
            for index in range(grid.degree(0)):
                out = grid.start_of(index) + v
                if ti.u32(v + grid.step[index]) < ti.u32(n):
                    out += ti.select(held < 0, grid.to_mate[index], 0)
                    room = ti.min(room + grid.residual[out], ti.abs(held))
        add_up(tiles.excesses, v, ti.select(held > 0, 1, 0))
        add_up(tiles.deficits, v, ti.select(held < 0, 1, 0))
        add_up(tiles.supply, v, ti.select(held > 0, room >> grid.dropped_bits(), 0))
        add_up(tiles.demand, v, ti.select(held < 0, room >> grid.dropped_bits(), 0))


@gpu_kernel
def _seed(
    grid: Template, tiles: Template, frontier: Template, n: int, below: int, rounds: int, cost: int
) -> None:
    """For a search among the cells `below` this height. With 0, for pushes."""
    for tile in range(tiles.count[None]):
        frontier.stamp[tile] = 0
    frontier.restart(rounds, cost)
    for v in range(n):
        is_due = lock_free.is_active(grid, v)
        if below > 0:
            is_due = False
            if below > n or grid.height[v] < below:
                is_due = grid.excess[v] >= 0
                grid.height[v] = ti.select(is_due, n, 0)
        if is_due:
            frontier.wake(tiles.tile_of(v))
    frontier.swap(0)


@gpu_kernel
def _visit(
    grid: Template, tiles: Template, frontier: Template, visit: Template, blocks: int, sweeps: int
) -> None:
    for index in range(blocks * device.block):
        place, due = index // device.block, frontier.due()
        while place < due:
            tile = frontier.item(place)
            visit(grid, tiles, frontier, tile, index % device.block, sweeps)
            place += blocks
    if frontier.due() > 0:
        frontier.swap(_LAUNCH_COST)


class _Tiled:
    def __init__(self, grid: Any, n: int, run: Run) -> None:
        self._grid, self._n, self._run, self._tiles = grid, n, run, tiles_for(grid, n)
        self._count, self._sweeps = self._tiles.read().count, _SLOTS_IN_A_VISIT // grid.read().arcs + 1
        self._frontier = acquire(Frontier, self._count)

    def survey(self) -> Any:
        _survey(self._grid, self._tiles, self._n)
        return self._tiles.read()

    def _rounds(self, visit: Any, below: int, rounds: int, cost: int) -> Iterator[frontiers.Progress]:
        where, sweeps = (self._grid, self._tiles, self._frontier), min(tuning.tile_sweeps, self._sweeps)
        most = self._count if device.is_software else min(self._count, _MOST_BLOCKS, tuning.team_blocks)

        def advance(batch: int, width: int | None) -> None:
            blocks = most if width is None else min(most, max(1 << width.bit_length(), _LEAST_BLOCKS))
            _visit.repeat(batch, *where, visit, blocks, sweeps, width=blocks * device.block)

        _seed(*where, self._n, below, rounds, cost)
        return frontiers.batches_of(self._frontier, advance)

    def search(self, is_first: bool = False) -> frontiers.Progress:
        """Make the heights exact. What was cut off from the deficits stays so."""
        run, rounds = self._run, self._run.stats["rounds"]
        for found in self._rounds(visits.relax, self._n + is_first, *[frontiers.UNLIMITED] * 2):  # noqa: B007
            run.tick()
        run.stats["rounds"] = rounds
        run.count(global_relabels=1, search_rounds=found.rounds, block_visits=found.visited)
        return found

    def push(self, search: frontiers.Progress) -> None:
        """For about as long as that search took."""
        limits = search.rounds + _LEAST_ROUNDS, search.cost + _LEAST_ROUNDS * _LAUNCH_COST
        for pushed in self._rounds(visits.discharge, 0, *limits):  # noqa: B007
            self._run.tick()
        self._run.count(block_visits=pushed.visited)


def solve(grid: Any, n: int, run: Run) -> None:
    tiled = _Tiled(grid, n, run)
    is_turned = face_scarcer(grid, n, run, tiled.survey())
    found = tiled.search(is_first=True)
    while True:
        totals, run.sides = lock_free.measure(grid, n), partial(grid.sides, n, is_turned)
        flow = {} if is_turned else {"flow": grid.flow(totals.deficit)}
        run.tick(**flow, active=totals.active, round=run.stats["rounds"])
        if not totals.active:
            break
        tiled.push(found)
        found = tiled.search()
    if is_turned:
        run.sides = None
        turn(grid, n)
        tiled.search(is_first=True)
