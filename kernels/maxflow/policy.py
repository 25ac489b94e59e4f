"""Chooses among the CPU's methods by what they achieve. All work on one residual network.

A method starts with some credit, counted in scans of the network by the busiest thread. Work uses it up, and
gains earn it back: vertices that are reached or ruled out, a front that closes, and flow. When it is gone,
the next method takes over from the flow so far. Once all have had a turn, the credit doubles, so one ends.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

from tpr.kernels.maxflow import (
    breadth_first,
    pseudoflow,
    push_relabel,
    search_trees,
    two_ended,
    vertex_centric,
)
from tpr.kernels.maxflow.forest import Forest
from tpr.kernels.maxflow.network.bcsr import Preflow
from tpr.kernels.maxflow.progress import Gain, Slices
from tpr.kernels.maxflow.survey import survey
from tpr.kernels.maxflow.waves import phases as waves
from tpr.kernels.primitives.parallel import parts_for
from tpr.kernels.primitives.vectors import WIDTH
from tpr.kernels.runtime.allowance import usable_cores
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.tuning import tuning

# In scans: for reaching every vertex; for a front, or the missing flow, that shrinks by a factor of e.
_VERTEX_PAY, _FRONT_PAY, _FLOW_PAY = 1.5, 2.5, 1
_SHORT, _LONG, _AMPLE = 0.6, 1.7, 64  # credits. The last is for methods whose flow arrives at the end
_WIDE_FRONT = 2 / 3  # of all vertices: too many to serve one path at a time, and enough to fill vector lanes
_FRONT_IN_A_PLANE = 1 / 8  # which fills them sooner than one in a volume
_SPANS = 16  # usual arcs that a network must be as long as, for regions of close numbers to hold most arcs
_MANY_CORES = 8  # from which `vertex-centric` makes up for its atomics and its extra work


class Contender(NamedTuple):
    name: str
    start: Callable[[Preflow, int, Run], Slices]
    credit: float
    missing: float | None = math.inf  # at most this much flow. None: find out, should it come to that
    widest: float = math.inf  # the share of all vertices that its front may hold


NEARBY = Contender("two-ended", partial(two_ended.slices, longest_round=1 / 8), 1 / 4, None)
BETWEEN_FEW = Contender("two-ended", two_ended.slices, 3), Contender("push-relabel", push_relabel.slices, 6)


def trees(forest: Forest | None = None, credit: float = _LONG, is_mended: bool = False) -> Contender:
    return Contender("search-trees", partial(search_trees.slices, kept=forest, is_mended=is_mended), credit)


def _has_lanes(net: Preflow, n: int) -> bool:
    """With shorter steps, each lane of the waves would wait for the one before."""
    return not net.has_lists and net.reach(n) >= 2 * WIDTH


def _trials(net: Preflow, n: int, ends: Any, forest: Forest | None) -> Iterator[Contender]:
    """The methods that take one path at a time are over in a scan or two, or else are the wrong ones."""
    has_lanes = _has_lanes(net, n)
    if has_lanes and ends.front >= (_FRONT_IN_A_PLANE if net.reach(n) ** 2 <= 4 * n else _WIDE_FRONT) * n:
        return
    if n < _SPANS * net.usual_span(n):
        yield Contender(
            "breadth-first", breadth_first.slices, _SHORT, min(ends.supply, ends.demand), _WIDE_FRONT
        )
    elif 2 * (ends.excesses + ends.deficits) >= n:  # or the paths would have to cross much that holds nothing
        yield trees(forest, _LONG / (parts_for(n) if has_lanes else 1))  # the waves use all threads too


def _movers(net: Preflow, n: int, ends: Any) -> Iterator[Contender]:
    """The methods that move much flow at once."""
    if _has_lanes(net, n):
        yield Contender("waves", partial(waves.slices, ends=ends), 2 * _AMPLE)
    elif min(parts_for(net.slot_count(n)), usable_cores()) >= _MANY_CORES:
        yield Contender("vertex-centric", partial(vertex_centric.slices, ends=ends), _AMPLE / _MANY_CORES)
    for is_contrary in (False, True):
        yield Contender("pseudoflow", partial(pseudoflow.slices, ends=ends, is_contrary=is_contrary), _AMPLE)
    yield Contender("push-relabel", push_relabel.slices, _AMPLE)


def _line_up(net: Preflow, n: int, forest: Forest | None) -> Iterator[Contender]:
    ends = survey(net, n)  # before any trial: the flow that one places makes the two sides look less alike
    yield from _trials(net, n, ends, forest)
    yield from _movers(net, n, ends)


class _Account:
    """Of one stint."""

    def __init__(self, net: Preflow, n: int, contender: Contender) -> None:
        self._net, self._n, self._contender, self._missing = net, n, contender, contender.missing
        self._scan = (net.slot_count(n) + n + tuning.least_allowance / 4) * tuning.credit_percent / 100
        self._spent = self._earned = self._closed = 0.0
        self._widest = 1

    def may_go_on(self, gain: Gain) -> bool:
        if self._missing is None:
            ends = survey(self._net, self._n)
            self._missing = min(ends.supply, ends.demand) + gain.flow
        self._spent += gain.work / self._scan
        self._earned += _VERTEX_PAY * gain.vertices / self._n
        self._earned += _FLOW_PAY * gain.flow / max(self._missing, gain.flow, 1)
        self._missing -= gain.flow
        if gain.is_front:
            self._widest = max(self._widest, gain.active)
            self._closed = max(self._closed, math.log(self._widest / max(gain.active, 1)))
        if gain.active > self._contender.widest * self._n and self._spent > _SHORT / 2:
            return False
        return self._spent < self._contender.credit + self._earned + _FRONT_PAY * self._closed


def stint(net: Preflow, n: int, run: Run, contender: Contender) -> Any:
    """Returns what knows each vertex's side, or None if the method stopped short."""
    run.method = contender.name
    before, gained = survey(net, n) if run.is_watched else None, 0.0
    slices, account = contender.start(net, n, run), _Account(net, n, contender)
    try:
        gain = next(slices)
        while True:
            gained += gain.flow * net.excess_unit
            if before is not None and run.is_due():
                flow, excess = net.flow(before.deficit) + gained, before.excess * net.unit - gained
                run.tick(flow=flow, excess=max(excess, 0), active=gain.active, round=run.stats["rounds"])
            else:
                run.tick()
            gain = slices.send(account.may_go_on(gain))
    except StopIteration as end:
        if end.value is None:
            run.count(changes_of_method=1)
        return end.value
    finally:
        run.sides = None


def solve(net: Preflow, n: int, run: Run, forest: Forest | None = None) -> Any:
    """`forest` is for the search trees, if the caller keeps one."""
    factor = 1
    while True:
        for contender in _line_up(net, n, forest):
            if sides := stint(net, n, run, contender._replace(credit=factor * contender.credit)):
                return sides
        factor *= 2
