"""The form that makes a job: only the options that apply, each checked in place."""

import os
from dataclasses import replace
from typing import Any

from textual import on
from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical
from textual.message import Message
from textual.widget import Widget
from textual.widgets import Button, Checkbox, Input, Label, Select

from tpr.core.device import ARCHS
from tpr.core.files import printable
from tpr.formats.numbers import parse
from tpr.running.catalog import TASKS
from tpr.running.jobs import Job, split_vertices
from tpr.tasks.methods import methods_of
from tpr.tasks.segment import MOST_SMOOTHING, SMOOTHING
from tpr.tui.widgets.fields import Field, among, paths
from tpr.tui.worker.protocol import Preview, Understood

_ROLES = ("source", "sink", "target")
_FILES = ("supplies", "trips", "pairs", "seeds")
_FIELDS = (*_FILES, *_ROLES, "limit", "k", "box", "smoothing")
_SWITCHES = {
    "invert": "the darker tone",
    "spare": "extra supply may stay",
    "partial": "do as much as can be done",
    "maximize": "the greatest total",
    "connected": "drop stray pieces",
    "zones": "between the zones",
}
_BETWEEN_TERMINALS = ("maxflow", "max-flows", "critical-links")
_SHORT = {"maximize": "most", "smoothing": "smooth", "connected": "tidy", "supplies": "supply", "k": "routes"}
_MOST_NAMES = 100_000
_MOST_MATRIX_VERTICES = 2500  # beyond this the dense method is no contender


def _row(name: str, *controls: Widget) -> Horizontal:
    return Horizontal(
        Label(_SHORT.get(name, name).capitalize(), classes="name"), *controls, id=f"{name}-row", classes="row"
    )


def _options_of(task: str) -> tuple[str, ...]:
    return (*TASKS[task].options, *["supplies"] * (task == "min-cost-flow"))


def _hint(name: str) -> Label:
    return Label(id=f"{name}-hint", classes="hint", markup=False)


