"""Highest-label push-relabel with partial augmentation (Goldberg, 2008), for the CPU.

An active vertex looks a few arcs ahead, relabelling what it finds stuck, and only then pushes along the
whole path. That spares most of the pushes that would come straight back. It keeps current arcs, detects
gaps, and relabels globally once relabelling has cost about as much as the last search did.

Excesses merge as they fall, but deficits stand still, and each one that is filled spoils the heights. So
where a few large excesses face many small deficits, it turns the network round, and moves the deficits.
"""

import contextlib
from functools import partial
from typing import Any

from tpr.kernels.maxflow import labels
from tpr.kernels.maxflow.levels import LONGEST_PATH, Levels, fill_levels
from tpr.kernels.maxflow.network.bcsr import Preflow
from tpr.kernels.maxflow.network.turning import turn
from tpr.kernels.maxflow.progress import Gain, Slices
from tpr.kernels.maxflow.window import relabel_window
from tpr.kernels.primitives.parallel import parts_for
from tpr.kernels.runtime.language import Template, Value, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.tuning import tuning
from tpr.kernels.runtime.workspace import acquire

SEEKS_GRID = True


@ti.func
def _abandon(net: Template, search: Template, levels: Template, v: int, n: int, budget: int) -> int:
    """v is above a gap, and so is all that it can reach: mark them dead, with no lists by height to keep.

    It may stop at any point. Past the budget a global relabel is cheaper, since that never scans the dead.
    """
    search.found[0] = v
    levels.add(net.height[v], -1)
    net.height[v] = n
    size, work = 1, 0
    while size > 0 and work < budget:
        size -= 1
        first, last = net.row(search.found[size])
        for slot in range(first, last):
            w = net.head_of(slot)
            height = net.height[w]
            if (net.residual[net.at(slot)] > 0) & (height < n):
                levels.add(height, -1)
                net.height[w] = n
                search.found[size] = w
                size += 1
        work += last - first
    return work


@ti.func
def _relabel(net: Template, levels: Template, v: int, n: int) -> int:
    lowest, best = n - 1, 0
    first, last = net.row(v)
    for slot in range(first, last):
        offered = net.height[net.head_of(slot)]
        lower = (net.residual[net.at(slot)] > 0) & (offered < lowest)
        best = ti.select(lower, slot, best)
        lowest = ti.select(lower, offered, lowest)
    levels.add(net.height[v], -1)
    net.height[v], levels.current[v] = lowest + 1, best
    if lowest + 1 < n:
        levels.open(lowest + 1)
        levels.add(lowest + 1, 1)
    return lowest + 1


@ti.func
def _push_along(net: Template, levels: Template, start: int, length: int, gained: Template) -> Value:
    """Send down each arc of the path as much as arrives and fits. Returns how many vertices that woke."""
    amount = ti.min(net.excess[start], net.residual[net.at(levels.path[0])])
    net.excess[start] = net.excess[start] - amount
    woken, i = 0, 0
    while amount > 0:
        slot = levels.path[i]
        net.send(slot, amount)
        i += 1
        onward = ti.min(amount, net.residual[net.at(levels.path[i])]) if i < length else 0
        if onward < amount:
            w = net.head_of(slot)
            had = net.excess[w]
            net.excess[w] = had + amount - onward
            gained += ti.min(amount - onward, ti.max(-had, 0))
            if (had <= 0) & (net.excess[w] > 0):
                levels.activate(w, net.height[w])
                woken += 1
        amount = onward
    return woken


@cpu_kernel
def _discharge(
    net: Template,
    search: Template,
    levels: Template,
    n: int,
    lookahead: int,
    allowance: int,
    most_pushes: int,
) -> None:
    highest, active, floor = levels.highest[None], levels.active[None], levels.floor[None]
    pushes, relabels, work, gained = 0, 0, 0, 0.0
    while active > 0 and work < allowance and pushes < most_pushes:
        start = levels.first_active[highest]
        if start < 0:
            highest -= 1
            continue
        levels.first_active[highest] = levels.next_active[start]
        active -= 1
        v, length = start, 0
        while net.height[start] < n:
            height, slot, last = net.height[v], levels.current[v], net.row(v)[1]
            while slot < last:
                if (net.residual[net.at(slot)] > 0) & (net.height[net.head_of(slot)] == height - 1):
                    break
                slot += 1
            if slot < last:
                levels.current[v] = slot
                levels.path[length] = slot
                length += 1
                v = net.head_of(slot)
                if length == lookahead or net.excess[v] != 0:
                    floor = ti.min(floor, height)
                    highest = ti.max(highest, net.height[start] - 1)
                    active += _push_along(net, levels, start, length, gained)
                    pushes += length
                    if net.excess[start] == 0:
                        break
                    v, length = start, 0
                continue
            relabels += 1
            work += net.degree(v) + 8
            floor = ti.min(floor, height)
            if levels.population[height] == 1:
                work += _abandon(net, search, levels, start, n, allowance - work)
                break
            _relabel(net, levels, v, n)
            v, length = start, ti.max(length - 1, 0)
            if length > 0:
                v = net.head_of(levels.path[length - 1])
            if work >= allowance and net.height[start] < n:
                levels.activate(start, net.height[start])
                highest = ti.max(highest, net.height[start])
                active += 1
                break
    levels.highest[None], levels.active[None], levels.floor[None] = highest, active, floor
    levels.pushes[None], levels.relabels[None], levels.relabel_work[None] = pushes, relabels, work
    levels.gained[None] = gained


