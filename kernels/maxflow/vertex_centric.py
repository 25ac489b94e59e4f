"""Push-relabel over a compacted queue of active vertices: the method for GPUs.

A vertex of high degree gets a team of threads, which read its row together, find the lowest neighbour by
reduction, and share out its excess. Any other vertex gets one thread, since a team would sit idle. Rounds
stop on the device when they have cost as much as the last global relabel, or when there have been enough of
them for excess to cross the network. What is still active by then is most likely cut off from every deficit,
and would take a round for each height that it climbs.
"""

from functools import partial
from typing import Any

from tpr.kernels.maxflow import lock_free
from tpr.kernels.maxflow.network.bcsr import Preflow
from tpr.kernels.maxflow.network.turning import turn
from tpr.kernels.maxflow.progress import Gain, Slices
from tpr.kernels.maxflow.survey import face_scarcer, survey
from tpr.kernels.primitives.atomics import peek
from tpr.kernels.primitives.block import from_leader, least_in_team, running_total
from tpr.kernels.primitives.frontier import rounds as frontiers
from tpr.kernels.primitives.frontier.crews import together
from tpr.kernels.primitives.frontier.queue import BARRIER_COST
from tpr.kernels.runtime.device import device
from tpr.kernels.runtime.language import Template, ti
from tpr.kernels.runtime.run import Run

_LEAST_ROUNDS = 16  # between two global relabels
_ATOMIC_STEPS, _ROUND_STEPS = 2, 500  # that an arc and a barrier cost on the CPU; see `progress.Gain`


@together
@ti.func
def _discharge(net: Template, crew: Template, v: int) -> None:
    if ti.static(crew.is_team):
        _discharge_together(net, crew, v)
    else:
        _follow(net, crew, v)


@ti.func
def _follow(net: Template, crew: Template, first: int) -> None:
    """Discharge a vertex, then one that this woke, and so on: a path needs no barrier at each arc."""
    v, hops_left = first, net.hops[None]
    while v >= 0:
        onward = -1
        if lock_free.is_active(net, v):
            onward = lock_free.step(net, crew, v, hops_left > 0)
            if lock_free.is_active(net, v):
                crew.push_once(v)
        v, hops_left = onward, hops_left - 1


@ti.func
def _discharge_together(net: Template, crew: Template, v: int) -> None:
    n, lane = net.size(), crew.lane()
    lowest, own_excess, room = n, ti.i64(0), ti.i64(0)
    if v >= 0:
        lowest, room = lock_free.lowest_neighbours(net, v, lane, crew.width)
        if lane == 0 and net.height[v] < n:
            own_excess = ti.max(peek(net.excess, v), 0)
    level = least_in_team(crew.scratch, lowest, crew.thread, crew.width)
    room = ti.select((lowest == level) & (level + 1 < n), room, 0)
    # One thread read the excess for all: others may be adding to it.
    excess = from_leader(crew.scratch, own_excess, crew.thread, crew.width)
    taken_before, all_room = running_total(crew.scratch, room, excess, crew.thread, crew.width)
    if excess > 0:
        lock_free.push_down(net, crew, v, level, ti.min(excess - taken_before, room), lane, crew.width, False)
        if lane == 0:
            lock_free.rise_above(net, crew, v, level)
            if all_room < excess and level + 1 < n:
                crew.push_once(v)


def _push(net: Preflow, n: int, run: Run, search: frontiers.Progress) -> frontiers.Progress:
    period = run.relabel_period
    if period is None:
        least = n // 4 + 256 if device.is_cpu else _LEAST_ROUNDS * BARRIER_COST
        rounds, cost = search.rounds + _LEAST_ROUNDS, search.cost + least
    else:
        rounds, cost = period or frontiers.UNLIMITED, frontiers.UNLIMITED
    frontier = frontiers.seed(net, lock_free.seed_active, n, rounds, cost)
    for progress in frontiers.batches(frontier, net, (_discharge,)):
        run.tick(active=progress.size, round=run.stats["rounds"])
    return progress


def solve(net: Preflow, n: int, run: Run) -> None:
    lock_free.alternate(net, n, run, partial(_push, net, n, run))


def slices(net: Preflow, n: int, run: Run, ends: Any = None) -> Slices:
    """For a turn among the CPU's methods."""
    is_turned = face_scarcer(net, n, run, ends or survey(net, n))
    run.sides = partial(net.sides, n, is_turned)
    steps_of_visit = _ATOMIC_STEPS * (net.slot_count(n) / n + 1) / run.threads
    found, totals = lock_free.search(net, n, run), lock_free.measure(net, n)
    while totals.active:
        pushed, before, lack = _push(net, n, run, found), found, totals.deficit
        found, totals = lock_free.search(net, n, run), lock_free.measure(net, n)
        work = (pushed.visited + found.visited) * steps_of_visit + (
            pushed.rounds + found.rounds
        ) * _ROUND_STEPS
        flow = (lack - totals.deficit) * net.unit / net.excess_unit
        if totals.active and not (yield Gain(work, flow, before.visited - found.visited, totals.active)):
            break
    if is_turned:
        turn(net, n)
    if is_turned and not totals.active:
        lock_free.search(net, n, run)
    return None if totals.active else net
