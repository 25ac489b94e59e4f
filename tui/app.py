"""The app: five tabs, and the keys that send work to the worker."""

import asyncio
import gc
import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar

from textual import events, on, work
from textual.app import App, ComposeResult, SystemCommand
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical
from textual.screen import Screen
from textual.widgets import Footer, Input, Select, Static, TabbedContent, TabPane

from tpr import InputError
from tpr.core.files import printable
from tpr.running.jobs import GENERATED, Job, samples_folder
from tpr.tui.compare.view import Compare, Entry
from tpr.tui.live.view import Live
from tpr.tui.reading.view import Reading
from tpr.tui.result.view import Results, answer_of, as_text, short_name
from tpr.tui.setup.picker import WIDE, Facts, Picker, first_sample
from tpr.tui.setup.settings import Settings
from tpr.tui.widgets.bars import filled
from tpr.tui.widgets.canvas import Canvas
from tpr.tui.widgets.detail import Detail
from tpr.tui.widgets.dialogs import ExportDialog, GenerateDialog, Help
from tpr.tui.widgets.meters import Clock, Meters
from tpr.tui.widgets.rows import Rows
from tpr.tui.worker.client import WorkerClient
from tpr.tui.worker.protocol import Dab, Export, Failure, Inspect, ProbeArchs, Solve, Solved, Update, stamp_of

_BUSY = "A run is in progress. Esc cancels it."
_RACE_SECONDS = 30
_QUICK_EDGES = 20_000  # up to here a race runs each method three times, since one run is mostly noise
_PAUSE_SECONDS = 0.3  # in a scribble, after which its colours are learned
_TABS_AND_METERS = 77  # columns
_TABS = {"setup": "Set up", "live": "Run", "result": "Result", "compare": "Compare", "reading": "Reading"}
_FOCUS = {"setup": "Files", "compare": "#history", "reading": "#arcs"}
_DOING = {
    "read": "reading",
    "build": "building",
    "compile": "compiling",
    "solve": "solving",
    "verify": "verifying",
    "draw": "drawing",
}
_COMMANDS = {
    "run": ("Run", "Run the job"),
    "race": ("Race", "Time every method that suits the graph"),
    "export": ("Export", "Save the result as JSON, CSV or a mask"),
    "open": ("Open", "Type the path of a file or a folder"),
    "generate": ("Generate", "Make a random graph"),
    "copy_command": ("Copy command", "Copy the job's command line"),
    "copy_answer": ("Copy answer", "Copy the result as plain text"),
    "help": ("Help", "List the keys"),
}


def _first_input(path: str | None) -> str:
    if path is None:
        return str(first_sample())
    if os.path.isdir(path):
        return ""
    return "./-" if path == "-" else path  # standard input is the keyboard


