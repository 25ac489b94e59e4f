"""Choosing an input, and having the worker read it."""

import os
from dataclasses import replace

from textual import on, work
from textual.widgets import Input

from tpr.core.files import printable
from tpr.core.messages import Option
from tpr.running.jobs import GENERATED, Job, reading_task
from tpr.tui.actions.shell import BUSY, Shell
from tpr.tui.compare.view import Compare
from tpr.tui.reading.view import Reading
from tpr.tui.result.view import short_name
from tpr.tui.setup.picker import Picker, first_sample
from tpr.tui.setup.settings import Settings
from tpr.tui.widgets.bars import filled
from tpr.tui.widgets.dialogs import GenerateDialog
from tpr.tui.worker.protocol import Failure, Inspect, ProbeArchs, Update, stamp_of


class Choosing(Shell):
    _shown_task = "maxflow"  # as the settings showed it last

    def on_mount(self) -> None:
        self.action_show("setup")
        self.choose(self._first)
        self.probe_archs()

    @on(Settings.Changed)
    def show_job(self) -> None:
        self.command.update(f"$ {printable(self.job.command())}" if self.settings.preview else "")
        self.command.set_class(bool(self.changes), "changed")
        if (task := self.settings.value("task")) != self._shown_task:
            self._shown_task = task
            if self.busy != "running":
                self.read_for_the_task()

    @on(Input.Submitted, "#supplies")
    def take_supplies(self) -> None:
        if self.busy != "running":
            self.read_for_the_task()

    def read_for_the_task(self) -> None:
        """Again, unless it was read as the chosen task reads it, with those supplies."""
        job, preview, last = self.job, self.settings.preview, self._read_for
        is_graph = not (job.task == "segment" or (preview and preview.is_picture))
        is_stale = (reading_task(job.task), job.supplies) != (reading_task(last.task), last.supplies)
        if self.source and is_graph and is_stale:
            self.read_input(job, keeps_terminals=job.task == last.task)

    @on(Picker.Chosen)
    def on_chosen(self, event: Picker.Chosen) -> None:
        self.choose(event.input, keeps_focus=True)

    @on(Reading.Changed)
    def read_again(self) -> None:
        if self.busy == "running":
            self.action_cancel()
        if self.source:
            self.read_input(self.job if self._read_for.task else None, keeps_terminals=False)

    @on(Compare.Recalled)
    def on_recalled(self, event: Compare.Recalled) -> None:
        def recall() -> None:
            self._start_on(
                replace(job.reading(), supplies=None if job.task == "min-cost-flow" else job.supplies)
            )
            self.changes = job.changes
            self.results.show(event.solved)
            self.action_show("result")
            self.read_input(job)

        if self.busy == "running":
            return self.tell(BUSY)
        job = event.solved.job
        self.unless_work_is_lost(recall, (*job.changes, *event.solved.dabs) * (job.input == self.source))

    @work(group="archs")
    async def probe_archs(self) -> None:
        """Also loads Taichi, so that the first run starts sooner."""
        if isinstance(missing := await self.client.ask(ProbeArchs()), dict):
            self.settings.missing_archs = missing
            self.settings.update()

    def choose(self, source: str | None, keeps_focus: bool = False) -> None:
        def read() -> None:
            if path != self.source:
                self._start_on(Job("", path))
            if not keeps_focus:
                self.action_show("setup")
            self.read_input()

        if source and self.busy == "running":
            self.tell(BUSY)
        elif source:
            here = os.getcwd() + os.sep
            path = source.removeprefix(here) if not source.startswith(here + "-") else source
            read() if path == self.source else self.unless_work_is_lost(read)

    def _start_on(self, reading: Job) -> None:
        self.changes, self.earlier_changes, self.saved = (), [], set()
        self.reading.adopt(reading)
        self.settings.start_on(reading.input)

    def read_input(self, job: Job | None = None, keeps_terminals: bool = True) -> None:
        """The chosen input. Its settings are the job's, if there is one, or else what the input implies."""
        self._inspected.clear()
        self._stamp = stamp_of(self.source)
        self._read_for = self.reading.asked
        if job is not None:
            self._read_for = replace(self._read_for, task=job.task, supplies=job.supplies)
        self.set_busy("reading", "generating" * self.source.startswith(GENERATED))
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

        preview = await self.client.ask(Inspect(self._read_for), show_progress)
        self._read_for, self._shown_task = (
            replace(self._read_for, task=preview.task),
            preview.task or self._shown_task,
        )
        if isinstance(preview, Failure):
            message = preview.message.replace(self.source, name)
            self.settings.adopt(None, preview.task)
            self.facts.say(name, printable(message), error=True)
            self.reading.ask(preview, message)
            if preview.options:
                self.settle(preview.options)
        else:
            was_asked = self.tabs.active == "reading" and self.reading.has_class("asking")
            self.settings.adopt(preview)
            self.facts.show(name, preview)
            self.reading.show(preview.first_lines, preview.seen, preview.notes)
            if job is not None and keeps_terminals:
                self.settings.restore(job)
            if was_asked:
                self.action_show("reading")
        self.set_busy("")
        self._inspected.set()

    def settle(self, options: tuple[Option, ...] = ()) -> None:
        if self.tabs.active != "reading" or self.reading.has_class("asking"):
            self.action_show("reading")
            self.reading.focus_on(options)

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
        self.set_busy("")

    def action_open(self) -> None:
        self.action_show("setup")
        self.picker.query_one(Input).focus()

    def action_samples(self) -> None:
        self.picker.point_at(first_sample())
        self.choose(str(first_sample()))

    def action_settings(self) -> None:
        self.action_show("setup")
        self.settings.query_one("#task").focus()

    def action_generate(self) -> None:
        self.push_screen(GenerateDialog(), self.choose)