@cpu_kernel
def _measure(net: Template, levels: Template, n: int) -> None:
    v, in_play, way = 0, 0.0, 0.0
    while v < n:
        excess = ti.f64(ti.select(net.height[v] < n, ti.max(net.excess[v], 0), 0))
        v, in_play, way = v + 1, in_play + excess, way + excess * net.height[v]
    levels.in_play[None], levels.way[None] = in_play, way


def _should_turn(state: Any, wanted_before: float) -> bool:
    is_crawling = wanted_before * 0.75 < state.wanted < wanted_before
    are_few = state.deficits >= tuning.turn_from * state.active
    return bool(is_crawling and are_few and state.in_play / state.active > 2 * state.wanted / state.deficits)


def solve(net: Preflow, n: int, run: Run, tuned: bool = True) -> None:
    steps = slices(net, n, run, tuned)
    with contextlib.suppress(StopIteration):
        next(steps)
        while True:
            steps.send(True)


def slices(net: Preflow, n: int, run: Run, tuned: bool = True) -> Slices:
    """Without `tuned`: one thread, single pushes and whole searches."""
    levels, search = acquire(Levels, n), acquire(labels.Search, n)
    parts, lookahead = (parts_for(n), LONGEST_PATH) if tuned else (1, 1)
    period, fresh, turns, wanted, flow, alive = run.relabel_period, True, 0, 0.0, 0.0, n
    windows = tuned and period is None and n > tuning.windows_from
    most_turns = 2 * n.bit_length() if windows and run.may_move_deficits else 0

    def report(state: Any) -> None:
        excess, distance = state.in_play * net.excess_unit, round(state.way / (state.in_play or 1))
        run.tick(flow=flow, active=state.active, excess=excess, distance=distance, round=run.stats["rounds"])

    while True:
        found = labels.relabel_exactly(net, search, n, run, fresh, parts)
        fill_levels(net, search, levels, found.reached)
        flow, fresh, state = flow if turns % 2 else net.flow(found.deficit), False, levels.read()
        run.sides = partial(net.sides, n, turns % 2 == 1)
        report(state)
        if not state.active and turns % 2 == 0:
            return net
        if not state.active or (turns < most_turns and _should_turn(state, wanted)):
            turn(net, n)
            run.count(turns=1)
            fresh, turns, wanted = True, turns + 1, 0.0
            continue
        wanted, whole_cost = state.wanted, found.work + 4 * found.reached + n // 4
        if period is None:
            allowance = 0 if windows and state.highest > tuning.deep_from else whole_cost // 2
            allowance += tuning.least_allowance
        else:
            allowance = period * whole_cost or 1 << 62
        work, ruled_out, alive = whole_cost, alive - found.reached, found.reached
        while state.active and allowance > 0:
            _discharge(net, search, levels, n, lookahead, min(allowance, tuning.slice), tuning.slice)
            if is_due := run.is_due():
                _measure(net, levels, n)
            state = levels.read()
            allowance -= state.relabel_work
            run.count(rounds=1, pushes=state.pushes, relabels=state.relabels)
            report(state) if is_due else run.tick()
            work += state.relabel_work + 2 * state.pushes
            if state.active and not (yield Gain(work, state.gained, max(ruled_out, 0), state.active)):
                if turns % 2:
                    turn(net, n)
                return None
            work = ruled_out = 0
            if windows and allowance <= 0 and state.active and state.floor > 0:
                relabel_window(net, search, levels, n)
                state = levels.read()
                run.count(global_relabels=1)
                work, allowance = state.window_cost, 2 * state.window_cost + tuning.least_allowance
