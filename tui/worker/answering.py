"""What the worker does about each request."""

import contextlib
import datetime
import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tpr import GridCut, InputError, MaxFlow, Progress
from tpr.core import device
from tpr.core.arrays import Vector
from tpr.core.graph import Graph
from tpr.formats.glimpse import first_lines
from tpr.running.catalog import TASKS
from tpr.running.changes import Changed, changed, subject_of
from tpr.running.export import check_cut_out, check_output, export, export_cut_out
from tpr.running.jobs import Job, Outcome, failure, figures_of, load, reading_task, run_job
from tpr.running.saving import save_copy
from tpr.tui.worker import drawings, frames, previews, views, what_if
from tpr.tui.worker.protocol import (
    Export,
    Failure,
    Frame,
    Inspect,
    Look,
    Preview,
    ProbeArchs,
    Save,
    Solve,
    Solved,
    stamp_of,
)
from tpr.tui.worker.reporter import Reporter
from tpr.tui.worker.sketch import Sketch

_SAME_FOR_EVERY_TASK = ("dimacs", "bk", "ne", "metis", "mtx", "csr", "npz", "generated")


@dataclass
class Loaded:
    key: Any
    task: str | None  # that it was read for; None if it serves all
    graph: Any  # or a picture
    seconds: float
    first_lines: list[str]
    frame: Frame | None
    cells: Vector | None  # that the frame's pixels show
    sketch: tuple[Any, Sketch] | None = None
    outcome: tuple[Any, Outcome] | None = None
    before: tuple[Job, dict[str, Any]] | None = None  # a job with no changes, and its figures


