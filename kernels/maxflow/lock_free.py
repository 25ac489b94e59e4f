"""What the parallel push-relabel methods share: lock-free steps, exact heights, and the loop around them.

Only a vertex's own thread lowers its excess and its arcs' residuals; others only raise them. So whatever
that thread reads, it may push, and the preflow stays valid with no lock (Hong, 2008). Heights read in a
race may be stale, so they never decide anything: a run ends only when an exact search finds no active vertex.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from tpr.kernels.maxflow.network.bcsr import TALLIES, Preflow
from tpr.kernels.primitives.atomics import peek
from tpr.kernels.primitives.frontier import rounds as frontiers
from tpr.kernels.primitives.parallel import add_up, lanes, parts_for, share
from tpr.kernels.runtime.device import device
from tpr.kernels.runtime.language import Template, Value, ti
from tpr.kernels.runtime.launch import kernel
from tpr.kernels.runtime.run import Run

_COUNTED = ("pushes", "relabels", "arcs_scanned")
PUSHES, RELABELS, ARCS_SCANNED = range(3)
MOST_EXCESS = 2**61


@ti.func
def tally(net: Template, crew: Template, v: int, what: int, amount: int) -> None:
    """`crew` is None outside a frontier. The counts are spread out, so that threads seldom meet."""
    if ti.static(device.is_cpu and hasattr(crew, "thread")):
        own = (16 * crew.thread + what) & (TALLIES - 1)
        net.tally[own] = net.tally[own] + amount
    else:
        net.tally[(4 * v + what) & (TALLIES - 1)] += amount


@ti.func
def is_active(net: Template, v: int) -> Value:
    return (peek(net.excess, v) > 0) & (net.height[v] < net.size())


@ti.func
def lowest_neighbours(net: Template, v: int, lane: int, stride: int) -> Value:
    """Among every `stride`-th arc of v: the least height at the end of a residual one, and the room there.

    The height is n if there is none.
    """
    lowest, room = net.size(), ti.i64(0)
    slot, last = net.row(v)
    slot += lane
    while slot < last:
        residual = peek(net.residual, net.at(slot))
        if residual > 0:
            height = net.height[net.head_of(slot)]
            if height <= lowest:
                room = ti.min(ti.select(height < lowest, 0, room) + residual, ti.i64(MOST_EXCESS))
                lowest = height
        slot += stride
    return lowest, room


@ti.func
def rise_above(net: Template, crew: Template, v: int, lowest: int) -> None:
    tally(net, crew, v, ARCS_SCANNED, net.degree(v))
    if net.height[v] <= lowest:
        net.height[v] = ti.min(lowest + 1, net.size())
        tally(net, crew, v, RELABELS, 1)


@ti.func
def push_down(
    net: Template,
    crew: Template,
    v: int,
    level: int,
    allowance: Value,
    lane: int,
    stride: int,
    wants_one: Value,
) -> int:
    """Push up to `allowance` to v's neighbours at this level, and queue them with the crew, if there is one.

    If it `wants_one`, it tries to claim one of them in place of that, and returns it; or else -1.
    """
    left, pushes, claimed = allowance, 0, -1
    slot, last = net.row(v)
    slot += lane
    while slot < last and left > 0:
        w, room = net.head_of(slot), peek(net.residual, net.at(slot))
        if room > 0 and net.height[w] <= level:
            amount = ti.cast(ti.min(left, room), net.value_type)
            net.residual[net.at(slot)] -= amount
            net.residual[net.at(net.mate_of(slot))] += amount
            had = ti.atomic_add(net.excess[w], amount)
            if ti.static(hasattr(crew, "push_once")):
                if had + amount > 0:
                    if wants_one and claimed < 0:
                        claimed = ti.select(crew.claim(net, w), w, -1)
                    if claimed != w:
                        crew.push_once(w)
            left -= amount
            pushes += 1
        slot += stride
    if pushes > 0:
        net.excess[v] -= allowance - left
        tally(net, crew, v, PUSHES, pushes)
    return claimed


@ti.func
def step(net: Template, crew: Template, v: int, wants_one: Value) -> int:
    """One thread's turn at an active vertex: rise above the lowest neighbours, and `push_down` to them."""
    lowest, _ = lowest_neighbours(net, v, 0, 1)
    rise_above(net, crew, v, lowest)
    claimed = -1
    if lowest + 1 < net.size():
        claimed = push_down(net, crew, v, lowest, peek(net.excess, v), 0, 1, wants_one)
    return claimed


