"""The phases of cost scaling (Goldberg and Tarjan, 1990).

A flow is ε-optimal if no arc that could carry more has a reduced cost below -ε. Each phase divides ε: it
fills all arcs of negative reduced cost, and push-relabel returns the excesses that this leaves. Once ε is
small beside a cost of 1, the flow is usually the cheapest already, and a search for exact prices shows that.
Floats have so many digits that the last phases would send the same flow again: the simplex ends sooner.
"""

import time
from collections.abc import Callable, Generator, Iterator
from typing import NamedTuple

import numpy as np

from tpr.kernels.costs import network
from tpr.kernels.costs.network import Network
from tpr.kernels.costs.problem import Answer, Problem, Slices
from tpr.kernels.primitives.parallel import lanes, parts_for, share, weight_of
from tpr.kernels.runtime.device import UnsupportedError
from tpr.kernels.runtime.language import Input, Long, Template, ti
from tpr.kernels.runtime.launch import kernel
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.workspace import acquire

_DIVISOR = 16  # of ε, in each phase
_REACH = 30  # times the last phase's error, up to which a reduced cost is in doubt
_ARCS_PER_VERTEX = 3  # in the rows at least: with little more than a tree, prices run far off
_SEEK_FROM = 0.3  # the error, in costs of 1, from which exact prices are sought
_SEARCH_SCANS = 12
_NEARLY = 64  # times the error that the greatest cost must be, for a flow to be nearly the cheapest
_SPARED = 16  # the error, in costs of 1, from which enough phases are left for a finish to pay
_SAMPLES = 1024
_EVERY_ARC = 2**63


class Engine(NamedTuple):
    refine: Callable[[Network, int, Run], Iterator[None]]  # returns the excesses, unless the network is stuck
    # Lowers prices until no reduced cost is negative; or gives up, after so many scans of the rows.
    lower_prices: Callable[[Network, int, float, Run], Iterator[bool]]
    finish: Callable[[Problem, Run, Answer], Slices] | None = None  # from a flow that is nearly the cheapest


@kernel
def _saturate(net: Template, n: int, parts: int) -> None:
    for lane in range(lanes(n, parts)):
        _, first, end = share(lane, n, parts)
        for v in range(first, end):
            given = ti.i64(0)
            for slot in range(net.offset[v], net.offset[v + 1]):
                if net.offer(slot, net.factor[None]) > net.price[v]:  # so its mate is no other thread's
                    room = net.residual[slot]
                    if room > 0:
                        net.send(slot, room)
                        net.excess[net.head[slot]] += room
                        given += room
            if given > 0:
                net.excess[v] -= given


@kernel
def _find_error(
    net: Template, m: int, parts: int, most: Long, tails: Input, heads: Input, capacities: Input, costs: Input
) -> None:
    net.error[None] = 0
    for lane in range(lanes(m, parts)):
        _, first, end = share(lane, m, parts)
        error = ti.i64(0)
        for arc in range(first, end):
            reduced = costs[arc] * net.factor[None] + net.price[tails[arc]] - net.price[heads[arc]]
            has_room = net.flow[arc] < ti.min(weight_of(capacities, arc), most)
            error = ti.max(error, ti.select(has_room, -reduced, 0), ti.select(net.flow[arc] > 0, reduced, 0))
        if error > 0:
            ti.atomic_max(net.error[None], error)


def _error(net: Network, problem: Problem) -> int:
    """The least ε for which the flow is ε-optimal at these prices, on all the arcs."""
    arcs = problem.arcs
    _find_error(net, arcs.m, parts_for(arcs.m), problem.most, *arcs.columns, problem.costs)
    return int(net.read().error)


def _nearest(net: Network, problem: Problem, factor: int, count: float) -> int:
    """The size of reduced cost that about so many arcs are within, by a sample."""
    arcs = problem.arcs
    if count >= arcs.m:
        return _EVERY_ARC
    sample = np.arange(_SAMPLES) * 0x9E3779B1 % arcs.m
    prices = net.price.at(arcs.tails[sample]) - net.price.at(arcs.heads[sample])
    sizes = np.sort(np.abs(problem.costs[sample].astype(np.int64) * factor + prices))
    return int(sizes[int(_SAMPLES * count / arcs.m)])


def slices(engine: Engine, problem: Problem, run: Run) -> Slices:
    arcs, n = problem.arcs, problem.arcs.n
    if problem.most * arcs.m >= 2**62 and np.minimum(arcs.weight_array, float(problem.most)).sum() >= 2**62:
        raise UnsupportedError("the capacities are too large for cost scaling; network-simplex takes them")
    factor = n + 1 if problem.is_exact else 1  # so that no cycle of a 1-optimal flow is negative
    with run.charging("build"):
        net = acquire(Network, n, arcs.m, arcs.value_type)
        network.begin(net, n, arcs.m, problem.supplies)
    error, count, margin = max(problem.steepest, 1) * factor, _ARCS_PER_VERTEX * n, _REACH
    while True:
        began = time.perf_counter()
        reach = max(_nearest(net, problem, factor, count), margin * error)
        epsilon = max(error // _DIVISOR, 1)
        net.write(factor=factor, epsilon=epsilon, is_stuck=0, is_spoilt=0)
        network.build(net, problem, reach)
        _saturate(net, n, parts_for(arcs.m))
        for _ in engine.refine(net, n, run):
            yield network.unmet(net, n) if run.is_watched else 0
        run.count(phases=1)
        network.note_flows(net, arcs.m)
        if (state := net.read()).is_spoilt:
            raise UnsupportedError("the costs are too large for cost scaling; network-simplex takes them")
        if state.is_stuck:  # only in the first phase: in any other, the last one's flow is within the rows
            return Answer()
        is_done = (error := _error(net, problem)) <= 1
        if problem.is_exact and (is_done or error <= _SEEK_FROM * factor):
            prices = net.price.download(n)
            if not (is_done := (yield from _find_exact_prices(engine, net, problem, is_done, run))):
                net.price.upload(prices)
        if is_done:
            return Answer(net.flow.download(arcs.m), net.price.download(n))
        if (finish := engine.finish) and _SPARED * factor < error < problem.steepest * factor / _NEARLY:
            near = Answer(net.flow.download(arcs.m), net.price.download(n) // factor)
            if answer := (yield from _within(time.perf_counter() - began, finish(problem, run, near))):
                return answer
        if error > 2 * epsilon:  # too many were left out
            count, margin = 2 * count, 2 * margin


def _within(seconds: float, slices: Slices) -> Generator[int, None, Answer | None]:
    end = time.perf_counter() + seconds
    try:
        while True:
            yield next(slices)
            if time.perf_counter() > end:
                return None
    except StopIteration as stop:
        answer: Answer = stop.value
        return answer


def _find_exact_prices(
    engine: Engine, net: Network, problem: Problem, is_sure: bool, run: Run
) -> Generator[int, None, bool]:
    """Whether it did. Unless it `is_sure` that there are such prices, it gives up soon."""
    n, scans = problem.arcs.n, np.inf if is_sure else _SEARCH_SCANS
    net.price.upload(net.price.download(n) // net.read().factor)
    net.write(factor=1)
    for _ in range(2**62 if is_sure else 3):
        for has_settled in engine.lower_prices(net, n, scans, run):  # noqa: B007
            yield 0
        if not has_settled or not _error(net, problem):
            return has_settled
        network.build(net, problem, _REACH)
        network.note_flows(net, problem.arcs.m)
    return False
