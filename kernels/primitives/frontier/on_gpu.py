"""Rounds on a GPU.

A large round has the whole grid. A thread takes a short row itself, and lists a longer one for a tile or,
if it is a hub's, for a block. Each block gathers its pushes in shared memory.

Small rounds have one block, which runs one after another with only its own barriers between them. It gives
every vertex of a round as many threads as the longest row can use.
"""

from typing import Any

from tpr.kernels.primitives.block import SCRATCH, at, whole_blocks
from tpr.kernels.primitives.frontier.crews import (
    BLOCKED,
    GATHERED,
    LONGEST,
    TILED,
    Crew,
    is_rowless,
    is_together,
)
from tpr.kernels.primitives.frontier.queue import BARRIER_COST, counted
from tpr.kernels.runtime.device import device
from tpr.kernels.runtime.language import Template, ti
from tpr.kernels.runtime.launch import gpu_kernel

_BLOCK_BARRIER_COST = BARRIER_COST // 2
_SMALL_LOAD = 10  # arcs and vertices that a thread may have in a small round


@ti.func
def _take(graph: Template, step: Template, crew: Template, v: int) -> None:
    if ti.static(is_together(step) and crew.is_team) or v >= 0:
        step(graph, crew, v)


@ti.func
def _alone(
    frontier: Template, graph: Template, step: Template, scratch: Template, index: int, v: int
) -> None:
    """A block's threads take a vertex each."""
    round, thread = frontier.round[None], index % device.block
    next_start = frontier.start_of(round + 1)
    crew = ti.static(Crew(frontier, round, next_start, scratch, True, thread))
    crew.open_outbox()
    _take(graph, step, crew, v)
    crew.send_outbox()


@gpu_kernel
def seed(frontier: Template, graph: Template, step: Template, n: int, rounds: int, cost: int) -> None:
    threads = whole_blocks(n)
    for v in range(n):
        frontier.stamp[v] = 0
    frontier.restart(rounds, cost)
    for v in range(threads):
        scratch = ti.simt.block.SharedArray((SCRATCH,), ti.i32)
        _alone(frontier, graph, step, scratch, v, ti.select(v < n, v, -1))
    frontier.swap(0)


@ti.func
def _list_long_row(frontier: Template, scratch: Template, thread: int, v: int, degree: int) -> None:
    """The whole block calls it, with -1 for a row that is not long."""
    if thread == 0:
        scratch[at(TILED, thread)], scratch[at(BLOCKED, thread)] = 0, 0
    ti.simt.block.sync()
    kind, index = at(TILED, thread), 0
    if v >= 0:
        kind = ti.select(degree > frontier.tile_row[None], BLOCKED, TILED)
        index = ti.atomic_add(scratch[kind], 1)
    ti.simt.block.sync()
    if thread == 0 and scratch[at(TILED, thread)] > 0:
        scratch[at(TILED, thread)] = ti.atomic_add(frontier.tiled[None], scratch[at(TILED, thread)])
    if thread == 1 and scratch[at(BLOCKED, thread)] > 0:
        scratch[at(BLOCKED, thread)] = ti.atomic_add(frontier.blocked[None], scratch[at(BLOCKED, thread)])
    ti.simt.block.sync()
    if v >= 0:
        index += scratch[kind]
        frontier.long_row[ti.select(kind == BLOCKED, frontier.half[None] - 1 - index, index)] = v


@ti.func
def _short_rows(
    frontier: Template, graph: Template, step: Template, lists: Template, due: int, index: int
) -> None:
    scratch = ti.simt.block.SharedArray((SCRATCH,), ti.i32)
    v, long, degree = -1, -1, 0
    if index < due:
        v = frontier.queue[frontier.start_of(frontier.round[None]) + index]
        if ti.static(not is_rowless(step)):
            degree = graph.degree(v)
            if degree > frontier.thread_row[None]:
                v, long = -1, v
    if ti.static(lists):
        _list_long_row(frontier, scratch, index % device.block, long, degree)
    _alone(frontier, graph, step, scratch, index, v)