@ti.func
def _seed_deficit(net: Template, crew: Template, v: int) -> None:
    net.height[v] = net.size()
    if net.excess[v] < 0:
        net.height[v] = 0
        crew.push(v)


@ti.func
def _reach_backwards(net: Template, crew: Template, v: int) -> None:
    slot, last = crew.row(net, v)
    n = net.size()
    while slot < last:
        w = net.head_of(slot)
        if net.height[w] == n and net.residual[net.at(net.mate_of(slot))] > 0:
            if ti.atomic_min(net.height[w], crew.round) == n:
                crew.push(w)
        slot += crew.width


@ti.func
def seed_active(net: Template, crew: Template, v: int) -> None:
    if is_active(net, v):
        crew.push_once(v)


@kernel
def _measure(net: Template, n: int, parts: int) -> None:
    net.active[None], net.deficit[None] = 0, 0
    for lane in range(lanes(n, parts)):
        _, begin, end = share(lane, n, parts)
        active, deficit = 0, ti.i64(0)
        for v in range(begin, end):
            active += ti.select(is_active(net, v), 1, 0)
            deficit += net.lack(v)
        add_up(net.active, lane, active)
        add_up(net.deficit, lane, deficit)


def measure(net: Preflow, n: int) -> Any:
    """The network's scalars, with `active` and `deficit` up to date."""
    _measure(net, n, parts_for(n))
    return net.read()


def report(net: Preflow, n: int, run: Run) -> int:
    """Tell the host how far the flow is; return how many vertices are active."""
    totals, run.sides = measure(net, n), partial(net.sides, n, False)
    run.tick(flow=net.flow(totals.deficit), active=totals.active, round=run.stats["rounds"])
    return int(totals.active)


def search(net: Preflow, n: int, run: Run) -> frontiers.Progress:
    """Make the heights exact."""
    rounds = run.stats["rounds"]
    found = frontiers.drain(frontiers.seed(net, _seed_deficit, n), net, (_reach_backwards,))
    run.stats["rounds"] = rounds
    run.count(global_relabels=1, search_rounds=found.rounds)
    return found


def alternate(net: Preflow, n: int, run: Run, discharge: Callable[[frontiers.Progress], object]) -> None:
    """Exact searches, with `discharge(last search)` between them, until one finds nothing active."""
    net.tally.fill(TALLIES, 0)
    while (found := search(net, n, run)) and report(net, n, run):
        discharge(found)
    totals = net.tally.download(TALLIES).reshape(-1, 4).sum(axis=0)
    run.count(**dict(zip(_COUNTED, totals, strict=False)))


def sweep(net: Preflow, n: int, run: Run, cycles: Callable[[int], Any]) -> None:
    """Solve by `cycles(count)`, each of which gives every vertex a turn."""

    def discharge(search: frontiers.Progress) -> None:
        # By default, long enough for excess to cross the network.
        period = max(search.rounds, 8) if run.relabel_period is None else run.relabel_period
        left, batch = period or 1 << 62, 4
        while left > 0:
            count = min(batch, left)
            cycles(count)
            run.count(rounds=count)
            left, batch = left - count, min(2 * batch, 32)
            if left > 0 and not report(net, n, run):
                return

    alternate(net, n, run, discharge)
