"""The process that reads graphs and runs jobs. Unlike a thread, it can be killed."""

import contextlib
import os
import pickle
import queue
import threading
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import IO, Any

import numpy as np

from tpr import GridCut, MaxFlow, Progress, RunError
from tpr.core import device
from tpr.core.arrays import Vector
from tpr.core.graph import Graph
from tpr.formats.glimpse import first_lines
from tpr.running.catalog import TASKS
from tpr.running.export import check_output, export
from tpr.running.jobs import Job, Outcome, failure, load, reading_task, run_job
from tpr.tui.worker import drawings, frames, previews, views
from tpr.tui.worker.protocol import (
    LENGTH,
    Cancel,
    Export,
    Failure,
    Frame,
    Inspect,
    ProbeArchs,
    Solve,
    Solved,
    Update,
    encode,
    stamp_of,
)
from tpr.tui.worker.sketch import Sketch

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


@dataclass
class Loaded:
    key: Any
    graph: Any  # or a picture
    seconds: float
    first_lines: list[str]
    frame: Frame | None
    cells: Vector | None  # that the frame's pixels show
    sketch: tuple[Any, Sketch] | None = None
    outcome: tuple[Any, Outcome] | None = None


class Worker:
    """Keeps the last input and the last outcome, so that a second run reads nothing."""

    def __init__(self) -> None:
        self._loaded: Loaded | None = None

    def answer(self, request: Any, progress: Reporter) -> Any:
        job = getattr(request, "job", Job("", ""))
        try:
            if isinstance(request, ProbeArchs):
                return device.missing_archs()
            if isinstance(request, Inspect):
                return self._inspect(job, progress)
            return (
                self._export(request, progress)
                if isinstance(request, Export)
                else self._solve(request, progress)
            )
        except Exception as error:
            lines = (
                first_lines(job.input, job.encoding, job.member, job.sheet)
                if isinstance(request, Inspect)
                else []
            )
            return Failure.of(failure(job, error).record, tuple(lines))

    def _inspect(self, job: Job, progress: Reporter) -> Any:
        loaded = self._load(job, progress)
        if isinstance(loaded.graph, Graph):
            return previews.of_graph(loaded.graph, job.input, loaded.frame, loaded.first_lines)
        return previews.of_picture(loaded.graph, job.input, loaded.frame)

    def _solve(self, request: Solve, progress: Reporter) -> Solved | Failure:
        loaded = self._load(request.job, progress)
        if not request.with_views:  # in a race, no method may go on from another's flow
            loaded.sketch = None
        full = request.with_views and request.job.task in ("triangles", "maxflow")
        outcome = self._run(loaded, replace(request, job=replace(request.job, full=full)), progress)
        if "error" in outcome.record:
            return Failure.of(outcome.record)
        solved = Solved(
            request.job, outcome.record, dabs=request.dabs, stamp=loaded.key[1], changes=request.changes
        )
        if not request.with_views:
            return solved
        progress(Progress("draw", 0))
        tables, remark = views.tables(outcome, lambda _: progress(Progress("draw", 0)))
        solved = replace(solved, tables=tuple(tables), remark=remark)
        if loaded.cells is None or not isinstance(result := outcome.result, (GridCut, MaxFlow)):
            return replace(solved, drawing=drawings.drawing(outcome))
        is_kept = (
            result.labels.ravel()[loaded.cells]
            if isinstance(result, GridCut)
            else ~result.sink_side[loaded.cells]
        )
        return replace(solved, frame=loaded.frame, sides=np.where(is_kept, 1, -1).astype(np.int8))

    def _export(self, request: Export, progress: Reporter) -> Failure | None:
        check_output(request.path, [request.job.input], request.job)
        if stamp_of(request.job.input) != request.stamp:
            return Failure(f"{request.job.input} has changed since this result. Run it again first.")
        loaded, job = self._load(request.job, progress), replace(request.job, full=True)
        asked, outcome = loaded.outcome or (None, None)
        wanted = Solve(job, dabs=request.dabs, changes=request.changes)
        if (
            outcome is None
            or asked not in (wanted, replace(wanted, job=request.job))
            or (job.task == "maxflow" and not outcome.job.full)
        ):
            outcome = self._run(loaded, wanted, progress)
        if "error" in outcome.record:
            return Failure.of(outcome.record)
        export([outcome], request.path)
        return None

    def _run(self, loaded: Loaded, request: Solve, progress: Reporter) -> Outcome:
        job, dabs, graph = request.job, request.dabs, loaded.graph
        if request.changes:
            graph = drawings.changed(graph.for_task(reading_task(job.task)), request.changes)

        def scribbled(picture: Any, **options: Any) -> GridCut:
            hints = tuple(options.pop(name) for name in TASKS[job.task].options)
            if loaded.sketch is None or loaded.sketch[0] != hints:
                loaded.sketch = hints, Sketch(picture, job)
            return loaded.sketch[1].cut(dabs, request.is_quick, **options)

        progress.start(loaded.seconds, loaded.cells, 1 if job.task == "segment" else -1)
        progress(Progress("build", 0))
        loaded.outcome = None
        outcome = run_job(
            job,
            lambda event: None if event.phase == "read" else progress(event),
            graph,
            scribbled if dabs else None,
        )
        if request.changes:
            note = "with changed capacities: " + ", ".join(
                f"{graph.describe_arc(arc)} has {capacity}" for arc, capacity in request.changes
            )
            outcome.record["notes"] = [*outcome.record.get("notes", ()), note]
        if timings := outcome.record.get("timings"):
            timings.update(read=loaded.seconds, total=timings["total"] + loaded.seconds)
            loaded.outcome = replace(request, with_views=True), outcome
        return outcome

    def _load(self, job: Job, progress: Reporter) -> Loaded:
        stamp = stamp_of(job.input)
        if self._loaded is None or self._loaded.key != (job.reading(), stamp):
            self._loaded, began = None, time.perf_counter()
            graph = load(job.reading(), progress)
            seconds, lines = time.perf_counter() - began, []
            if isinstance(graph, Graph):
                lines = first_lines(job.input, job.encoding, *map(graph.read_as.get, ("member", "sheet")))
            drawn = frames.of_graph(graph, lines) if isinstance(graph, Graph) else frames.of_picture(graph)
            self._loaded = Loaded((job.reading(), stamp), graph, seconds, lines, *(drawn or (None, None)))
        return self._loaded


def _listen(requests: IO[bytes], inbox: "queue.Queue[Any]") -> None:
    cancelled = threading.Event()
    while header := requests.read(LENGTH.size):
        request = pickle.loads(requests.read(*LENGTH.unpack(header)))
        if isinstance(request, Cancel):
            cancelled.set()
        else:
            inbox.put((request, cancelled := threading.Event()))
    cancelled.set()  # the app is gone
    inbox.put(None)


def serve() -> None:
    if hasattr(os, "nice"):
        os.nice(5)  # the app's keys come first
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # nothing that a library prints may pass for a reply
    # On Windows, a library that looks at standard input as it loads would wait for the read to end.
    requests = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    inbox: queue.Queue[Any] = queue.Queue()
    threading.Thread(target=_listen, args=(requests, inbox), daemon=True).start()
    worker = Worker()

    def send(message: object) -> None:
        replies.write(encode(message))
        replies.flush()

    with contextlib.suppress(BrokenPipeError):
        for request, cancelled in iter(inbox.get, None):
            answer = worker.answer(request, progress := Reporter(send, cancelled))
            progress.flush()
            send(answer)
