"""Running the job, racing its methods, and saving its result."""

from dataclasses import replace

from textual import on, work
from textual.widgets import Checkbox, Input

from tpr import InputError
from tpr.running.export import check_cut_out, check_output
from tpr.running.jobs import Job
from tpr.tui.actions.choosing import Choosing
from tpr.tui.actions.shell import BUSY
from tpr.tui.compare.view import Entry
from tpr.tui.result.view import answer_of, remedy_of, stem_of
from tpr.tui.widgets.canvas import Canvas
from tpr.tui.widgets.dialogs import SaveDialog
from tpr.tui.worker.protocol import Export, Failure, Solve, Solved, Update, stamp_of

_RACE_SECONDS = 30
_QUICK_EDGES = 20_000  # up to here a race runs each method three times, since one run is mostly noise
_DOING = {
    "read": "reading",
    "build": "building",
    "compile": "compiling",
    "solve": "solving",
    "verify": "verifying",
    "draw": "drawing",
}


class Running(Choosing):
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
            self.read_input(self.job if self._read_for.task else None)
        if not self.busy and self._read_for.task:
            self.read_for_the_task()
        if self.busy == "reading":
            await self._inspected.wait()
        if self.busy:
            self.tell(BUSY)
        elif self.settings.preview is None:
            self.action_show("reading" if self.tabs.active == "reading" else "setup")
            self.tell("Choose a graph that can be read first.")
        elif self.settings.doubt:
            self.settle()
        elif problems := self.settings.problems():
            name, problem = next(iter(problems.items()))
            self.tabs.active = "setup"
            self.settings.query_one(f"#{name}").focus()
            self.tell(f"{name.capitalize()}: {problem}")
        else:
            self.set_busy("running")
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
                f"{solved.record['method']} finished with the answer {answer_of(solved)}",
                timings=solved.record["timings"],
            )
            if solved.sides is not None:
                self.live.picture(solved.sides, "The cut")
        return solved

    @work(group="job")
    async def _run(self) -> None:
        if job := await self._begin():
            self.action_show("live")
            solved = await self._solve(Solve(job, dabs=self.dabs))
            self.set_busy("")
            if isinstance(solved, Solved):
                self.compare.remember(solved)
                self.results.show(solved)
                if self.tabs.active == "live":
                    self.action_show("result")
            elif self.tabs.active != "live":
                self.tell(solved.message, "error")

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
                self.compare.show_race(job.input, entries, method)
                entries[method] = await self._solve(Solve(replace(job, method=method), False, self.dabs))
        finally:
            if self.is_running and self.compare.is_attached:
                self.compare.show_race(
                    job.input,
                    {name: "cancelled" if each == "waiting" else each for name, each in entries.items()},
                )
                self.compare.remember_race()
        self.set_busy("")

    @work(group="job")
    async def _export(self, path: str, is_cut_out: bool) -> None:
        if self.results.solved and not self.busy:
            self.set_busy("running", "saving")
            solved = self.results.solved
            failed = await self.client.ask(
                Export(
                    replace(solved.job, timeout=None, repeat=1),
                    path,
                    solved.dabs,
                    solved.stamp,
                    is_cut_out,
                )
            )
            self.set_busy("")
            self.end_saving(() if failed else solved.dabs)
            self.tell(*((failed.message, "error") if failed else (f"Saved {path}", "information")))

    def action_run(self) -> None:
        self._run()

    def action_race(self) -> None:
        self._race()

    def action_remedy(self) -> None:
        if (solved := self.results.solved) and (switch := remedy_of(solved)) and self.is_chosen(solved):
            self.settings.restore(replace(solved.job, **{switch: True}))  # type: ignore[arg-type]
            self._run()

    @on(Canvas.Boxed)
    def cut_in_the_box(self, event: Canvas.Boxed) -> None:
        if self.results.solved and self.is_chosen(self.results.solved):
            self.settings.query_one("#box", Input).value = event.corners
            self._run()

    def action_export(self) -> None:
        if not (solved := self.results.solved):
            return
        job, axes = solved.job, len(solved.record["read_as"].get("shape", ()))

        def check(path: str, is_cut_out: bool) -> None:
            check_cut_out(path, None, [job.input], job) if is_cut_out else check_output(
                path, [job.input], job
            )

        is_shown = "cut-out" in self.results.query_one(Canvas).panels
        switch = (
            Checkbox("the cut-out, on a transparent ground", is_shown, compact=True) if axes == 2 else None
        )
        name = f"{stem_of(job.input)}-{job.task}.{ {0: 'json', 2: 'png', 3: 'tif'}[axes] }"
        advice = f"End the name in {'.png, .tif, .npy, ' * bool(axes)}.json or .csv."
        dialog = SaveDialog("Export the full result", name, advice, check, switch)
        self.push_screen(dialog, self._start_export)

    def _start_export(self, chosen: tuple[str, bool] | None) -> None:
        self._export(*chosen) if chosen else self.end_saving()
