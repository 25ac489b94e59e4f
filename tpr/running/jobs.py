"""The job runner: a task, an input and options in; progress and an outcome out. Every front end uses it."""

import math
import os
import time
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from tpr.core import device, shell
from tpr.core.arrays import read_only
from tpr.core.errors import (
    InfeasibleError,
    InputError,
    NoAnswerError,
    OutOfMemoryError,
    RunError,
    TimeLimitError,
    TprError,
)
from tpr.core.graph import Graph
from tpr.core.messages import Option
from tpr.core.results import Progress, ProgressCallback, Result
from tpr.formats.generators import generate_from_text
from tpr.formats.options import Options, as_given
from tpr.formats.reading import read
from tpr.running.catalog import TASKS
from tpr.running.changes import Change, Changed, changed
from tpr.running.naming import units_of
from tpr.running.reports import Table, first_of_the_cut, first_of_the_plan, flow_paths
from tpr.running.wording import NAMES, flag, with_flags

SCHEMA = 1
GENERATED = "generate:"  # an input such as generate:rmat,scale=12 is made, not read
READ_OPTIONS = ("format", *(each.name for each in fields(Options) if each.name != "task"))


@dataclass(frozen=True)
class Job:
    task: str
    input: str
    method: str = "auto"
    arch: str = "auto"
    threads: int | None = None
    source: tuple[str, ...] = ()
    sink: tuple[str, ...] = ()
    target: tuple[str, ...] = ()
    global_relabel: int | None = None
    verify: bool = False
    full: bool = False
    repeat: int = 1
    timeout: float | None = None
    format: str | None = None
    undirected: bool | None = None
    header: bool | None = None
    names: bool = False
    weight: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    columns: str | None = None
    ends: str | None = None
    ignore: str | None = None
    activity: str | None = None
    predecessors: str | None = None
    successors: str | None = None
    lag: str | None = None
    link_type: str | None = None
    member: str | None = None
    sheet: str | None = None
    seeds: str | None = None
    smoothing: float | None = None
    invert: bool = False
    limit: float | None = None
    paths: bool = False
    cost: str | None = None
    lower: str | None = None
    supplies: tuple[str, ...] | None = None
    spare: bool = False
    maximize: bool = False
    lone_vertices: bool = False
    connected: bool = False
    box: str | None = None
    foreground: str | None = None
    checkpoint: str | None = None
    gpu: int | None = None
    k: int | None = None
    zones: bool = False
    trips: str | None = None
    pairs: str | None = None
    partial: bool = False
    changes: tuple[Change, ...] = ()
    streams_to: str | None = None  # the output, if the task itself writes it as it goes

    @property
    def files(self) -> list[str]:
        """That it reads, beside its input."""
        return list(filter(None, (self.seeds, self.columns, self.trips, self.pairs, *(self.supplies or ()))))

    def reads(self, path: str) -> bool:
        given = filter(os.path.isfile, (self.input, *self.files))
        return os.path.isfile(path) and any(os.path.samefile(each, path) for each in given)

    def reading(self) -> "Job":
        """Only its input, and how that is read."""
        return Job("", self.input, **{name: getattr(self, name) for name in READ_OPTIONS})

    def command(self) -> str:
        """The same job on the command line."""
        words = ["tpr", self.task, self.input]
        for option in fields(self)[2:]:
            value, name = (
                getattr(self, option.name),
                flag(Option(option.name.replace("streams_to", "output"))),
            )
            if option.name == "changes":
                words += [word for each in value for word in each.words()]
            elif isinstance(value, bool) and value != option.default:
                words.append(flag(Option(option.name, value)))
            elif value != option.default:
                for each in map(str, value if isinstance(value, tuple) else [value]):
                    words += [f"{name}={each}"] if each.startswith("-") else [name, each]
        return shell.join(words)


@dataclass
class Outcome:
    job: Job
    status: int
    record: dict[str, Any]  # the JSON line, short of the per-vertex results
    graph: Any = None  # or a picture
    result: Result | None = None
    details: dict[str, Any] = field(default_factory=dict)
    cut: list[tuple[Any, ...]] = field(default_factory=list)  # its first arcs
    plan: tuple[Table, int] = field(default_factory=lambda: ({}, 0))  # its first rows, and how many more
    changed: Changed | None = None  # how the graph came from the input

    def full_record(self) -> dict[str, Any]:
        if self.graph is not None and self.result is not None and not self.details:
            self.details = TASKS[self.job.task].details(self.graph, self.result)
        return (
            {**self.record, "result": {**self.record["result"], **self.details}}
            if self.details
            else self.record
        )

    def table(self) -> Table:
        if self.graph is None or self.result is None:
            return dict(list(self.record["result"].items())[:1])  # the witness
        return self.result._columns()


