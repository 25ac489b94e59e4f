"""Races the network simplex against cost scaling, on the CPU.

Either can be ten times as fast as the other, and nothing that is cheap to measure says which. Neither has
work for a second thread. So the simplex starts alone; if it is not done soon, cost scaling joins in, on a
thread of its own, and the first answer wins. With one thread they take turns.
"""

import contextlib
import itertools
import threading
import time

from tpr.kernels.costs import simplex
from tpr.kernels.costs.problem import Answer, Problem, Slices, finish
from tpr.kernels.runtime.device import CompileError, UnsupportedError
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.tuning import tuning

_WITHDRAWALS = (UnsupportedError, CompileError, MemoryError)


class _LostError(Exception):
    """The other method has answered."""


def _scaling(problem: Problem, run: Run) -> Slices:
    from tpr.kernels.costs import discharging

    return discharging.slices(problem, run)


class _Rival(threading.Thread):
    def __init__(self, problem: Problem, run: Run) -> None:
        super().__init__(daemon=True)
        self._problem, self.is_wanted = problem, True
        self.own_run = Run(run.backend, 1, listener=self._listen)
        self.answer: Answer | None = None

    def _listen(self, *_: object) -> None:
        if not self.is_wanted:
            raise _LostError

    def run(self) -> None:
        with contextlib.suppress(_LostError, *_WITHDRAWALS), self.own_run as run:
            self.answer = finish(_scaling(self._problem, run), run)


def _side_by_side(leader: Slices, problem: Problem, run: Run) -> Slices:
    (rival := _Rival(problem, run)).start()
    try:
        while rival.answer is None:
            yield next(leader)
    except StopIteration as end:
        answer: Answer = end.value
        return answer
    finally:
        rival.is_wanted = False
        rival.join()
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
    return (yield from (_side_by_side if is_apart else _in_turns)(leader, problem, run))


def solve(problem: Problem, run: Run) -> Answer:
    with contextlib.closing(_slices(problem, run)) as slices:
        return finish(slices, run)
