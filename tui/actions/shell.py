"""The app's frame: its five tabs, and what it is busy with."""

import asyncio
import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from textual import events
from textual.app import App, ComposeResult
from textual.containers import Horizontal, Vertical
from textual.theme import BUILTIN_THEMES
from textual.widgets import Footer, Input, Static, TabbedContent, TabPane

from tpr.core.files import printable
from tpr.running.changes import CLOSE, ROLES, Change
from tpr.running.jobs import Job, reading_task
from tpr.tui.compare.view import Compare
from tpr.tui.live.view import Live
from tpr.tui.reading.view import Reading
from tpr.tui.result.view import Results
from tpr.tui.setup.picker import Facts, Picker
from tpr.tui.setup.settings import Settings
from tpr.tui.widgets.canvas import Canvas
from tpr.tui.widgets.dialogs import Unsaved
from tpr.tui.widgets.meters import Clock, Meters
from tpr.tui.worker.client import WorkerClient
from tpr.tui.worker.protocol import Dab, Solved, stamp_of

BUSY = "A run is in progress. Esc cancels it."
_OPEN_A_DIALOG, _DIALOG_SECONDS = ("edit('type')", "save", "export", "dismiss('save')"), 1
_TABS_AND_METERS = 77  # columns
TABS = {"setup": "Set up", "live": "Run", "result": "Result", "compare": "Compare", "reading": "Reading"}
_FOCUS = {"setup": "Files", "compare": "#history", "reading": "#arcs"}
# Textual's own orange, green and keys are too pale to read on its light ground.
_LIGHT = replace(
    BUILTIN_THEMES["textual-light"],
    accent="#c25400",
    warning="#c25400",
    success="#1e9048",
    variables={"footer-key-foreground": "#004578"},
)


def _first_input(path: str | None) -> str:
    if path is None or os.path.isdir(path):
        return ""
    return "./-" if path == "-" else path  # standard input is the keyboard


class _Tabs(TabbedContent):
    def on_tab_pane_focused(self, event: TabPane.Focused) -> None:
        """News of a focus that has moved on since would bring its tab back."""
        if self.screen.focused is None or event.tab_pane not in self.screen.focused.ancestors:
            event.prevent_default()