@ti.func
def _team_blocks(frontier: Template) -> int:
    """That the long rows need. Their threads may be too many to count in 32 bits."""
    tiles = ti.static(device.block // device.tile)
    return frontier.blocked[None] + (frontier.tiled[None] + tiles - 1) // tiles


@ti.func
def _long_rows(frontier: Template, graph: Template, step: Template, index: int) -> None:
    scratch = ti.simt.block.SharedArray((SCRATCH,), ti.i32)
    block = index // device.block
    while block < _team_blocks(frontier):
        _rows_of_block(frontier, graph, step, scratch, block, index % device.block)
        block += frontier.team_blocks[None]


@ti.func
def _rows_of_block(
    frontier: Template, graph: Template, step: Template, scratch: Template, block: int, thread: int
) -> None:
    """The first blocks have a hub each; the others have a row for each tile."""
    round, hubs = frontier.round[None], frontier.blocked[None]
    next_start, v, width, longest = frontier.start_of(round + 1), -1, device.tile, 1
    size = 2**31 - 1  # of a piece
    tile = (block - hubs) * ti.static(device.block // device.tile) + thread // device.tile
    if block < hubs:
        v, width = frontier.long_row[frontier.half[None] - 1 - block], device.block
        if ti.static(not is_together(step)):
            longest, size = graph.degree(v), frontier.outbox[None]
    elif tile < frontier.tiled[None]:
        v = frontier.long_row[tile]
    done = 0
    crew = ti.static(Crew(frontier, round, next_start, scratch, True, thread, width, (done, size)))
    while done < longest:
        crew.open_outbox()
        _take(graph, step, crew, v)
        crew.send_outbox()
        done += ti.min(size, longest - done)


@ti.func
def _crew_width(
    frontier: Template, graph: Template, scratch: Template, thread: int, start: int, length: int
) -> int:
    """The threads for each vertex of a small round; 0 if the round is too much for one block."""
    index = thread
    while index < length:
        ti.atomic_max(scratch[at(LONGEST, thread)], graph.degree(frontier.queue[start + index]))
        index += device.largest_block
    ti.simt.block.sync()
    longest, width = scratch[at(LONGEST, thread)], 1
    while longest > ti.max(width, 2) and 2 * width * length <= device.largest_block:
        width *= 2
    turns = (length * width + device.largest_block - 1) // device.largest_block
    return ti.select((longest + width - 1) // width + 1 <= _SMALL_LOAD // turns, width, 0)


@ti.func
def _small_rounds(
    frontier: Template, graph: Template, steps: Template, thread: int, most_rounds: int
) -> None:
    scratch = ti.simt.block.SharedArray((SCRATCH,), ti.i32)
    length, small = frontier.due(), frontier.small[None]
    if 0 < length <= small:
        round, visited, cost = frontier.round[None], frontier.visited[None], frontier.cost[None]
        last_round = round + ti.min(most_rounds - 1, frontier.round_limit[None] - round)
        cost_limit, half = frontier.cost_limit[None], frontier.half[None]
        while 0 < length <= small and round <= last_round and cost < cost_limit:
            start, next_start = (round & 1) * half, (~round & 1) * half
            if thread == 0:
                scratch[at(GATHERED, thread)], scratch[at(LONGEST, thread)] = 0, 0
            ti.simt.block.sync()
            width = _crew_width(frontier, graph, scratch, thread, start, length)
            if width == 0:
                break
            for step in ti.static(steps):
                threads = 1 if ti.static(is_rowless(step)) else width
                crew = ti.static(Crew(frontier, round, next_start, scratch, False, thread, threads))
                for turn in range((length * threads + device.largest_block - 1) // device.largest_block):
                    index = (turn * device.largest_block + thread) // threads
                    _take(graph, step, crew, frontier.queue[start + index] if index < length else -1)
                _meet(frontier)
            visited, cost = counted(visited, length), counted(cost, _BLOCK_BARRIER_COST)
            length, round = scratch[at(GATHERED, thread)], round + 1
            ti.simt.block.sync()
        ti.simt.block.sync()  # every thread has read the state that is now replaced
        if thread == 0:
            frontier.length[None], frontier.round[None] = length, round
            frontier.visited[None], frontier.cost[None] = visited, cost


@ti.func
def _meet(frontier: Template) -> None:
    """A barrier after which the block sees all that it wrote."""
    if ti.static(device.arch == "vulkan"):  # there, only an atomic orders the fields' memory
        ti.atomic_max(frontier.next_length[None], 0)
    ti.simt.block.sync()
    if ti.static(device.arch == "vulkan"):
        ti.atomic_max(frontier.next_length[None], 0)


def _first_with_rows(steps: tuple[Any, ...]) -> int:
    return next((place for place, step in enumerate(steps) if not is_rowless(step)), -1)


@gpu_kernel
def advance(frontier: Template, graph: Template, steps: Template, most_rounds: int) -> None:
    """Up to `most_rounds` small rounds, then one on the whole grid."""
    ti.loop_config(block_dim=device.largest_block)
    for thread in range(device.largest_block):
        _small_rounds(frontier, graph, steps, thread, most_rounds)
    due, in_teams = frontier.due(), 0
    threads = whole_blocks(due)
    frontier.tiled[None] = frontier.blocked[None] = 0
    for place, step in ti.static(enumerate(steps)):
        lists = ti.static(place == _first_with_rows(steps))
        for index in range(threads):
            _short_rows(frontier, graph, step, lists, due, index)
        if ti.static(lists):
            in_teams = ti.min(_team_blocks(frontier), frontier.team_blocks[None]) * device.block
        if ti.static(not is_rowless(step)):
            for index in range(in_teams):
                _long_rows(frontier, graph, step, index)
    if due > 0:
        frontier.swap(BARRIER_COST)
