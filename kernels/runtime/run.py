"""One run of an algorithm: its backend, its workspaces, its clock, its counters and its line to the host.

Runs share nothing, so they may overlap on several threads, or nest in a progress callback.
"""

import contextlib
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from tpr.kernels.runtime.backend import Backend
from tpr.kernels.runtime.device import device
from tpr.kernels.runtime.tuning import tuning

Listener = Callable[[str, Mapping[str, float]], object]


class _Current(threading.local):
    run: Any = None


current = _Current()


class Run:
    """The listener hears every phase and tick, and stops the run by raising.

    `size` counts the vertices and arcs of the graph in hand, if there is one.
    """

    def __init__(
        self, backend: Backend, threads: int, size: int | None = None, listener: Listener | None = None
    ) -> None:
        self.backend, self.threads, self.size = backend, threads, size
        self.workspaces: dict[Any, Any] = {}
        self.borrowed: dict[Any, Any] = {}  # see `keeping`
        self.start: Callable[[str], Backend] | None = None  # finds an arch its backend
        self.relabel_period: int | None = None  # None: the method's own; 0: never
        self.may_move_deficits = True  # and not only excesses, as some max-flow methods like to
        self.method = ""  # `auto` names the one that it chose
        self.seconds: defaultdict[str, float] = defaultdict(float)
        self.stats: defaultdict[str, int] = defaultdict(int)
        self.listening_since: float | None = None
        # Of these vertices, so far; valid in a tick with figures.
        self.sides: Callable[[Any], Any] | None = None
        self._places: Callable[[Any], Any] | None = None
        self.unit = 1.0  # of capacity, for each of the network's
        self.is_watched = False  # someone reads the figures
        self._listener = listener
        self._phase = "solve"
        self._aside = False
        self._reported = self._since = time.perf_counter()

    def __enter__(self) -> "Run":
        self.backend.begin(self)
        self._outer = current.run
        self._become_current()
        self._since = time.perf_counter()
        return self

    def __exit__(self, *_: object) -> None:
        current.run = None
        if self._outer is not None:
            self._outer._become_current()
        self._charge()
        self.backend.end(self)

    def _become_current(self) -> None:
        current.run = self
        device.become(self.backend, self.threads)

    @contextlib.contextmanager
    def on_cpu(self) -> Iterator[None]:
        """For work that is serial by nature. A GPU's workspaces do not outlast the move."""
        if (arch := self.backend.arch) == "cpu":
            yield
        else:
            self.backend.sync()
            self.move("cpu")
            yield
            self.move(arch)

    def move(self, arch: str) -> None:
        """If that arch does not start, the run has no backend until its next move."""
        assert self.start is not None
        left, self.backend = self.backend, Backend()  # Taichi's launcher serves one arch at a time
        left.end(self)
        with self.charging("compile"):
            (backend := self.start(arch)).begin(self)
        self.backend = backend
        self._become_current()

    @contextlib.contextmanager
    def phase(self, name: str) -> Iterator[None]:
        self.backend.sync()
        outer = self._enter_phase(name)
        try:
            self.tick()
            yield
            self.backend.sync()
        finally:
            self._enter_phase(outer)
        self.tick()

    @contextlib.contextmanager
    def charging(self, name: str) -> Iterator[None]:
        """A phase that is too short to announce, unless it ticks."""
        outer = self._enter_phase(name)
        try:
            yield
        finally:
            self._enter_phase(outer)

    def _enter_phase(self, name: str) -> str:
        self._charge()
        outer, self._phase = self._phase, name
        return outer

    @contextlib.contextmanager
    def aside(self) -> Iterator[None]:
        """For a helper problem, whose figures and choice of method are not the run's."""
        outer, self._aside = (self._aside, self.method), True
        try:
            yield
        finally:
            self._aside, self.method = outer

    @contextlib.contextmanager
    def renumbered(self, places: Callable[[Any], Any]) -> Iterator[None]:
        """For a part of the network. `places` finds vertices in it, and gives -1 for those that are not."""
        self._places = places
        try:
            yield
        finally:
            self._places = self.sides = None

    def shown_sides(self) -> Callable[[Any], Any] | None:
        """`sides`, for the vertices of the whole network; 0 where it is not known."""
        sides, places = self.sides, self._places
        if sides is None or places is None:
            return sides
        return lambda vertices: sides((found := places(vertices)).clip(0)) * (found >= 0)

    def tick(self, **figures: float) -> None:
        """It waits for the launches so far, so that its figures are true and a stop leaves none queued."""
        self.backend.sync()
        now = time.perf_counter()
        if figures:
            self._reported = now
        if self._listener is not None:
            self.listening_since = now
            try:
                self._listener(self._phase, {} if self._aside else figures)
            finally:
                self.listening_since = None

    def is_due(self) -> bool:
        """Whether it is time to tick with figures that cost something to measure."""
        return self.is_watched and time.perf_counter() - self._reported > tuning.report_ms / 1e3

    def count(self, **amounts: int) -> None:
        for name, amount in amounts.items():
            self.stats[name] += int(amount)

    def elapsed(self) -> Mapping[str, float]:
        self._charge()
        return self.seconds

    def _charge(self) -> None:
        now = time.perf_counter()
        self.seconds[self._phase] += now - self._since
        self._since = now
