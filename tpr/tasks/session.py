"""What every task's call does around its algorithm: place, start, time, report, and stop when told."""

import contextlib
import numbers
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from types import ModuleType
from typing import Any, NamedTuple, Protocol, TypeVar

from tpr.core import device
from tpr.core.arrays import Vector
from tpr.core.errors import InputError, NoAnswerError, TimeLimitError
from tpr.core.graph import Graph
from tpr.core.messages import Message
from tpr.core.results import Progress, ProgressCallback, Result, Timings
from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.runtime.run import Run
from tpr.tasks.methods import Auto, find_method
from tpr.tasks.racing.race import Race, offered

Answer = TypeVar("Answer")
Error = TypeVar("Error", bound=NoAnswerError)

_REPORT_SECONDS = 0.01
_START_SECONDS = 1e-3  # anything shorter started nothing


class Sized(Protocol):
    """A graph, or what stands for one."""

    @property
    def n(self) -> int: ...

    @property
    def m(self) -> int: ...


class Options(NamedTuple):
    """What every task takes."""

    method: str
    verify: bool
    progress: ProgressCallback | None
    timeout: float | None


class Session:
    """A context with a run on the chosen arch. For `auto` that is the CPU, and a GPU may join in `solve`."""

    run: Run

    def __init__(
        self,
        task: str,
        graph: Sized,
        method: str = "auto",
        verify: bool = False,
        progress: ProgressCallback | None = None,
        timeout: float | None = None,
        may_take_gpu: bool = True,
    ) -> None:
        needs_cpu = method != "auto" and find_method(task, str(method)).cpu_only
        if timeout is not None and not (isinstance(timeout, numbers.Real) and float(timeout) > 0):
            raise InputError(f"the timeout must be a number above zero, not {timeout!r}")
        self.task, self.asked, self.verify = task, method, verify
        self.arch = "cpu" if device.choice.arch == "auto" else device.choice.arch
        self._may_take_gpu = may_take_gpu and not needs_cpu
        self._progress, self._timeout = progress, timeout
        self._began = time.perf_counter()
        self._last_report = ("", 0.0)
        self._vertices, self._arcs = graph.n, graph.m  # a session lingers in a cycle, and a graph must not
        self._notes: list[str] = []
        self._is_proved = False
        self._race: Race | None = None

    def __enter__(self) -> "Session":
        with device.tpr_errors():
            backend = device.backend(self.arch, self._listen)
            self.run = Run(backend, device.thread_count(), self._vertices + self._arcs, self._listen)
            self.run.is_watched = self._progress is not None
            self.run.start = lambda arch: device.backend(arch, self._listen)
            if (starting := time.perf_counter() - self._began) > _START_SECONDS:
                self.run.seconds["compile"] += starting
            self.run.__enter__()
        self._race, offered.race = offered.race, None  # no other task may take it, as from a callback
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        offered.race, self._race = self._race, None
        with device.tpr_errors():
            self.run.__exit__()
        if error is not None and (ours := device.translated(error)) is not error:
            raise ours from None

    def solve(self, auto: Auto, entry: Callable[..., Answer], *problem: Any) -> Answer:
        """`entry(method, *problem, run)`. From here on, a GPU may race the CPU."""
        if self._race is not None and self._may_take_gpu:
            self._race.begin((self.asked, (self._vertices + self._arcs).bit_length()), self.run)
        return entry(self.method(auto), *problem, self.run)

    def adopt(self, report: Mapping[str, Any]) -> None:
        """That of a share of this call's work, which was done elsewhere."""
        self.run.count(**report["stats"], shares=1)
        self._is_proved = report["verified"]

    def note(self, text: str) -> None:
        self._notes.append(Message(text))

    def seconds_left(self) -> float | None:
        return None if self._timeout is None else max(self._timeout - time.perf_counter() + self._began, 1e-9)

    def method(self, auto: Auto) -> ModuleType:
        """The one that was asked for, where the run is now."""
        run, asked = self.run, self.asked
        arch = run.backend.arch
        method = auto.on(arch) if asked == "auto" else find_method(self.task, asked, arch)
        run.method = method.name
        if f"tpr.kernels.{method.module}" not in sys.modules:
            with run.charging("compile"):
                method.load()
        return method.load()

    @contextlib.contextmanager
    def verifying(self, is_proof: bool = True) -> Iterator[None]:
        """Only a proof that runs to its end makes a result `verified`."""
        with self.run.phase("verify"), self.run.aside():
            yield
        self._is_proved = is_proof

    def report(self) -> dict[str, Any]:
        """The fields of a Result."""
        self.run.backend.sync()
        seconds = self.run.elapsed()
        timings = Timings(
            build=seconds["build"],
            compile=seconds["compile"],
            solve=seconds["solve"],
            verify=seconds["verify"],
            total=time.perf_counter() - self._began,
        )
        stats = {"rounds": 0, "launches": 0, **self.run.stats}
        return {
            "method": self.run.method,
            "arch": self.arch,
            "verified": self._is_proved,
            "timings": timings,
            "stats": stats,
            "notes": tuple(self._notes),
        }

    def report_of_cpu(self, method: str) -> dict[str, Any]:
        """For a task that runs there whatever the arch."""
        return {**self.report(), "arch": "cpu", "method": method}

    def no_answer(
        self, kind: type[Error], cause: str, graph: Graph, vertices: Vector, lead: str = ""
    ) -> Error:
        """The vertices are a walk; or with a `lead` to introduce them, a set."""
        names = graph.names_of(vertices).tolist()
        shown = names if len(names) <= 12 else [*names[:8], f"... ({len(names):,} vertices)", names[-1]]
        error = kind(
            f"{cause}{lead}: {(', ' if lead else ' -> ').join(map(str, shown))}",
            names,
            Result(**self.report()),
        )
        error.cause = Message(cause)
        return error

    @contextlib.contextmanager
    def helping(self) -> Iterator[None]:
        """For a problem of another task on the way, which `auto` solves."""
        outer, self.asked = (self.asked, self.run.unit), "auto"
        try:
            with self.run.aside():
                yield
        finally:
            self.asked, self.run.unit = outer

    def _listen(self, phase: str, figures: Mapping[str, float]) -> None:
        seconds = time.perf_counter() - self._began
        if self._timeout is not None and seconds > self._timeout:
            raise TimeLimitError(f"timed out after {self._timeout:g} s")
        if self._race is not None:
            self._race.look(phase, figures)
        last_phase, last_seconds = self._last_report
        if self._progress and (figures or phase != last_phase or seconds > last_seconds + _REPORT_SECONDS):
            self._last_report = (phase, seconds)
            run = vars(self).get("run") if figures else None  # an arch's self-test comes before it
            shown, sides = dict(figures), run and run.shown_sides()
            for name in shown.keys() & {"flow", "excess"} if run and run.unit != 1 else ():
                shown[name] *= self.run.unit
            self._progress(Progress(phase, seconds, shown, sides, self._race.lanes if self._race else {}))


def named(graph: Graph, vertices: Vector) -> Any:
    """One name, or a list of several."""
    names = graph.names_of(vertices).tolist()
    return names[0] if len(names) == 1 else names


def arcs_of(graph: Graph, weights: Vector | None = None, kept: Vector | None = None) -> Arcs:
    """The graph's arcs, or the `kept` ones, with these weights."""
    if kept is None:
        arcs = Arcs(graph.n, graph.tails, graph.heads, weights)
        return arcs.lasting() if weights is None or weights is graph.weights else arcs
    return Arcs(graph.n, graph.tails[kept], graph.heads[kept], None if weights is None else weights[kept])
