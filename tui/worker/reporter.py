"""A job's progress, as the worker sends it."""

import contextlib
import threading
import time
from collections import defaultdict
from collections.abc import Callable

import numpy as np

from tpr import Progress, RunError
from tpr.core.arrays import Vector
from tpr.tui.worker.protocol import Update

_UPDATE_SECONDS = 0.05


class Reporter:
    """Coalesces progress into a few updates a second, but never holds back a change of phase."""

    def __init__(self, send: Callable[[Update], object], cancelled: threading.Event) -> None:
        self._send, self._cancelled = send, cancelled
        self._watched: tuple[Vector, int] | None = None
        self._sides: Vector | None = None
        self._phase, self._since, self._sent = "read", time.perf_counter(), 0.0
        self._seconds: defaultdict[str, float] = defaultdict(float)
        self._figures: dict[str, float] = {}
        self._lanes: tuple[tuple[str, Progress], ...] = ()
        self._samples: list[tuple[float, dict[str, float]]] = []

    def start(self, read: float, cells: Vector | None, foreground: int) -> None:
        """The input took this long to read. Send the sides of these cells; that side is the foreground."""
        self._seconds["read"], self._since = read, time.perf_counter()
        self._watched = None if cells is None else (cells, foreground)

    def __call__(self, event: Progress) -> None:
        if self._cancelled.is_set():
            raise RunError("cancelled")
        now, changed = time.perf_counter(), event.phase != self._phase
        self._seconds[self._phase] += now - self._since
        if changed and self._phase == "read":
            self._figures.clear()
        self._phase, self._since = event.phase, now
        self._figures.update(event.figures)
        changed |= len(event.lanes) != len(self._lanes)
        self._lanes = tuple(event.lanes.items())
        if event.figures and event.phase == "solve":
            self._samples.append((self._seconds["solve"], dict(event.figures)))
        if event.sides and self._watched:
            with contextlib.suppress(IndexError):  # the network has other vertices than the input
                self._sides = (event.sides(self._watched[0]) * self._watched[1]).astype(np.int8)
        if changed or now > self._sent + _UPDATE_SECONDS:
            self.flush()

    def flush(self) -> None:
        self._send(
            Update(self._phase, dict(self._seconds), self._figures, self._samples, self._sides, self._lanes)
        )
        self._samples, self._sides, self._sent = [], None, time.perf_counter()