class Settings(Vertical):
    BORDER_TITLE = "Job"

    class Changed(Message):
        pass

    def __init__(self) -> None:
        super().__init__()
        self.preview: Preview | None = None
        self.missing_archs: dict[str, str] = {}
        self._methods: list[str] = []
        self._terminals_for, self.folder = "", ""  # that of the input

    def _vertices(self) -> list[Any]:
        graph = self.preview and self.preview.names
        return graph.names_of(range(min(graph.n, _MOST_NAMES))).tolist() if graph else []

    def compose(self) -> ComposeResult:
        choices = {
            "task": [(task.title, name) for name, task in TASKS.items()],
            "method": [("auto", "auto")],
            "arch": [(arch, arch) for arch in ARCHS],
        }
        for name, options in choices.items():
            yield _row(name, Select(options, allow_blank=False, compact=True, id=name), _hint(name))
        lists = dict.fromkeys(_ROLES, among(self._vertices)) | dict.fromkeys(
            _FILES, paths(lambda: self.folder)
        )
        for name in _FIELDS:
            field = Field(name, lists[name]) if name in lists else Input(compact=True, id=name)
            yield _row(name, field, _hint(name))
        for name, meaning in _SWITCHES.items():
            yield _row(name, Checkbox(meaning, name == "connected", compact=True, id=name))
        yield _row(
            "verify",
            Checkbox("check the proof", True, compact=True, id="verify"),
            Button("Run", "primary", compact=True, action="app.run"),
        )

    def on_mount(self) -> None:
        self.update()

    def value(self, name: str) -> str:
        return str(self.query_one(f"#{name}", Input if name in _FIELDS else Select).value).strip()  # type: ignore[attr-defined]

    @property
    def arch(self) -> str:
        if (chosen := self.value("arch")) != "auto":
            return chosen
        return "cuda" if self.missing_archs and "cuda" not in self.missing_archs else "cpu"

    def start_on(self, source: str) -> None:
        """What belonged to another input goes."""
        self.folder = os.path.dirname(source)
        for name in (*_FILES, "box"):
            self.query_one(f"#{name}", Input).value = ""
        for name in ("spare", "partial"):
            self.query_one(f"#{name}", Checkbox).value = False

    def adopt(self, preview: Preview | None, task: str = "") -> None:
        """Preselect what the file implies."""
        self.preview, self._terminals_for = preview, ""
        if task := preview.task if preview else task:
            self.query_one("#task", Select).value = task
        self.update()

    def restore(self, job: Job) -> None:
        """After `adopt`."""
        self.query_one("#task", Select).value, self.query_one("#arch", Select).value = job.task, job.arch
        self.update()
        self.query_one("#method", Select).value = job.method if job.method in self._methods else "auto"
        for name in _FIELDS:
            given = getattr(job, name)
            self.query_one(f"#{name}", Input).value = (
                ",".join(given) if isinstance(given, tuple) else "" if given is None else str(given)
            )
        for name in ("verify", *(each for each in _SWITCHES if each in TASKS[job.task].options)):
            self.query_one(f"#{name}", Checkbox).value = getattr(job, name)
        self.update()

    def job(self, reading: Job) -> Job:
        """On that input, read in that way."""
        given: dict[str, Any] = {name: self.value(name) for name in ("task", "method", "arch")}
        options: dict[str, Any] = {role: (self.value(role),) if self.value(role) else () for role in _ROLES}
        options |= {name: parse(self.value(name)) for name in ("limit", "smoothing", "k")}
        options["box"] = self.value("box") or None
        options |= {name: self.query_one(f"#{name}", Checkbox).value for name in _SWITCHES}
        options |= {name: self._file(self.value(name)) for name in _FILES}
        several = (
            [self.value("supplies")]
            if os.path.isfile(options["supplies"] or "")
            else self.value("supplies").split(",")
        )
        options["supplies"] = tuple(filter(None, map(self._file, several))) or reading.supplies
        given |= {name: value for name, value in options.items() if name in _options_of(given["task"])}
        return replace(reading, **given, verify=self.query_one("#verify", Checkbox).value)

    @property
    def doubt(self) -> str:
        """Why the chosen task cannot have the input as it was read, if it cannot."""
        seen = self.preview and self.preview.seen
        return seen if isinstance(seen, str) else ""

    @property
    def _least_weight(self) -> float:
        seen = self.preview and self.preview.seen
        return seen.least_weight if isinstance(seen, Understood) else 0

    def _file(self, typed: str) -> str | None:
        """A bare name may be that of a file beside the input."""
        typed = os.path.expanduser(typed.strip())
        beside = os.path.join(self.folder, typed)
        return beside if not os.path.exists(typed) and os.path.isfile(beside) else typed or None

    def suitable_methods(self) -> list[str]:
        arch = self.value("arch").replace("auto", "cpu")  # which then takes any method
        names = [method.name for method in methods_of(self.value("task"), arch)]
        if self.preview is None:
            return names
        unsuited = {
            **dict.fromkeys(("buckets", "bidirectional"), self._least_weight < 0),
            "matrix": self.preview.vertices > _MOST_MATRIX_VERTICES,
        }
        return [name for name in names if not unsuited.get(name)]

    def problems(self) -> dict[str, str]:
        task, found = self.value("task"), {}
        if reason := self.missing_archs.get(self.value("arch")):
            found["arch"] = reason
        if self.preview is None:
            return found
        if TASKS[task].takes_picture != self.preview.is_picture:
            return {**found, "task": f"this is a {'picture' if self.preview.is_picture else 'graph'}"}
        smoothing = parse(self.value("smoothing") or "0")
        if self.preview.is_picture and (smoothing is None or not 0 <= smoothing <= MOST_SMOOTHING):
            found["smoothing"] = f"a number from 0 to {MOST_SMOOTHING}"
        if task in (*_BETWEEN_TERMINALS, "min-cost-flow", "min-cut", "cut-tree") and self._least_weight < 0:
            found["task"] = "a capacity is negative"
        if self.doubt:
            found["task"] = "the file is unclear: press 5"
        limit = parse(self.value("limit") or "0")
        if "limit" in TASKS[task].options and (limit is None or not (limit >= 0 or task == "assignment")):
            found["limit"] = "a number" + " from 0" * (task != "assignment")
        if task == "route" and not (isinstance(k := parse(self.value("k") or "1"), int) and k > 0):
            found["k"] = "a whole number from 1"
        graph = self.preview.names
        chosen: set[int] = set()
        for role in (role for role in _ROLES if role in TASKS[task].options):
            if not self.value(role):
                if task in (*_BETWEEN_TERMINALS, "route") or (task, role) == ("shortest-path", "source"):
                    found[role] = (
                        f"needed, such as {self.preview.first if role == 'source' else self.preview.last}"
                    )
            elif graph is not None:
                names = split_vertices(graph, (self.value(role),))
                if unknown := [name for name in names if name not in graph]:
                    found[role] = f"no vertex {unknown[0]!r}{graph.suggestion(unknown[0])}"
                elif len(names) > 1 and role not in TASKS[task].several:
                    found[role] = "one vertex only"
                elif task in ("maxflow", "critical-links") and chosen & set(graph.positions(names).tolist()):
                    found[role] = "the same as the source"
                else:
                    chosen |= set(graph.positions(names).tolist())
        return found

    @on(Select.Changed)
    @on(Input.Changed)
    @on(Checkbox.Changed)
    def update(self) -> None:
        task, preview = self.value("task"), self.preview
        if (methods := self.suitable_methods()) != self._methods:
            select, earlier, self._methods = self.query_one("#method", Select), self.value("method"), methods
            select.set_options((name, name) for name in ("auto", *methods))
            select.value = earlier if earlier in methods else "auto"
        if preview is not None and task != self._terminals_for:
            self._terminals_for = task
            source = (
                preview.source
                if task in (*_BETWEEN_TERMINALS, "min-cost-flow")
                else (preview.source.partition(",")[0] or preview.first)
                * (task not in ("critical-path", "distances"))
            )
            target = (preview.sink.partition(",")[0] or preview.last) * (task == "route")
            for role, value in zip((*_ROLES, "limit"), (source, preview.sink, target, ""), strict=True):
                self.query_one(f"#{role}", Input).value = value
        hints = {
            "method": next(
                (each.summary for each in methods_of(task) if each.name == self.value("method")),
                "the fastest",
            ),
            "arch": ("runs on cpu" if self.arch == "cpu" else "a GPU joins long jobs")
            * (self.value("arch") == "auto" and bool(self.missing_archs)),
            "source": "optional" * (task in ("critical-path", "min-cost-flow", "distances")),
            "sink": "optional" * (task == "min-cost-flow"),
            "target": "optional" * (task != "route"),
            "limit": "optional" + ", for a pair" * (task == "assignment"),
            "k": "1 by default",
            "box": "L,T,R,B",
            "supplies": "file: ↓ lists",
            "pairs": "optional file",
            "seeds": "optional file",
            "trips": "optional file",
            "smoothing": f"{SMOOTHING} by default",
        }
        problems = self.problems()
        for name in ("task", "method", "arch", *_FIELDS):
            row = self.query_one(f"#{name}-row")
            row.display = name not in _FIELDS or name in _options_of(task)
            row.set_class(name in problems, "invalid")
            self.query_one(f"#{name}-hint", Label).update(
                printable(problems.get(name) or hints.get(name, ""))
            )
        for name in _SWITCHES:
            self.query_one(f"#{name}-row").display = name in TASKS[task].options
        self.post_message(self.Changed())

    @on(Input.Submitted)
    def leave_field(self) -> None:
        self.query_one(Button).focus()
