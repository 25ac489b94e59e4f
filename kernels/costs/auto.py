"""Races the network simplex against cost scaling, on the CPU.

Either can be ten times as fast as the other, and nothing that is cheap to measure says which. Neither has
work for a second thread. So the simplex starts alone; if it is not done soon, cost scaling joins in, on a
thread of its own, and the first answer wins. With one thread they take turns.
"""

import contextlib
import itertools
import threading
import time
from typing import Any

import numpy as np

from tpr.kernels.costs import simplex
from tpr.kernels.costs.problem import Answer, Problem, Slices, finish
from tpr.kernels.costs.twigs import Twigs, without_twigs
from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.runtime.device import CompileError, UnsupportedError
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.tuning import tuning
from tpr.kernels.runtime.workspace import drop

_WITHDRAWALS = (UnsupportedError, CompileError, MemoryError)
_rehearsing = threading.Lock()
_rehearsed: set[Any] = set()  # types of value


class _LostError(Exception):
    """The other method has answered."""


def _scaling(problem: Problem, run: Run) -> Slices:
    from tpr.kernels.costs import discharging

    return discharging.slices(problem, run)


def _rehearse(value_type: Any, run: Run) -> None:
    """Has every kernel of cost scaling compiled, on the least problem that takes them all."""
    with _rehearsing:
        if value_type not in _rehearsed:
            one = np.ones(1, value_type)
            arcs = Arcs(2, np.zeros(1, np.int32), np.ones(1, np.int32), one)
            answer = finish(_scaling(problem := Problem(arcs, one, np.array([1, -1]), 2, 1), run), run)
            finish(simplex.slices(problem, run, answer), run)
            _rehearsed.add(value_type)


def _free(run: Run) -> None:
    """A race is long beside an allocation, and its two workspaces are too much to hold for the next call."""
    for workspace in [each for each in run.workspaces.values() if not isinstance(each, Twigs)]:
        drop(workspace)


class _Rival(threading.Thread):
    """Nobody waits while it compiles. If the race ends first, it still finishes that, for the next one."""

    def __init__(self, problem: Problem, run: Run) -> None:
        super().__init__(daemon=True)
        self._problem: Problem | None = problem
        self._value_type, self._racing = problem.arcs.value_type, threading.Lock()
        self.own_run = Run(run.backend, 1, listener=self._listen)
        self.answer: Answer | None = None

    def _listen(self, *_: object) -> None:
        if self._problem is None:
            raise _LostError

    def run(self) -> None:
        with contextlib.suppress(_LostError, *_WITHDRAWALS):
            with Run(self.own_run.backend, 1) as run:
                _rehearse(self._value_type, run)
            with self._racing, self.own_run as run:
                try:
                    if (problem := self._problem) is not None:
                        self.answer = finish(_scaling(problem, run), run)
                finally:
                    _free(run)

    def stop(self) -> None:
        self._problem = None
        with self._racing:
            pass


def _side_by_side(leader: Slices, problem: Problem, run: Run) -> Slices:
    (rival := _Rival(problem, run)).start()
    try:
        while rival.answer is None:
            yield next(leader)
    except StopIteration as end:
        answer: Answer = end.value
        return answer
    finally:
        rival.stop()
    run.method = "cost-scaling"
    run.count(**rival.own_run.stats)
    return rival.answer


def _in_turns(leader: Slices, problem: Problem, run: Run) -> Slices:
    lanes = {"network-simplex": leader, "cost-scaling": _scaling(problem, run)}
    spent = dict.fromkeys(lanes, 0.0)
    while True:
        run.method, began = min(spent, key=spent.__getitem__), time.perf_counter()
        try:
            unmet = next(lanes[run.method])
        except StopIteration as end:
            answer: Answer = end.value
            return answer
        except _WITHDRAWALS:
            if run.method == "network-simplex":
                raise
            del spent[run.method]
            continue
        spent[run.method] += time.perf_counter() - began
        if run.method == "network-simplex":
            yield unmet


def _slices(problem: Problem, run: Run) -> Slices:
    leader = simplex.slices(problem, run)
    try:
        for _ in itertools.repeat(None, tuning.head_start):
            yield next(leader)
    except StopIteration as end:
        answer: Answer = end.value
        return answer
    is_apart = run.threads > 1 and run.backend.runs_side_by_side
    answer = yield from (_side_by_side if is_apart else _in_turns)(leader, problem, run)
    _free(run)
    return answer


def _race(problem: Problem, run: Run) -> Answer:
    with contextlib.closing(_slices(problem, run)) as slices:
        return finish(slices, run)


def solve(problem: Problem, run: Run) -> Answer:
    if problem.arcs.n < tuning.twigs_from or not problem.arcs.m:
        return _race(problem, run)
    return without_twigs(problem, run, lambda rest: _race(rest, run))