class Worker:
    """Keeps the last input and the last outcome, so that a second run reads nothing."""

    def __init__(self) -> None:
        self._loaded: Loaded | None = None

    def answer(self, request: Any, progress: Reporter) -> Any:
        try:
            match request:
                case ProbeArchs():
                    return device.missing_archs()
                case Inspect(job):
                    return self._inspect(job, progress)
                case Look(job, place, is_vertex):
                    return subject_of(self._changed(job, progress), reading_task(job.task), place, is_vertex)
                case Save(job, path):
                    return save_copy(job, self._changed(job, progress), path)
                case Export():
                    return self._export(request, progress)
            return self._solve(request, progress)
        except Exception as error:
            return Failure.of(failure(getattr(request, "job", Job("", "")), error).record)

    def _inspect(self, job: Job, progress: Reporter) -> Preview | Failure:
        try:
            job = replace(job, task=job.task or self._likely_task(job, progress))
            loaded = self._load(job, progress)
        except Exception as error:
            return previews.of_failure(error, job)
        if isinstance(loaded.graph, Graph):
            return previews.of_graph(loaded.graph, job.task, job.input, loaded.frame, loaded.first_lines)
        return previews.of_picture(loaded.graph, job.input, loaded.frame)

    def _likely_task(self, job: Job, progress: Reporter) -> str:
        """A table in which no heading speaks of ends may rather be a matrix with names on both sides."""
        try:
            graph = self._load(job, progress).graph
        except InputError:
            if self._is_a_matrix(job, progress):
                return "assignment"
            raise
        if not isinstance(graph, Graph):
            return "segment"
        is_doubtful = previews.has_unnamed_ends(graph) and self._is_a_matrix(job, progress)
        return "assignment" if is_doubtful else previews.likely_task(graph)

    def _is_a_matrix(self, job: Job, progress: Reporter) -> bool:
        with contextlib.suppress(InputError):
            graph = self._load(replace(job, task="assignment"), progress).graph
            return graph.task == "assignment" and all(
                isinstance(each, str) for each in graph.names_of([0, -1])
            )
        return False

    def _changed(self, job: Job, progress: Reporter) -> Changed:
        graph = self._load(job, progress).graph.for_task(task := reading_task(job.task))
        return changed(graph, task, job.changes)

    def _solve(self, request: Solve, progress: Reporter) -> Solved | Failure:
        loaded = self._load(request.job, progress)
        if not request.with_views:  # in a race, no method may go on from another's flow
            loaded.sketch = None
        full = request.with_views and request.job.task in ("triangles", "maxflow")
        outcome = self._run(loaded, replace(request, job=replace(request.job, full=full)), progress)
        if "error" in outcome.record:
            return Failure.of(outcome.record)
        now = datetime.datetime.now().astimezone().isoformat(timespec="seconds")
        solved = Solved(request.job, outcome.record, dabs=request.dabs, stamp=loaded.key[1], when=now)
        if not request.with_views:
            return solved
        progress(Progress("draw", 0))
        tables, remark = views.tables(outcome, lambda _: progress(Progress("draw", 0)))
        solved = replace(solved, tables=tuple(what_if.with_input(tables, outcome)), remark=remark)
        if loaded.cells is None or not isinstance(result := outcome.result, (GridCut, MaxFlow)):
            return replace(solved, drawing=drawings.drawing(outcome))
        is_kept = (
            result.labels.ravel()[loaded.cells]
            if isinstance(result, GridCut)
            else ~result.sink_side[loaded.cells]
        )
        return replace(solved, frame=loaded.frame, sides=np.where(is_kept, 1, -1).astype(np.int8))

    def _export(self, request: Export, progress: Reporter) -> Failure | None:
        if request.is_cut_out:
            check_cut_out(request.path, None, [request.job.input], request.job)
        check_output(request.path, [request.job.input], request.job)
        if stamp_of(request.job.input) != request.stamp:
            return Failure(f"{request.job.input} has changed since this result. Run it again first.")
        loaded, job = self._load(request.job, progress), replace(request.job, full=True)
        asked, outcome = loaded.outcome or (None, None)
        wanted = Solve(job, dabs=request.dabs)
        if (
            outcome is None
            or asked not in (wanted, replace(wanted, job=request.job))
            or (job.task == "maxflow" and not outcome.job.full)
        ):
            outcome = self._run(loaded, wanted, progress)
        if "error" in outcome.record:
            return Failure.of(outcome.record)
        if request.is_cut_out:
            export_cut_out(outcome, request.path)
        else:
            export([outcome], request.path)
        return None

    def _run(self, loaded: Loaded, request: Solve, progress: Reporter) -> Outcome:
        job, dabs = request.job, request.dabs

        def scribbled(picture: Any, **options: Any) -> GridCut:
            hints = tuple(options.pop(name) for name in TASKS[job.task].options)
            if loaded.sketch is None or loaded.sketch[0] != hints:
                loaded.sketch = hints, Sketch(picture, job)
            return loaded.sketch[1].cut(dabs, request.is_quick, **options)

        progress.start(loaded.seconds, loaded.cells, 1 if job.task == "segment" else -1)
        progress(Progress("build", 0))
        loaded.outcome, plain = None, replace(job, changes=(), full=False)
        outcome = run_job(
            job,
            lambda event: None if event.phase == "read" else progress(event),
            loaded.graph,
            scribbled if dabs else None,
            loaded.before[1] if loaded.before and loaded.before[0] == plain else None,
        )
        if timings := outcome.record.get("timings"):
            timings.update(read=loaded.seconds, total=timings["total"] + loaded.seconds)
            loaded.outcome = replace(request, with_views=True), outcome
            loaded.before = plain, outcome.record.get("before", figures_of(outcome.record))
        return outcome

    def _load(self, job: Job, progress: Reporter) -> Loaded:
        """As the command would for the job's task."""
        key = job.reading(), *map(stamp_of, (job.input, *job.reading().files))
        task = reading_task(job.task) * (job.task != "segment")
        if self._loaded is None or self._loaded.key != key or self._loaded.task not in (None, task):
            self._loaded, began = None, time.perf_counter()
            graph = load(replace(job.reading(), task=task), progress)
            seconds, lines = time.perf_counter() - began, []
            if isinstance(graph, Graph):
                lines = first_lines(job.input, job.encoding, *map(graph.read_as.get, ("member", "sheet")))
            drawn = frames.of_graph(graph, lines) if isinstance(graph, Graph) else frames.of_picture(graph)
            is_general = not isinstance(graph, Graph) or graph.read_as["format"] in _SAME_FOR_EVERY_TASK
            own = None if is_general and not task else task
            self._loaded = Loaded(key, own, graph, seconds, lines, *(drawn or (None, None)))
        return self._loaded