def samples_folder() -> Path:
    package = Path(__file__).parent.parent
    return package / "samples" if (package / "samples").is_dir() else package.parent / "graphs"


def failure(job: Job, error: BaseException) -> Outcome:
    if not isinstance(error, TprError):
        is_full = isinstance(error, MemoryError)
        error = (
            OutOfMemoryError("out of memory")
            if is_full
            else RunError(f"unexpected {type(error).__name__}: {error}")
        )
    message, name = with_flags(error), "standard input" if job.input == "-" else job.input
    record: dict[str, Any] = {"schema": SCHEMA, "task": job.task, "input": job.input}
    record |= {
        "error": message if name in (error.file or message) else f"{name}: {message}",
        "kind": type(error).__name__,
    }
    record |= {"cause": with_flags(error.cause), "options": list(map(flag, error.options))}
    return Outcome(job, error.exit_status, record)


def load(job: Job, progress: ProgressCallback | None = None) -> Any:
    """A graph or a picture. With no task, whichever the file holds."""
    from tpr.formats.pictures.files import is_picture, read_picture

    is_wanted = job.task in TASKS and TASKS[job.task].takes_picture
    if is_wanted or (not job.task and os.path.isfile(job.input) and is_picture(job.input)):
        return read_picture(job.input)
    if job.input.startswith(GENERATED) and not os.path.exists(job.input):
        for name in READ_OPTIONS:
            if name != "undirected" and getattr(job, name) is not getattr(Job, name):
                raise InputError(f"{as_given(name, getattr(job, name))} does not apply to a generated graph")
        graph = generate_from_text(job.input.removeprefix(GENERATED), progress)
        weight = None if graph.weights is None else "weight"
        read_as = {"format": "generated", "ends": ["tail", "head"], "weight": weight, "direction": "directed"}
        graph = replace(graph, read_as=read_as)
        return graph.undirected() if job.undirected else graph
    return read(
        job.input,
        **{name: getattr(job, name) for name in READ_OPTIONS},
        task=reading_task(job.task) or None,
        progress=progress,
    )


def reading_task(task: str) -> str:
    return (TASKS[task].reads_as if task in TASKS else "") or task


def _afresh(graph: Any) -> Any:
    """The same graph, without the rows that earlier calls have left: every run is timed whole."""
    return replace(graph, tails=read_only(graph.tails)) if isinstance(graph, Graph) else graph


def run_job(
    job: Job,
    progress: ProgressCallback | None = None,
    graph: Any = None,
    solve: Any = None,
    before: Any = None,
) -> Outcome:
    """Any fault becomes the outcome; only an interrupt is raised.

    `graph`, if given, is the input, loaded; and `solve` stands in for the task's own function.
    `before` is what an earlier record of the job says of the answer without changes.
    """
    began = time.perf_counter()

    def listen(event: Progress) -> None:
        seconds = time.perf_counter() - began
        if job.timeout is not None and seconds > job.timeout:
            raise TimeLimitError(f"timed out after {job.timeout:g} s")
        if progress is not None:
            progress(replace(event, seconds=seconds))

    try:
        device.choose(job.arch, job.threads, job.gpu)
        device.check_gpu()
        listen(Progress("read", 0))
        graph = load(job, listen) if graph is None else graph
        read_seconds = time.perf_counter() - began
        if job.arch == "cuda" and device.has_lost_gpu():
            from tpr.running.isolation import in_new_process

            if "error" in (outcome := in_new_process(run_job, job, None, graph, None, before)).record:
                return outcome
        else:
            outcome = _solve_changed(job, graph, listen, solve or TASKS[job.task].solve, before)
    except Exception as error:
        return failure(job, error)
    outcome.record["timings"].update(read=read_seconds, total=time.perf_counter() - began)
    return outcome


def figures_of(record: dict[str, Any]) -> dict[str, Any]:
    """The numbers of its answer; none if there is no answer."""
    result = {} if "message" in record else record["result"]
    return {key: each for key, each in result.items() if isinstance(each, (int, float)) and key not in NAMES}


