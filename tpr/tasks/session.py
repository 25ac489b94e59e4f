"""What every task's call does around its algorithm: place, start, time, report, and stop when told."""

import contextlib
import numbers
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from types import ModuleType
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

import numpy as np

from tpr.core import device
from tpr.core.arrays import Vector, distinct
from tpr.core.errors import InputError, NoAnswerError, TimeLimitError
from tpr.core.graph import Graph
from tpr.core.results import Progress, ProgressCallback, Result, Timings
from tpr.kernels.runtime.tuning import tuning
from tpr.tasks.methods import find_method

if TYPE_CHECKING:
    from tpr.kernels.primitives.arcs import Arcs
    from tpr.kernels.runtime.backend import Backend

Answer = TypeVar("Answer")

_REPORT_SECONDS = 0.01
_START_SECONDS = 1e-3  # anything shorter started nothing


class Sized(Protocol):
    """A graph, or what stands for one."""

    @property
    def n(self) -> int: ...

    @property
    def m(self) -> int: ...


class Session:
    def __init__(
        self,
        task: str,
        graph: Sized,
        method: str,
        verify: bool,
        progress: ProgressCallback | None,
        timeout: float | None,
    ) -> None:
        self._needs_cpu = method != "auto" and find_method(task, str(method)).cpu_only
        if timeout is not None and not (isinstance(timeout, numbers.Real) and float(timeout) > 0):
            raise InputError(f"the timeout must be a number above zero, not {timeout!r}")
        self.task, self.asked, self.verify = task, method, verify
        self._progress, self._timeout = progress, timeout
        self._began = time.perf_counter()
        self._last_report = ("", 0.0)
        self._vertices, self._arcs = graph.n, graph.m  # a session lingers in a cycle, and a graph must not
        self._notes: list[str] = []
        self._spent: dict[str, float] = {}  # on an attempt that was given up

    def solve(self, work: "Callable[[Session], Answer]", may_take_gpu: bool = True) -> Answer:
        """On the chosen arch. For `auto`, a large graph tries the GPU, and starts over if that does badly."""
        with device.tpr_errors():
            arch = device.choice.arch
            if (
                arch == "auto"
                and may_take_gpu
                and self._is_worth_a_gpu()
                and (answer := self._try_gpu(work)) is not None
            ):
                return answer
            return self._solve_on(device.backend("cpu" if arch == "auto" else arch, self._listen), work)

    def seconds_left(self) -> float | None:
        return None if self._timeout is None else max(self._timeout - time.perf_counter() + self._began, 1e-9)

    def _is_worth_a_gpu(self) -> bool:
        is_large = self._arcs >= tuning.gpu_from
        return is_large and not self._needs_cpu and device.has_gpu()

    def _try_gpu(self, work: "Callable[[Session], Answer]") -> Answer | None:
        from tpr.kernels.runtime.device import DeviceError, TooDeepError, UnsupportedError

        try:
            backend = device.backend("cuda", self._listen)
        except (InputError, MemoryError) as error:
            self._notes.append(f"ran on the cpu: {error}")
            return None
        try:
            return self._solve_on(
                backend, work, max(tuning.gpu_rounds, self._arcs // tuning.arcs_per_gpu_round)
            )
        except (TooDeepError, DeviceError, UnsupportedError, MemoryError) as error:
            reason = f"the graph does not fit: {error}" if isinstance(error, MemoryError) else error
            self._notes.append(f"moved from cuda to the cpu: {reason}")
            self._spent = dict(self.run.seconds)
            return None

    def _solve_on(self, backend: "Backend", work: "Callable[[Session], Answer]", rounds: int = 0) -> Answer:
        from tpr.kernels.runtime.run import Run

        size = self._vertices + self._arcs
        self.arch, self.run = backend.arch, Run(backend, device.thread_count(), size, self._listen)
        self.run.is_watched = self._progress is not None
        self.run.start = lambda arch: device.backend(arch, self._listen)
        self.run.rounds_left = rounds or self.run.rounds_left
        self.run.seconds.update(self._spent)
        if (starting := time.perf_counter() - self._began - sum(self._spent.values())) > _START_SECONDS:
            self.run.seconds["compile"] += starting
        with self.run:
            return work(self)

    def method(self, on_cpu: str, on_gpu: str) -> ModuleType:
        """The method that was asked for; these are what `auto` means."""
        name = self.asked if self.asked != "auto" else on_cpu if self.arch == "cpu" else on_gpu
        self.run.method = name
        method = find_method(self.task, name, self.arch)
        if f"tpr.kernels.{method.module}" not in sys.modules:
            with self.run.charging("compile"):
                method.load()
        return method.load()

    @contextlib.contextmanager
    def verifying(self) -> Iterator[None]:
        self.run.rounds_left = sys.maxsize  # the answer is found
        with self.run.phase("verify"), self.run.aside():
            yield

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
            "verified": self.verify,
            "timings": timings,
            "stats": stats,
            "notes": tuple(self._notes),
        }

    def no_answer(
        self, kind: type[NoAnswerError], what: str, graph: Graph, vertices: Vector
    ) -> NoAnswerError:
        names = graph.names_of(vertices).tolist()
        shown = names if len(names) <= 12 else [*names[:8], f"... ({len(names):,} vertices)", names[-1]]
        return kind(f"{what}: {' -> '.join(map(str, shown))}", names, Result(**self.report()))

    def _listen(self, phase: str, figures: Mapping[str, float]) -> None:
        seconds = time.perf_counter() - self._began
        if self._timeout is not None and seconds > self._timeout:
            raise TimeLimitError(f"timed out after {self._timeout:g} s")
        last_phase, last_seconds = self._last_report
        if self._progress and (figures or phase != last_phase or seconds > last_seconds + _REPORT_SECONDS):
            self._last_report = (phase, seconds)
            run = vars(self).get("run") if figures else None  # an arch's self-test comes before it
            shown, sides = dict(figures), run and run.sides
            for name in shown.keys() & {"flow", "excess"} if run and run.unit != 1 else ():
                shown[name] *= self.run.unit
            self._progress(Progress(phase, seconds, shown, sides))


