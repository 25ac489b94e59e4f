"""What always moves: the clock of whatever the app is waiting for, and what the worker uses."""

import contextlib
import time
from collections.abc import Callable

import psutil
from textual.content import Content
from textual.widgets import Static

from tpr.kernels.runtime.allowance import usable_cores
from tpr.tui.widgets.bars import filled

_SPINNER = "⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏"
_SAMPLE_SECONDS = 0.5
_METER_COLUMNS = 3


class Clock(Static):
    def __init__(self) -> None:
        super().__init__(id="clock")
        self._doing, self._since = "", 0.0

    def on_mount(self) -> None:
        self._timer = self.set_interval(0.1, self._draw, pause=not self._doing)
        self._draw()

    def wait_for(self, doing: str) -> None:
        """Nothing, if it is empty. The clock runs on from one wait into the next."""
        self._since = self._since if self._doing else time.perf_counter()
        self._doing, self.display = doing, bool(doing)
        if self.is_mounted:
            self._timer.resume() if doing else self._timer.pause()

    def _draw(self) -> None:
        waited = (time.perf_counter() - self._since) * bool(self._doing)
        self.update(
            f"{_SPINNER[int(10 * waited) % len(_SPINNER)]} {self._doing} {waited:.1f} s", layout=False
        )


class Meters(Static):
    def __init__(self, worker: Callable[[], int | None]) -> None:
        super().__init__(id="meters")
        self._worker, self._sampled, self._cpu_seconds = worker, time.perf_counter(), 0.0

    def on_mount(self) -> None:
        self.set_interval(_SAMPLE_SECONDS, self._draw)
        self._draw()

    def _sample(self) -> tuple[float, int]:
        """The share of all cores, and the bytes, that the worker and its compilers use."""
        now, seconds, memory = time.perf_counter(), 0.0, 0
        if (pid := self._worker()) is not None:
            with contextlib.suppress(psutil.Error):
                for each in (worker := psutil.Process(pid), *worker.children(recursive=True)):
                    seconds, memory = seconds + sum(each.cpu_times()[:4]), memory + each.memory_info().rss
        share = max(seconds - self._cpu_seconds, 0) / max(now - self._sampled, 1e-3) / usable_cores()
        self._sampled, self._cpu_seconds = now, seconds
        return min(share, 1), memory

    def _draw(self) -> None:
        cpu, memory = self._sample()
        used = _meter(memory / psutil.virtual_memory().total)
        self.update(
            Content.assemble("CPU ", _meter(cpu), f"{cpu:4.0%}  Mem ", used, f"{memory / 1e9:4.1f} GB"),
            layout=False,
        )


def _meter(share: float) -> tuple[str, str]:
    return filled(share * _METER_COLUMNS).ljust(_METER_COLUMNS), "$text-primary on $panel"