class Shell(App[None]):
    def __init__(self, path: str | None = None) -> None:
        super().__init__()
        self.register_theme(_LIGHT)
        self.animation_level = "none"  # frames would compete with keys while a job takes every core
        self.client = WorkerClient()
        first = self._first = _first_input(path)
        self.busy = ""  # "reading", "running" or nothing
        folder = Path(first).resolve().parent if first else Path(path or "").resolve()
        self.picker = Picker(folder if folder.is_dir() else Path.cwd(), Path(first).resolve())
        self.facts, self.settings, self.reading = Facts(), Settings(), Reading()
        self.live, self.results, self.compare = Live(), Results(), Compare()
        self.tabs, self.command = _Tabs(), Static(id="command", markup=False)
        self.clock = Clock()
        self.meters = Meters(lambda: self.client.process.pid if self.client.process else None)
        self._stamp: tuple[int, int] | None = None  # of the input, as it was read
        self.is_recutting = False
        self._inspected, self._read_for = asyncio.Event(), Job("", "")
        self.changes: tuple[Change, ...] = ()  # to the chosen input
        self.earlier_changes: list[tuple[Change, ...]] = []
        self.saved: set[object] = set()  # changes and dabs
        self._after_saving: Callable[[], object] | None = None
        self._held_keys: list[events.Key] | None = None

    @property
    def source(self) -> str:
        return self.reading.asked.input

    @property
    def job(self) -> Job:
        return self.with_changes(self.settings.job(self.reading.asked))

    def with_changes(self, job: Job) -> Job:
        """With those that concern its task. The others wait for theirs."""
        roles = (CLOSE, *ROLES.get(reading_task(job.task), ()))
        return replace(job, changes=tuple(each for each in self.changes if each.role in roles))

    def is_chosen(self, solved: Solved) -> bool:
        """Whether that result is of the chosen input, as it is now. If not, says so."""
        if self.busy:
            self.tell(BUSY)
        elif solved.job.input != self.source:
            self.tell("This result is of another file. The history brings its job back.")
        elif stamp_of(self.source) != solved.stamp:
            self.tell(f"{self.source} has changed since this result. Run it again first.")
        else:
            return True
        return False

    def unless_work_is_lost(self, go_on: Callable[[], object], kept: tuple[object, ...] = ()) -> None:
        """Asks first, if changes or scribbles are neither saved nor `kept`."""

        def decide(choice: str | None) -> None:
            if choice == "discard":
                go_on()
            elif choice == "save":
                self._after_saving = lambda: self.unless_work_is_lost(go_on, kept)
                self.call_later(self.run_action, "save" if self.changes else "export")

        if {*self.changes, *self.dabs} - self.saved - {*kept}:
            self.push_screen(Unsaved("changes" if self.changes else "scribbles"), decide)
        else:
            go_on()

    @property
    def dabs(self) -> tuple[Dab, ...]:
        """Those on show, if they are on the chosen picture."""
        shown = self.results.solved
        is_chosen = shown is not None and shown.frame and shown.job.reading() == self.reading.asked
        return self.results.query_one(Canvas).dabs if is_chosen else ()

    def end_saving(self, saved: tuple[object, ...] = ()) -> None:
        """Goes on with what the user wanted before, if anything was saved."""
        go_on, self._after_saving = self._after_saving, None
        self.saved |= {*saved}
        if saved and go_on:
            go_on()

    async def on_event(self, event: events.Event) -> None:
        """Keys that come in a burst after one that opens a dialog wait for that."""
        if isinstance(event, events.Key) and not event.is_forwarded:
            if self._held_keys is not None:
                return self._held_keys.append(event)
            active = self.screen.active_bindings.get(event.key)
            is_typed = getattr(self.focused, "is_typing", False)
            if active and active.binding.action in _OPEN_A_DIALOG and not is_typed:
                held = self._held_keys = list[events.Key]()
                self.set_timer(_DIALOG_SECONDS, lambda: self._held_keys is held and self.release_keys())
        return await super().on_event(event)

    def on_descendant_focus(self, event: events.DescendantFocus) -> None:
        if isinstance(event.widget, Input) and len(self.screen_stack) > 1:
            self.call_after_refresh(self.release_keys)

    def release_keys(self) -> bool:
        held, self._held_keys = self._held_keys, None
        return all([self.post_message(events.Key(each.key, each.character)) for each in held or ()])

    def compose(self) -> ComposeResult:
        setup = Horizontal(self.picker, Vertical(self.facts, self.settings))
        panes = (setup, self.live, self.results, self.compare, self.reading)
        with self.tabs:
            for key, ((name, title), pane) in enumerate(zip(TABS.items(), panes, strict=True), 1):
                yield TabPane(f"{key} {title}", pane, id=name)
        yield Horizontal(self.command, self.clock, id="status-line")
        yield self.meters
        yield Footer(compact=True, show_command_palette=False)

    def on_resize(self, event: events.Resize) -> None:
        self.meters.display = event.size.width >= _TABS_AND_METERS

    async def on_unmount(self) -> None:
        await self.client.close()

    def set_busy(self, state: str, doing: str = "") -> None:
        self.busy = state
        self.clock.wait_for(doing or state)
        self.refresh_bindings()

    def tell(self, message: str, severity: Any = "warning") -> None:
        self.notify(printable(message), severity=severity, timeout=4 + len(message) / 15, markup=False)

    def action_show(self, tab: str) -> None:
        self.set_focus(None)
        self.tabs.active = tab
        if tab == "reading" and self.reading.has_class("asking"):
            self.reading.focus_on()
        elif tab in _FOCUS or (tab == "result" and self.results.solved):
            self.set_focus(self.tabs.query_one(_FOCUS[tab]) if tab in _FOCUS else self.results.shown)

    def action_leave_field(self) -> None:
        if isinstance(self.focused, Input):
            self.query_one(
                "Files"
                if self.focused.id == "path"
                else "#lines"
                if self.tabs.active == "reading"
                else "Settings Button"
            ).focus()