class TprApp(App[None]):
    TITLE = "tpr"
    CSS_PATH = "app.tcss"
    AUTO_FOCUS = None
    HORIZONTAL_BREAKPOINTS = [(0, "-narrow"), (WIDE, "-wide")]  # noqa: RUF012
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("r,ctrl+r", "run", "Run"),
        Binding("escape", "cancel", "Cancel"),
        Binding("escape", "leave_field", show=False),
        Binding("c", "race", "Race"),
        Binding("e", "export", "Export"),
        Binding("o,slash", "open", "Open", show=False),
        Binding("s", "settings", show=False),
        Binding("a", "copy_answer", show=False),
        Binding("question_mark", "help", "Help"),
        Binding("q", "quit", "Quit"),
        Binding("g", "generate", show=False),
        Binding("t", "toggle_dark", show=False),
        Binding("y", "copy_command", show=False),
        *(Binding(str(key), f"show('{tab}')", show=False) for key, tab in enumerate(_TABS, 1)),
    ]

    def __init__(self, path: str | None = None) -> None:
        super().__init__()
        self.animation_level = "none"  # frames would compete with keys while a job takes every core
        self.client = WorkerClient()
        first = self._first = _first_input(path)
        self.busy = ""  # "reading", "running" or nothing
        folder = Path(first).resolve().parent if first else Path(path or "").resolve()
        self.picker = Picker(folder if folder.is_dir() else samples_folder(), Path(first).resolve())
        self.facts, self.settings, self.reading = Facts(), Settings(), Reading()
        self.live, self.results, self.compare = Live(), Results(), Compare()
        self.tabs, self.command = TabbedContent(), Static(id="command", markup=False)
        self.clock = Clock()
        self.meters = Meters(lambda: self.client.process.pid if self.client.process else None)
        self._stamp: tuple[int, int] | None = None  # of the input, as it was read
        self.is_recutting = False
        self._inspected, self._previewed = asyncio.Event(), (0, "")

    @property
    def source(self) -> str:
        return self.reading.asked.input

    @property
    def job(self) -> Job:
        return self.settings.job(self.reading.asked)

    @property
    def dabs(self) -> tuple[Dab, ...]:
        """Those on show, if they are on the chosen picture."""
        shown = self.results.solved
        is_chosen = shown is not None and shown.frame and shown.job.reading() == self.reading.asked
        return self.results.query_one(Canvas).dabs if is_chosen else ()

    def compose(self) -> ComposeResult:
        setup = Horizontal(self.picker, Vertical(self.facts, self.settings))
        panes = (setup, self.live, self.results, self.compare, self.reading)
        with self.tabs:
            for key, ((name, title), pane) in enumerate(zip(_TABS.items(), panes, strict=True), 1):
                yield TabPane(f"{key} {title}", pane, id=name)
        yield Horizontal(self.command, self.clock, id="status-line")
        yield self.meters
        yield Footer(compact=True, show_command_palette=False)

    def on_mount(self) -> None:
        self.action_show("setup")
        self.choose(self._first)
        self.probe_archs()

    def on_resize(self, event: events.Resize) -> None:
        self.meters.display = event.size.width >= _TABS_AND_METERS

    async def on_unmount(self) -> None:
        await self.client.close()

    def get_system_commands(self, screen: Screen[Any]) -> Iterable[SystemCommand]:
        for action, (title, description) in _COMMANDS.items():
            if action not in ("export", "copy_answer") or self.results.solved:
                yield SystemCommand(title, description, getattr(self, f"action_{action}"))
        yield from super().get_system_commands(screen)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        if action == "cancel":
            return bool(self.busy or self.is_recutting)
        return action != "export" or (self.results.solved is not None and not self.busy)

    def _set_busy(self, state: str, doing: str = "") -> None:
        self.busy = state
        self.clock.wait_for(doing or state)
        self.refresh_bindings()

    def _tell(self, message: str, severity: Any = "warning") -> None:
        self.notify(printable(message), severity=severity, markup=False)

    @on(Settings.Changed)
    def show_job(self) -> None:
        preview, task = self.settings.preview, self.settings.value("task")
        self.command.update(f"$ {printable(self.job.command())}" if preview else "")
        if preview is not None and (id(preview), task) != self._previewed:
            self._previewed = id(preview), task
            self.facts.show(short_name(self.source), preview, task)
            self.reading.show(preview.first_lines, preview.seen_by(task), preview.notes)

    @on(Picker.Chosen)
    def on_chosen(self, event: Picker.Chosen) -> None:
        self.choose(event.input)

    @on(Reading.Changed)
    def read_again(self) -> None:
        if self.busy == "running":
            self.action_cancel()
        if self.source:
            self._read(self.job if self.settings.preview else None, keeps_terminals=False)

    @on(Compare.Recalled)
    def on_recalled(self, event: Compare.Recalled) -> None:
        if self.busy == "running":
            return self._tell(_BUSY)
        self.results.show(solved := event.solved)
        self.action_show("result")
        if self.settings.preview is not None and solved.job.reading() == self.reading.asked:
            self.settings.restore(solved.job)
        else:
            self.reading.adopt(solved.job.reading())
            self._read(solved.job)

    @on(Rows.Selected)
    def show_detail(self, event: Rows.Selected) -> None:
        self.push_screen(Detail(event.rows.table, event.row))

    @on(Canvas.Scribbled)
    def on_scribbled(self) -> None:
        if not self.is_recutting:
            self.is_recutting = True
            self.refresh_bindings()
            self._recut()

    @work(group="job")
    async def _recut(self) -> None:
        """At once for the newest dabs, and in full when the hand pauses."""
        canvas, first = self.results.query_one(Canvas), self.results.solved
        try:
            while (
                (shown := self.results.solved)
                and shown.frame
                and not (shown.dabs == canvas.dabs and shown is first)
            ):
                is_quick = shown.dabs != canvas.dabs and bool(canvas.dabs)
                job = replace(shown.job, verify=False) if is_quick else shown.job
                self.clock.wait_for("cutting")
                solved = await self.client.ask(Solve(job, dabs=canvas.dabs, is_quick=is_quick))
                if isinstance(solved, Failure) or self.results.solved is not shown:
                    return self._tell(solved.message, "error") if isinstance(solved, Failure) else None
                self.results.show(solved := replace(solved, job=shown.job), is_redrawn=True)
                self.compare.remember(solved, shown if shown.dabs else None)
                first = None if is_quick else solved
                for _ in range(10 * is_quick):
                    if solved.dabs == canvas.dabs:
                        await asyncio.sleep(_PAUSE_SECONDS / 10)
        finally:
            self.is_recutting = False
            if not self.busy and self.is_running:
                self._set_busy("")

    @work(group="archs")
    async def probe_archs(self) -> None:
        """Also loads Taichi, so that the first run starts sooner."""
        if isinstance(missing := await self.client.ask(ProbeArchs()), dict):
            self.settings.missing_archs = missing
            self.settings.update()

    def choose(self, source: str | None) -> None:
        if source and self.busy == "running":
            self._tell(_BUSY)
        elif source:
            here = os.getcwd() + os.sep
            self.reading.adopt(
                Job("", source.removeprefix(here) if not source.startswith(here + "-") else source)
            )
            self.action_show("setup")
            self._read()

    def _read(self, job: Job | None = None, keeps_terminals: bool = True) -> None:
        """The chosen input. Its settings are the job's, if there is one, or else what the input implies."""
        self._inspected.clear()
        self._stamp = stamp_of(self.source)
        self._set_busy("reading", "generating" * self.source.startswith(GENERATED))
        self.settings.adopt(None)
        self._inspect(job, keeps_terminals)

    @work(group="inspect", exclusive=True)
    async def _inspect(self, job: Job | None, keeps_terminals: bool) -> None:
        name, doing = (
            short_name(self.source),
            "Generating…" if self.source.startswith(GENERATED) else "Reading…",
        )
        self.facts.say(name, doing)

        def show_progress(update: Update) -> None:
            if total := update.figures.get("total"):
                share = update.figures["done"] / total
                self.facts.say(name, f"{doing} {share:.0%}\n{filled(share * (self.facts.size.width - 2))}")

        preview = await self.client.ask(Inspect(self.reading.asked), show_progress)
        self._previewed = (0, "")
        if isinstance(preview, Failure):
            message = preview.message.replace(self.source, name)
            self.facts.say(name, printable(message), error=True)
            self.reading.show(preview.first_lines, message)
            if " --" in message:
                self._settle(message)
        else:
            self.settings.adopt(preview)
            if job is not None and keeps_terminals:
                self.settings.restore(job)
            elif job is not None and job.task in preview.by_task:
                self.settings.query_one("#task", Select).value = job.task
        self._set_busy("")
        self._inspected.set()

    def _settle(self, problem: str) -> None:
        if self.tabs.active != "reading":
            self.action_show("reading")
            self.reading.focus_on(problem)

    async def _begin(self) -> Job | None:
        """The job, once its graph is read; or None, having said what is missing."""
        try:
            if (
                self.source and self.busy != "running" and self.reading.take_fields()
            ):  # typed, but not entered
                self.read_again()
        except InputError as error:
            self.reading.say(str(error))
            self.action_show("reading")
            return None
        if not self.busy and self.source and stamp_of(self.source) != self._stamp:
            self._read(self.job if self.settings.preview else None)
        if self.busy == "reading":
            await self._inspected.wait()
        if self.busy:
            self._tell(_BUSY)
        elif self.settings.preview is None:
            self.action_show("reading" if self.tabs.active == "reading" else "setup")
            self._tell("Choose a graph that can be read first.")
        elif self.settings.doubt:
            self._settle(self.settings.doubt)
        elif problems := self.settings.problems():
            name, problem = next(iter(problems.items()))
            self.tabs.active = "setup"
            self.settings.query_one(f"#{name}").focus()
            self._tell(f"{name.capitalize()}: {problem}")
        else:
            self._set_busy("running")
            return self.job
        return None

    async def _solve(self, request: Solve) -> Solved | Failure:
        def receive(update: Update) -> None:
            self.clock.wait_for(_DOING[update.phase])
            self.live.receive(update)
            self.compare.receive(update)

        preview = self.settings.preview
        self.live.begin(preview.frame if preview and request.job.task in ("segment", "maxflow") else None)
        solved: Solved | Failure = await self.client.ask(request, receive)
        if isinstance(solved, Failure):
            self.live.end(solved.message, failed=True)
        else:
            self.live.end(
                f"{solved.record['method']} finished: {answer_of(solved)}", timings=solved.record["timings"]
            )
            if solved.sides is not None:
                self.live.picture(solved.sides)
            self.compare.remember(solved)
        return solved

    @work(group="job")
    async def _run(self) -> None:
        if job := await self._begin():
            self.action_show("live")
            solved = await self._solve(Solve(job, dabs=self.dabs))
            self._set_busy("")
            if isinstance(solved, Solved):
                self.results.show(solved)
                if self.tabs.active == "live":
                    self.action_show("result")
            elif self.tabs.active != "live":
                self._tell(solved.message, "error")

    @work(group="job")
    async def _race(self) -> None:
        if not (job := await self._begin()):
            return
        self.action_show("compare")
        quick = self.settings.preview is not None and self.settings.preview.edges <= _QUICK_EDGES
        job = replace(job, timeout=_RACE_SECONDS, repeat=3 if quick and not self.dabs else 1)
        entries: dict[str, Entry] = dict.fromkeys(self.settings.suitable_methods(), "waiting")
        try:
            for method in entries:
                self.compare.show_race(entries, method)
                entries[method] = await self._solve(Solve(replace(job, method=method), False, self.dabs))
        finally:
            if self.is_running and self.compare.is_attached:
                self.compare.show_race(
                    {name: "cancelled" if each == "waiting" else each for name, each in entries.items()}
                )
        self._set_busy("")

    @work(group="job")
    async def _export(self, path: str | None) -> None:
        if path and self.results.solved and not self.busy:
            self._set_busy("running", "saving")
            solved = self.results.solved
            failed = await self.client.ask(
                Export(replace(solved.job, timeout=None, repeat=1), path, solved.dabs, solved.stamp)
            )
            self._set_busy("")
            self._tell(*((failed.message, "error") if failed else (f"Saved {path}", "information")))

    def action_run(self) -> None:
        self._run()

    def action_race(self) -> None:
        self._race()

    def action_export(self) -> None:
        if solved := self.results.solved:
            stem = short_name(solved.job.input).removeprefix(GENERATED).partition(".")[0].partition(",")[0]
            ending = {0: "json", 2: "png", 3: "tif"}[len(solved.record["read_as"].get("shape", ()))]
            self.push_screen(
                ExportDialog(f"{stem}-{solved.job.task}.{ending}", solved.job), self._start_export
            )

    def _start_export(self, path: str | None) -> None:
        self._export(path)

    def action_cancel(self) -> None:
        for group in ("job", "inspect"):
            self.workers.cancel_group(self, group)
        if self.busy == "reading":
            self.facts.say(short_name(self.source), "Cancelled.")
        elif self.live.phase:
            self.live.end("Cancelled.")
        if self.is_recutting and self.results.solved:
            self.results.show(self.results.solved)  # without the scribbles that it has not cut for
        self.is_recutting = False
        self._set_busy("")

    def action_leave_field(self) -> None:
        if isinstance(self.focused, Input):
            self.query_one(
                "Files"
                if self.focused.id == "path"
                else "#arcs"
                if self.tabs.active == "reading"
                else "Settings Button"
            ).focus()

    def action_show(self, tab: str) -> None:
        self.set_focus(None)
        self.tabs.active = tab
        if tab in _FOCUS or (tab == "result" and self.results.solved):
            self.set_focus(self.tabs.query_one(_FOCUS[tab]) if tab in _FOCUS else self.results.shown)

    def action_open(self) -> None:
        self.action_show("setup")
        self.picker.query_one(Input).focus()

    def action_settings(self) -> None:
        self.action_show("setup")
        self.settings.query_one("#task").focus()

    def action_generate(self) -> None:
        self.push_screen(GenerateDialog(), self.choose)

    def action_help_quit(self) -> None:
        self._tell("Press q to quit.", "information")

    def action_help(self) -> None:
        self.push_screen(Help())

    def action_copy_command(self) -> None:
        if self.settings.preview:
            self.copy_to_clipboard(self.job.command())
            self._tell("Copied the command.", "information")

    def action_copy_answer(self) -> None:
        if self.results.solved:
            self.copy_to_clipboard(as_text(self.results.solved))
            self._tell("Copied the answer.", "information")


def run(path: str | None) -> int:
    app = TprApp(path)
    gc.freeze()  # a full collection of all that is imported would stall a key
    app.run()
    return app.return_code or 0
