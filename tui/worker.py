"""The process that reads graphs and runs jobs. Unlike a thread, it can be killed."""

import contextlib
import os
import pickle
import queue
import sys
import threading
import time
from collections import defaultdict
from dataclasses import replace
from typing import IO, Any

from tpr import Progress, RunError, device
from tpr.running.export import check_output, export
from tpr.running.jobs import Job, Outcome, failure, load, run_job
from tui import views
from tui.protocol import LENGTH, Cancel, Export, Failure, Inspect, ProbeArchs, Solve, Solved, Update, encode

_UPDATE_SECONDS = 0.05


class Reporter:
    """Coalesces progress into a few updates a second, but never holds back a change of phase."""

    def __init__(self, replies: IO[bytes], cancelled: threading.Event) -> None:
        self._replies, self._cancelled = replies, cancelled
        self._phase, self._since, self._sent = "read", time.perf_counter(), 0.0
        self._seconds: defaultdict[str, float] = defaultdict(float)
        self._figures: dict[str, float] = {}
        self._samples: list[tuple[float, dict[str, float]]] = []

    def __call__(self, event: Progress) -> None:
        if self._cancelled.is_set():
            raise RunError("cancelled")
        now, changed = time.perf_counter(), event.phase != self._phase
        self._seconds[self._phase] += now - self._since
        if changed and self._phase == "read":
            self._figures.clear()
        self._phase, self._since = event.phase, now
        self._figures.update(event.figures)
        if event.figures and event.phase == "solve":
            self._samples.append((self._seconds["solve"], dict(event.figures)))
        if changed or now > self._sent + _UPDATE_SECONDS:
            self.flush()

    def flush(self) -> None:
        self._replies.write(encode(Update(self._phase, dict(self._seconds), self._figures, self._samples)))
        self._replies.flush()
        self._samples, self._sent = [], time.perf_counter()


class Worker:
    """Keeps the last graph and the last outcome, so that a second run reads nothing."""

    def __init__(self) -> None:
        self._key: Any = None
        self._graph: Any = None  # or a picture
        self._outcome: Outcome | None = None

    def answer(self, request: Any, progress: Reporter) -> Any:
        if isinstance(request, ProbeArchs):
            return device.missing_archs()
        if isinstance(request, Inspect):
            return views.preview(self._load(request.job, progress), request.job.input)
        if isinstance(request, Export):
            check_output(request.path, [request.job.input], request.job)
        outcome = self._outcome
        # A flow's export needs the flow on every arc, which a plain run does not find.
        if (
            isinstance(request, Solve)
            or outcome is None
            or outcome.job != request.job
            or outcome.job.task == "maxflow"
        ):
            full = isinstance(request, Export) or (request.job.task == "triangles" and request.with_view)
            outcome = self._run(replace(request.job, full=full), progress)
            outcome.job = request.job
        if "error" in outcome.record:
            return Failure(outcome.record["error"])
        if isinstance(request, Export):
            return export([outcome], request.path)
        return Solved(request.job, outcome.record, views.view(outcome) if request.with_view else None)

    def _run(self, job: Job, progress: Reporter) -> Outcome:
        began = time.perf_counter()
        graph = self._load(job, progress)
        read = time.perf_counter() - began
        self._outcome = outcome = run_job(job, progress, graph)
        if timings := outcome.record.get("timings"):
            timings.update(read=read, total=timings["total"] + read)
        return outcome

    def _load(self, job: Job, progress: Reporter) -> Any:
        stamp = (
            (os.stat(job.input).st_mtime_ns, os.stat(job.input).st_size)
            if os.path.exists(job.input)
            else None
        )
        key = (job.input, stamp, job.undirected)
        if self._graph is None or key != self._key:
            self._graph = self._outcome = None
            device.choose(job.arch, job.threads)
            self._graph, self._key = load(replace(job, task=""), progress), key
        return self._graph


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
    inbox: queue.Queue[Any] = queue.Queue()
    threading.Thread(target=_listen, args=(sys.stdin.buffer, inbox), daemon=True).start()
    worker = Worker()
    with contextlib.suppress(BrokenPipeError):
        for request, cancelled in iter(inbox.get, None):
            progress = Reporter(replies, cancelled)
            try:
                answer = worker.answer(request, progress)
            except Exception as error:
                answer = Failure(failure(getattr(request, "job", Job("", "")), error).record["error"])
            progress.flush()
            replies.write(encode(answer))
            replies.flush()
