"""Choosing an input, and having the worker read it."""

import os

from textual import on, work
from textual.widgets import Input, Select

from tpr.core.files import printable
from tpr.running.jobs import GENERATED, Job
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
    def on_mount(self) -> None:
        self.action_show("setup")
        self.choose(self._first)
        self.probe_archs()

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
        self.choose(event.input, keeps_focus=True)

    @on(Reading.Changed)
    def read_again(self) -> None:
        if self.busy == "running":
            self.action_cancel()
        if self.source:
            self.read_input(self.job if self.settings.preview else None, keeps_terminals=False)

    @on(Compare.Recalled)
    def on_recalled(self, event: Compare.Recalled) -> None:
        if self.busy == "running":
            return self.tell(BUSY)
        self.results.show(solved := event.solved)
        self.action_show("result")
        if self.settings.preview is not None and solved.job.reading() == self.reading.asked:
            self.settings.restore(solved.job)
        else:
            self.reading.adopt(solved.job.reading())
            self.read_input(solved.job)

    @work(group="archs")
    async def probe_archs(self) -> None:
        """Also loads Taichi, so that the first run starts sooner."""
        if isinstance(missing := await self.client.ask(ProbeArchs()), dict):
            self.settings.missing_archs = missing
            self.settings.update()

    def choose(self, source: str | None, keeps_focus: bool = False) -> None:
        if source and self.busy == "running":
            self.tell(BUSY)
        elif source:
            here = os.getcwd() + os.sep
            self.reading.adopt(
                Job("", source.removeprefix(here) if not source.startswith(here + "-") else source)
            )
            if not keeps_focus:
                self.action_show("setup")
            self.read_input()

    def read_input(self, job: Job | None = None, keeps_terminals: bool = True) -> None:
        """The chosen input. Its settings are the job's, if there is one, or else what the input implies."""
        self._inspected.clear()
        self._stamp = stamp_of(self.source)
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

        preview = await self.client.ask(Inspect(self.reading.asked), show_progress)
        self._previewed = (0, "")
        if isinstance(preview, Failure):
            message = preview.message.replace(self.source, name)
            self.facts.say(name, printable(message), error=True)
            self.reading.show(preview.first_lines, message)
            if preview.is_a_question:
                self.settle(message)
        else:
            self.settings.adopt(preview)
            if job is not None and keeps_terminals:
                self.settings.restore(job)
            elif job is not None and job.task in preview.by_task:
                self.settings.query_one("#task", Select).value = job.task
        self.set_busy("")
        self._inspected.set()

    def settle(self, problem: str) -> None:
        if self.tabs.active != "reading":
            self.action_show("reading")
            self.reading.focus_on(problem)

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