def require_graph(graph: Any) -> None:
    if not isinstance(graph, Graph):
        raise InputError(
            f"expected a tpr.Graph, not {type(graph).__name__}: make one with tpr.read or Graph.from_edges, "
            "from_scipy, from_networkx or from_dense"
        )


def vertices_of(graph: Graph, given: Any, role: str) -> Vector:
    """The positions of one name, or of several; sorted, without repeats."""
    if given is None:
        raise InputError(f"the graph does not name a {role}: give one (--{role})")
    several = isinstance(given, (list, set, frozenset, range, tuple)) or getattr(given, "ndim", 0) > 0
    if not several or given in graph:
        return np.array([graph.position(given, role)])
    if not len(positions := graph.positions(given, role)):
        raise InputError(f"give at least one {role}")
    return distinct(positions)


def named(graph: Graph, vertices: Vector) -> Any:
    """One name, or a list of several."""
    names = graph.names_of(vertices).tolist()
    return names[0] if len(names) == 1 else names


def arcs_of(graph: Graph, weights: Vector | None = None, kept: Vector | None = None) -> "Arcs":
    """The graph's arcs, or the `kept` ones, with these weights."""
    from tpr.kernels.primitives.arcs import Arcs

    if kept is None:
        arcs = Arcs(graph.n, graph.tails, graph.heads, weights)
        return arcs.lasting() if weights is None or weights is graph.weights else arcs
    return Arcs(graph.n, graph.tails[kept], graph.heads[kept], None if weights is None else weights[kept])


def refuse_arc(graph: Graph, bad: Vector, rule: str) -> InputError:
    arc = int(bad.argmax())
    weight = "inf" if graph.infinite_arcs()[arc] else graph.weights_of(arc)
    return InputError(f"{graph.describe_arc(arc)} has the weight {weight}, but {rule}")
