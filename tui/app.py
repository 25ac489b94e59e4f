"""The app: four tabs, and the keys that send work to the worker."""

import asyncio
import gc
import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar

from textual import on, work
from textual.app import App, ComposeResult, SystemCommand
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical
from textual.screen import Screen
from textual.widgets import Button, Footer, Input, Static, TabbedContent, TabPane

from tpr.files import printable
from tpr.running.jobs import GENERATED, Job, samples_folder
from tui.client import WorkerClient
from tui.compare import Compare
from tui.dialogs import ExportDialog, GenerateDialog, Help
from tui.live import Live
from tui.picker import Facts, Files, Picker
from tui.protocol import Export, Failure, Inspect, ProbeArchs, Solve, Solved, Update
from tui.results import Results, answer_of, short_name
from tui.settings import Settings

_RACE_SECONDS = 30
_QUICK_EDGES = 20_000  # up to here a race runs each method three times, since one run is mostly noise
_FOCUS = {"setup": "Files", "result": "#view", "compare": "DataTable"}
_COMMANDS = {
    "run": ("Run", "Run the job"),
    "race": ("Race", "Time every method that suits the graph"),
    "export": ("Export", "Save the result as JSON, CSV or a mask"),
    "open": ("Open", "Type the path of a file or a folder"),
    "generate": ("Generate", "Make a random graph"),
    "copy_command": ("Copy command", "Copy the job's command line"),
    "help": ("Help", "List the keys"),
}


