"""One call, on the CPU and perhaps on a GPU. The CPU has the caller's thread, and so all its callbacks."""

import functools
import math
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar, cast

from tpr.core import device
from tpr.core.results import Progress
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.tuning import tuning

if TYPE_CHECKING:
    from tpr.tasks.racing.lane import GpuLane
    from tpr.tasks.racing.winners import Record

Task = TypeVar("Task", bound=Callable[..., Any])

_HEAD_START = 2  # of the last winner, in multiples of the time that it took
_TICK_SECONDS = 0.02


class _OvertakenError(Exception):
    """The GPU has answered."""


class _Offered(threading.local):
    race: "Race | None" = None  # of the call in hand, until its session takes it


offered = _Offered()


def raced(task: Task) -> Task:
    """For a task that takes `verify`, `progress` and `timeout` by name, and changes no argument."""

    @functools.wraps(task)
    def racing(*arguments: Any, **options: Any) -> Any:
        outer, call = offered.race, functools.partial(racing, *arguments, **options)
        race = offered.race = Race(call) if device.choice.arch == "auto" else None
        try:
            answer = task(*arguments, **options)
        except _OvertakenError as overtaken:
            if race is None or overtaken.args[0] is not race:
                raise
            answer = None
        finally:
            offered.race = outer
            if race is not None:
                race.stop()
        return answer if race is None else race.outcome(answer)

    return cast(Task, racing)


class Race:
    _unhelped = 0.0  # seconds of long jobs in this process, which add up to a reason to open the GPU
    _run: Run | None = None
    _record: "Record | None" = None
    _lane: "GpuLane | None" = None
    _on_cpu: Progress | None = None
    _is_long, _joins_at = False, 0.0

    def __init__(self, call: Any) -> None:
        self._call, self._called = call, time.perf_counter()

    @property
    def lanes(self) -> dict[str, Progress]:
        if self._lane is None or self._lane.is_over.is_set():
            return {}
        return {**({"cpu": self._on_cpu} if self._on_cpu else {}), "cuda": self._lane.progress}

    def begin(self, kind: tuple[Any, ...], run: Run) -> None:
        """As the call comes to work that a GPU can do. `kind` says which jobs are alike."""
        if self._run is None:
            self._run, self._is_open, self._long_from = run, device.is_gpu_open(), math.inf
            self._kind = (self._call.func.__name__, *kind, run.threads, self._is_open)
            self._start_clock()
            if self._is_open:
                self._recall()
            self._on_cpu, self._long_from = Progress("build", 0.0), tuning.race_after_ms / 1e3
            self._start_clock()
            run.tick()

    def look(self, phase: str, figures: Mapping[str, float]) -> None:
        """At every tick of the CPU's run."""
        if self._run and self._lane is None and phase != "compile" and self._seconds() >= self._long_from:
            self._consider_the_gpu()
        if self._lane is not None:
            if self._lane.answer:
                raise _OvertakenError(self)
            if self._on_cpu is not None:
                self._on_cpu = Progress(phase, self._seconds(), {**self._on_cpu.figures, **figures})

    def stop(self) -> None:
        self._call = None
        if self._lane is not None:
            self._lane.cancel()

    def outcome(self, answer: Any) -> Any:
        """From the CPU's answer, or None if it was overtaken."""
        if (lane := self._lane) is None:
            if self._is_long:
                self._remember(None)
            return answer
        self._remember(won := lane.answer.pop() if answer is None else None)
        changes: dict[str, Any] = {}
        if won is not None:
            changes["timings"] = replace(won.timings, total=time.perf_counter() - self._called)
        if lane.fault.cause:
            changes["notes"] = (*(won or answer).notes, f"ran on the cpu alone: {lane.fault.cause}")
        if self._on_cpu is not None and not lane.fault.is_lasting:
            changes["stats"] = {**(won or answer).stats, "raced": 1}
        vars(won or answer).update(changes)  # it is frozen, and a copy would lose its lazy parts
        return won or answer

    def _consider_the_gpu(self) -> None:
        if not self._is_long:
            if not device.can_race():
                self._long_from = math.inf
                return
            self._is_long = True
            if not self._is_open:
                self._recall()
        if self._seconds() >= self._joins_at:
            self._join()

    def _start_clock(self) -> None:
        self._began = 0.0
        self._began = self._seconds()

    def _seconds(self) -> float:
        """That the CPU has worked."""
        return time.perf_counter() - self._began - (self._run.seconds["compile"] if self._run else 0)

    def _join(self) -> None:
        from tpr.tasks.racing.lane import GpuLane

        call = functools.partial(self._call, progress=None)
        self._lane = GpuLane.started(call, device.racing_gpu())

    def _recall(self) -> None:
        """The last winner gets a head start; but a GPU only once it is open, so nobody waits for that."""
        from tpr.tasks.racing import winners

        self._record = record = winners.recall(self._kind)
        if record is not None and record.winner == "cpu":
            self._joins_at = _HEAD_START * record.seconds - (0 if self._is_open else Race._unhelped)
        elif record is not None and self._is_open:
            self._join()
            self._wait(_HEAD_START * record.seconds)

    def _wait(self, seconds: float) -> None:
        while (lane := self._lane) and (left := seconds - lane.seconds) > 0 and not lane.is_over.is_set():
            lane.is_over.wait(min(left, _TICK_SECONDS))
            cast(Run, self._run).tick(**lane.progress.figures)

    def _remember(self, won: Any) -> None:
        from tpr.tasks.racing.winners import Record, remember

        lane, record, seconds = self._lane, self._record, self._seconds()
        Race._unhelped += seconds
        if lane is None or self._on_cpu is None:
            if record is not None and record.winner:
                remember(self._kind, record.after_sparing())
        elif won is not None:
            remember(self._kind, Record("cuda", lane.seconds - won.timings.compile))
        elif lane.progress.phase != "compile" or not lane.progress.seconds:  # or it is faster next time
            is_fair = not self._is_open or lane.is_over.is_set() or lane.seconds > seconds / 2
            remember(self._kind, Record("cpu", seconds) if is_fair else Record())
