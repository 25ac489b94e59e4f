"""One run of an algorithm: its clock, its counters and its line to the host."""

import contextlib
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping

import taichi as ti

from kernels.runtime.device import device

Listener = Callable[[str, Mapping[str, float]], None]

# Steps that a long CPU kernel takes before it returns, so that progress and Ctrl-C get a turn.
SLICE = 1 << 23
_REPORT_SECONDS = 0.1


class Run:
    """The listener hears every phase and tick, and stops the run by raising."""

    current: "Run"

    def __init__(self, listener: Listener | None = None) -> None:
        self.relabel_period: int | None = None  # None: the method's own; 0: never
        self.plain = False  # prefer kernels that load quickly to kernels that run quickly
        self.method = ""  # `auto` names the one that it chose
        self.seconds: defaultdict[str, float] = defaultdict(float)
        self.stats: Counter[str] = Counter()
        self._listener = listener
        self._phase = "solve"
        self._aside = False
        self._reported = time.perf_counter()
        self._since = time.perf_counter()

    def __enter__(self) -> "Run":
        self._outer, Run.current = Run.current, self
        self._since = time.perf_counter()
        return self

    def __exit__(self, *_: object) -> None:
        Run.current = self._outer
        self._switch(self._phase)

    @contextlib.contextmanager
    def phase(self, name: str) -> Iterator[None]:
        outer = self._switch(name)
        try:
            self.tick()
            yield
        finally:
            self._switch(outer)
        self.tick()

    @contextlib.contextmanager
    def aside(self) -> Iterator[None]:
        """For a helper problem, whose figures and choice of method are not the run's."""
        outer, self._aside = (self._aside, self.method), True
        try:
            yield
        finally:
            self._aside, self.method = outer

    def tick(self, **figures: float) -> None:
        if figures:
            self._reported = time.perf_counter()
        if self._listener is not None:
            self._listener(self._phase, {} if self._aside else figures)

    def is_due(self) -> bool:
        """Whether it is time to tick with figures that cost something to measure."""
        return time.perf_counter() - self._reported > _REPORT_SECONDS

    def count(self, **amounts: int) -> None:
        self.stats.update({name: int(amount) for name, amount in amounts.items()})

    def elapsed(self) -> Mapping[str, float]:
        self._switch(self._phase)
        return self.seconds

    def _switch(self, name: str) -> str:
        if device.arch and not device.is_cpu:
            ti.sync()
        now = time.perf_counter()
        self.seconds[self._phase] += now - self._since
        outer, self._phase, self._since = self._phase, name, now
        return outer


Run.current = Run()