class TprApp(App[None]):
    TITLE = "tpr"
    CSS_PATH = "app.tcss"
    AUTO_FOCUS = None
    HORIZONTAL_BREAKPOINTS = [(0, "-narrow"), (130, "-wide")]  # noqa: RUF012
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("r,ctrl+r", "run", "Run"),
        Binding("escape", "cancel", "Cancel"),
        Binding("escape", "leave_field", show=False),
        Binding("c", "race", "Race"),
        Binding("e", "export", "Export"),
        Binding("o,slash", "open", "Open"),
        Binding("s", "settings", "Settings"),
        Binding("question_mark", "help", "Help"),
        Binding("q", "quit", "Quit"),
        Binding("g", "generate", show=False),
        Binding("t", "toggle_dark", show=False),
        Binding("y", "copy_command", show=False),
        *(
            Binding(str(key), f"show('{tab}')", show=False)
            for key, tab in enumerate(("setup", "live", "result", "compare"), 1)
        ),
    ]

    def __init__(self, path: str | None = None) -> None:
        super().__init__()
        self.animation_level = "none"  # frames would compete with keys while a job takes every core
        self.client = WorkerClient()
        self.source = "" if path is None or os.path.isdir(path) else "./-" if path == "-" else path
        self.busy = ""  # "reading", "running" or nothing
        folder = Path(path or "").resolve() if not self.source else Path(self.source).resolve().parent
        self.picker = Picker(folder if path and folder.is_dir() else samples_folder())
        self.facts, self.settings = Facts(), Settings()
        self.live, self.results, self.compare = Live(), Results(), Compare()
        self.tabs, self.command = TabbedContent(), Static(id="command", markup=False)
        self._inspected = asyncio.Event()

    def compose(self) -> ComposeResult:
        with self.tabs:
            with TabPane("1 Set up", id="setup"), Horizontal():
                yield self.picker
                yield Vertical(self.facts, self.settings)
            yield TabPane("2 Run", self.live, id="live")
            yield TabPane("3 Result", self.results, id="result")
            yield TabPane("4 Compare", self.compare, id="compare")
        yield self.command
        yield Footer(compact=True)

    def on_mount(self) -> None:
        self.call_after_refresh(self.action_show, "setup")
        if self.source:
            self.choose(self.source)
        self.probe_archs()

    async def on_unmount(self) -> None:
        await self.client.close()

    def get_system_commands(self, screen: Screen[Any]) -> Iterable[SystemCommand]:
        for action, (title, description) in _COMMANDS.items():
            if action != "export" or self.results.solved:
                yield SystemCommand(title, description, getattr(self, f"action_{action}"))
        yield from super().get_system_commands(screen)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        return {"cancel": bool(self.busy), "export": self.results.solved is not None and not self.busy}.get(
            action, True
        )

    def _set_busy(self, state: str) -> None:
        self.busy = state
        self.refresh_bindings()

    def _tell(self, message: str, severity: Any = "warning") -> None:
        self.notify(printable(message), severity=severity, markup=False)

    @on(Settings.Changed)
    def show_command(self) -> None:
        self.command.update(f"$ {printable(self.settings.job(self.source).command())}" if self.source else "")

    @on(Picker.Chosen)
    def on_chosen(self, event: Picker.Chosen) -> None:
        self.choose(event.input)

    @on(Compare.Recalled)
    def on_recalled(self, event: Compare.Recalled) -> None:
        self.results.show(event.solved)
        self.action_show("result")

    @work(group="archs")
    async def probe_archs(self) -> None:
        """Also loads Taichi, so that the first run starts sooner."""
        if isinstance(missing := await self.client.ask(ProbeArchs()), dict):
            self.settings.missing_archs = missing
            self.settings.update()

    def choose(self, source: str | None) -> None:
        if source and self.busy == "running":
            self._tell("A run is in progress. Esc cancels it.")
        elif source:
            here = os.getcwd() + os.sep
            self.source = source.removeprefix(here) if not source.startswith(here + "-") else source
            self._inspected.clear()
            self._set_busy("reading")
            self.settings.adopt(None)
            self.action_show("setup")
            self._inspect()

    @work(group="inspect", exclusive=True)
    async def _inspect(self) -> None:
        name = short_name(self.source)
        self.facts.say(name, "Generating…" if self.source.startswith(GENERATED) else "Reading…")

        def show_progress(update: Update) -> None:
            if total := update.figures.get("total"):
                self.facts.say(name, f"Reading… {update.figures['done'] / total:.0%}")

        preview = await self.client.ask(Inspect(Job("", self.source)), show_progress)
        if isinstance(preview, Failure):
            self.facts.say(name, printable(preview.message), error=True)
        else:
            self.facts.show(name, preview)
            self.settings.adopt(preview)
        self._set_busy("")
        self._inspected.set()

    async def _begin(self) -> Job | None:
        """The job, once its graph is read; or None, having said what is missing."""
        if self.busy == "reading":
            await self._inspected.wait()
        if self.busy:
            self._tell("A run is in progress. Esc cancels it.")
        elif self.settings.preview is None:
            self.action_show("setup")
            self._tell("Choose a graph that can be read first.")
        elif problems := self.settings.problems():
            name, problem = next(iter(problems.items()))
            self.tabs.active = "setup"
            self.settings.query_one(f"#{name}").focus()
            self._tell(f"{name.capitalize()}: {problem}")
        else:
            self._set_busy("running")
            return self.settings.job(self.source)
        return None

    async def _solve(self, request: Solve) -> Solved | Failure:
        self.live.begin()
        solved: Solved | Failure = await self.client.ask(request, self.live.receive)
        if isinstance(solved, Failure):
            self.live.end(solved.message, failed=True)
        else:
            self.live.end(
                f"{solved.record['method']} finished: {answer_of(solved)}", timings=solved.record["timings"]
            )
            self.compare.remember(solved)
        return solved

    @work(group="job")
    async def _run(self) -> None:
        if job := await self._begin():
            self.action_show("live")
            solved = await self._solve(Solve(job))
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
        job = replace(job, timeout=_RACE_SECONDS, repeat=3 if quick else 1)
        entries: dict[str, Solved | Failure | str] = dict.fromkeys(
            self.settings.suitable_methods(), "waiting"
        )
        try:
            for method in entries:
                self.compare.show_race(entries | {method: "running…"})
                entries[method] = await self._solve(Solve(replace(job, method=method), False))
        finally:
            if self.is_running and self.compare.is_attached:
                self.compare.show_race(
                    {name: "cancelled" if each == "waiting" else each for name, each in entries.items()}
                )
        self._set_busy("")

    @work(group="job")
    async def _export(self, path: str | None) -> None:
        if path and self.results.solved and not self.busy:
            self._set_busy("running")
            failed = await self.client.ask(Export(replace(self.results.solved.job, timeout=None), path))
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
        self._set_busy("")

    def action_leave_field(self) -> None:
        if isinstance(self.focused, Input):
            (
                self.picker.query_one(Files) if self.focused.id == "path" else self.settings.query_one(Button)
            ).focus()

    def action_show(self, tab: str) -> None:
        self.set_focus(None)
        self.tabs.active = tab
        if tab in _FOCUS:
            self.tabs.query_one(_FOCUS[tab]).focus()

    def action_open(self) -> None:
        self.action_show("setup")
        self.picker.query_one(Input).focus()

    def action_settings(self) -> None:
        self.action_show("setup")
        self.settings.query_one("#task").focus()

    def action_generate(self) -> None:
        self.push_screen(GenerateDialog(), self.choose)

    def action_help(self) -> None:
        self.push_screen(Help())

    def action_copy_command(self) -> None:
        if self.source:
            self.copy_to_clipboard(self.settings.job(self.source).command())
            self._tell("Copied the command.", "information")


def run(path: str | None) -> int:
    app = TprApp(path)
    gc.freeze()  # a full collection of all that is imported would stall a key
    app.run()
    return app.return_code or 0
