"""What if? Changes to the input, solved again as they are made; undoing them, and saving them."""

import asyncio
from dataclasses import replace

from textual import on, work

from tpr.running.changes import CLOSE, OF_VERTICES, Change, Subject, amount_of
from tpr.running.export import check_copy
from tpr.running.jobs import Job
from tpr.tui.actions.shell import BUSY, Shell
from tpr.tui.result.view import stem_of
from tpr.tui.setup.settings import Settings
from tpr.tui.widgets.dialogs import SaveDialog
from tpr.tui.widgets.editing import RAISE, REMOVE, TYPE, Edit, EditDialog, spelled, stepped
from tpr.tui.worker.protocol import Failure, Look, Save, Solve, stamp_of


class Changing(Shell):
    _in_turn: asyncio.Lock

    def on_mount(self) -> None:
        self._in_turn = asyncio.Lock()

    @on(Edit)
    def on_edit(self, edit: Edit) -> None:
        shown = self.results.solved
        if self.tabs.active == "reading":  # which shows the input as it is in the file
            self._edit(edit, replace(self.job, changes=()))
        elif shown and self.is_chosen(shown):
            self._edit(edit, shown.job)

    @work(group="edit")
    async def _edit(self, edit: Edit, job: Job) -> None:
        async with self._in_turn:
            if change := edit.change:
                found = Subject(change.names, {} if change.role == CLOSE else {change.role: 0})
            else:
                found = await self.client.ask(Look(job, edit.place, edit.is_vertex))
            if isinstance(found, Failure):
                return self.tell(found.message, "error")
            pending = (
                each for each in self.changes if each.names == found.names and each.role in found.values
            )
            values = found.values | {
                each.role: amount_of(each.role, each.value)
                for each in pending
                if change or each not in job.changes
            }
            if edit.how == REMOVE and change:
                self.take(tuple(each for each in self.changes if each != change))
            elif edit.how == REMOVE and not edit.is_vertex:
                self._add([Change(CLOSE, found.names)])
            elif edit.how == REMOVE or not values:
                self.tell("Only a link can be closed." if values else "This has no number to change.")
            elif edit.how == TYPE:
                self.push_screen(EditDialog(Subject(found.names, values)), self._add)
            else:
                usual = [
                    role
                    for role, value in values.items()
                    if value != float("inf") and (value or role != "supply")
                ]
                role = next(iter(usual or values))
                self._add(
                    [
                        Change(
                            role, found.names, spelled(stepped(values[role], 1 if edit.how == RAISE else -1))
                        )
                    ]
                )

    def _add(self, changes: list[Change] | None) -> None:
        if changes:
            replaced = {each[:2] for each in changes}
            self.take((*(each for each in self.changes if each[:2] not in replaced), *changes))

    def take(self, changes: tuple[Change, ...], is_undoing: bool = False) -> None:
        if self.busy == "running":
            return self.tell(BUSY)
        self.earlier_changes += [self.changes] * (not is_undoing)
        self.changes = changes
        self.post_message(Settings.Changed())
        self.refresh_bindings()
        shown = self.results.solved
        if self.tabs.active != "result":
            self.tell(
                f"Changes: {'; '.join(map(str, changes[-3:])) or 'none'}. Press r to run.", "information"
            )
        if shown and shown.job.input == self.source and not self.is_recutting:
            self.is_recutting = True
            self._solve_again()

    def action_undo(self) -> None:
        if self.earlier_changes and self.busy != "running":
            self.take(self.earlier_changes.pop(), is_undoing=True)

    def action_restore(self) -> None:
        self.take(())

    @work(group="job")
    async def _solve_again(self) -> None:
        """Changes that make no sense are taken back."""
        try:
            while (shown := self.results.solved) and (job := self.with_changes(shown.job)) != shown.job:
                if job.input != self.source or stamp_of(job.input) != shown.stamp:
                    return
                self.clock.wait_for("solving")
                solved = await self.client.ask(Solve(job))
                if isinstance(solved, Failure):
                    self.tell(solved.cause or solved.message, "error")
                    if not self.earlier_changes:
                        return
                    self.changes = self.earlier_changes.pop()
                    self.post_message(Settings.Changed())
                elif self.results.solved is shown:
                    self.results.show(solved, is_redrawn=True)
        finally:
            self.is_recutting = False
            if not self.busy and self.is_running:
                self.set_busy("")

    def action_save(self) -> None:
        job = self.job
        has_sheets = self.source.lower().endswith(".xlsx") or (
            job.supplies and any(each.role in OF_VERTICES for each in job.changes)
        )
        name = f"{stem_of(self.source)}-changed.{'xlsx' if has_sheets else 'csv'}"
        advice = "End the name in .csv or .xlsx."
        if waiting := len(self.changes) - len(job.changes):
            advice += f" Another task has {waiting} of the changes: choose it to save those."
        dialog = SaveDialog(
            "Save your table with the changes", name, advice, lambda path, _: check_copy(path, job)
        )
        self.push_screen(dialog, lambda chosen: self._start_saving(job, chosen))

    def _start_saving(self, job: Job, chosen: tuple[str, bool] | None) -> None:
        self._save(job, chosen[0]) if chosen else self.end_saving()

    @work(group="job")
    async def _save(self, job: Job, path: str) -> None:
        if self.busy:
            return self.tell(BUSY)
        self.set_busy("running", "saving")
        notes = await self.client.ask(Save(job, path))
        self.set_busy("")
        if isinstance(notes, Failure):
            self.tell(notes.cause or notes.message, "error")
            return self.end_saving()
        self.tell("; ".join([f"Saved {path}", *notes]), "information")
        self.end_saving(job.changes)
