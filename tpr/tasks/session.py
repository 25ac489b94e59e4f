"""What every task's call does around its algorithm: start, time, report, and stop when told."""

import contextlib
import sys
import time
from collections.abc import Iterator, Mapping
from types import ModuleType
from typing import TYPE_CHECKING, Any

from tpr import device
from tpr.arrays import Vector
from tpr.errors import InputError, NoAnswerError, TimeLimitError
from tpr.graph import Graph
from tpr.results import Progress, ProgressCallback, Result, Timings
from tpr.tasks.methods import find_method

if TYPE_CHECKING:
    from kernels.primitives.arcs import Arcs

_REPORT_SECONDS = 0.01
_START_SECONDS = 1e-3  # anything shorter started nothing


class Session:
    def __init__(
        self,
        task: str,
        graph: Graph,
        method: str,
        verify: bool,
        progress: ProgressCallback | None,
        timeout: float | None,
    ) -> None:
        if method != "auto":
            find_method(task, method)
        if timeout is not None and not timeout > 0:
            raise InputError(f"the timeout must be above zero, not {timeout}")
        self.task, self.asked, self.verify = task, method, verify
        self._progress, self._timeout = progress, timeout
        self._began = time.perf_counter()
        self._last_report = ("", 0.0)
        self._size = graph.n + graph.m

    def __enter__(self) -> "Session":
        with device.tpr_errors():
            backend = device.backend_for(self._listen)
            from kernels.runtime.run import Run

            self.arch, self.run = backend.arch, Run(backend, device.thread_count(), self._size, self._listen)
            started = time.perf_counter() - self._began
            self.run.seconds["compile"] = started if started > _START_SECONDS else 0.0
            self.run.__enter__()
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        with device.tpr_errors():
            self.run.__exit__()
        if error is not None and (ours := device.translated(error)) is not error:
            raise ours from None

    def method(self, on_cpu: str, on_gpu: str) -> ModuleType:
        """The method that was asked for; these are what `auto` means."""
        name = self.asked if self.asked != "auto" else on_cpu if self.arch == "cpu" else on_gpu
        self.run.method = name
        method = find_method(self.task, name, self.arch)
        if f"kernels.{method.module}" not in sys.modules:
            with self.run.charging("compile"):
                method.load()
        return method.load()

    @contextlib.contextmanager
    def verifying(self) -> Iterator[None]:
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
            self._progress(Progress(phase, seconds, dict(figures)))


def require_graph(graph: Any) -> None:
    if not isinstance(graph, Graph):
        raise InputError(
            f"expected a tpr.Graph, not {type(graph).__name__}: make one with tpr.read or Graph.from_edges, "
            "from_scipy, from_networkx or from_dense"
        )


def arcs_of(graph: Graph, weights: Vector | None = None, kept: Vector | None = None) -> "Arcs":
    """The graph's arcs, or the `kept` ones, with these weights."""
    from kernels.primitives.arcs import Arcs

    if kept is None:
        return Arcs(graph.n, graph.tails, graph.heads, weights)
    return Arcs(graph.n, graph.tails[kept], graph.heads[kept], None if weights is None else weights[kept])


def refuse_arc(graph: Graph, bad: Vector, rule: str) -> InputError:
    arc = int(bad.argmax())
    weight = "inf" if graph.infinite_arcs()[arc] else graph.weights_of(arc)
    return InputError(f"{graph.describe_arc(arc)} has the weight {weight}, but {rule}")