def _solve_changed(job: Job, graph: Any, progress: ProgressCallback, solve: Any, before: Any) -> Outcome:
    graph = graph.for_task(task := reading_task(job.task))
    if not isinstance(graph, Graph):
        return _solve(job, graph, progress, solve)
    made = changed(graph, task, job.changes) if job.changes else Changed(graph, graph)
    if job.changes and before is None:
        try:
            plain = replace(job, repeat=1, streams_to=None, paths=False, full=False)
            before = figures_of(_solve(plain, graph, progress, solve).record)
        except InputError:  # which the changes may mend
            before = {}
    outcome = _solve(job, made.graph, progress, solve)
    if job.changes:
        listed = [
            {**each.change._asdict(), "was": str(each.before) * bool(each.change.value)} for each in made.made
        ]
        outcome.record.update(before=before, changes=listed)
    return replace(outcome, changed=made)


def _solve(job: Job, graph: Any, progress: ProgressCallback, solve: Any) -> Outcome:
    task, notes = TASKS[job.task], list(graph.notes)
    options = {name: _option(job, graph, name) for name in task.options}
    if job.task == "shortest-path" and options["source"] is None and graph.n:
        options["source"] = graph.source[0] if isinstance(graph.source, list) else graph.source
        if options["source"] is None:
            options["source"] = graph.name_of(0)
            notes.append(
                f"started from the first vertex, {options['source']}; {Option('source')} picks another"
            )
    if job.streams_to:
        options["output"] = job.streams_to
    if task.full_flag:
        options[task.full_flag] = job.full or job.paths
    record: dict[str, Any] = {
        "schema": SCHEMA,
        "task": job.task,
        "input": job.input,
        "vertices": graph.n,
        "edges": graph.m,
    }
    timings, result, status = [], None, 0
    try:
        for _ in range(job.repeat):
            report = result = solve(
                _afresh(graph), **options, method=job.method, verify=job.verify, progress=progress
            )
            timings.append(asdict(report.timings))
        answer = task.summary(graph, result)
        if job.paths:
            answer["paths"] = flow_paths(report)
    except NoAnswerError as error:
        report, answer, status = error.report, {error.witness_name: error.witness}, error.exit_status
        timings.append(asdict(report.timings))
        record["message"] = with_flags(error)
        record["cause"] = with_flags(error.cause)
        record["options"] = list(map(flag, error.options))
        if isinstance(error, InfeasibleError):
            answer |= dict.fromkeys(["shortfall", *["surplus"] * error.is_surplus], error.shortfall)
    if answer.get("distance_sum") in (math.inf, -math.inf):
        answer["distance_sum"] = None  # JSON has no infinity
    typical = sorted(timings, key=lambda each: each["build"] + each["solve"])[(len(timings) - 1) // 2]
    record.update(
        arch=report.arch,
        method=report.method,
        result=answer,
        verified=report.verified,
        stats=report.stats,
        timings={**typical, "compile": sum(each["compile"] for each in timings)},
        format=graph.format,
        read_as=graph.read_as,
    )
    if units := units_of(job.task, graph.read_as, answer):
        record["units"] = units
    if job.repeat > 1:
        record["repeats"] = [{phase: each[phase] for phase in ("build", "solve")} for each in timings]
    if notes := [*notes, *report.notes]:
        record["notes"] = list(map(with_flags, notes))
    return Outcome(
        job,
        status,
        record,
        graph,
        result,
        cut=first_of_the_cut(result),
        plan=first_of_the_plan(graph, result),
    )


def _option(job: Job, graph: Graph, name: str) -> Any:
    given = getattr(job, name)
    if not isinstance(given, tuple):
        return given
    vertices = split_vertices(graph, given)
    if len(vertices) > 1 and name not in TASKS[job.task].several:
        raise InputError(f"{job.task} takes one {name}")
    return vertices if len(vertices) > 1 else next(iter(vertices), None)


def split_vertices(graph: Graph, given: tuple[str, ...]) -> list[str]:
    """Commas part vertices, unless they are in a vertex's name."""
    return [name.strip() for each in given for name in ([each] if each in graph else each.split(","))]


def same_answer(one: dict[str, Any], other: dict[str, Any]) -> bool:
    """Whether two records' results agree, apart from choices among equally good paths and witnesses."""

    def agree(a: Any, b: Any) -> bool:
        return (
            math.isclose(a, b, rel_tol=1e-9)
            if isinstance(a, float) and isinstance(b, float)
            else bool(a == b)
        )

    first, second = one["result"], other["result"]
    return first.keys() == second.keys() and all(
        isinstance(first[key], list) or agree(first[key], second[key]) for key in first
    )
