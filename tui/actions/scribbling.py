"""Cutting a picture again as it is scribbled on."""

import asyncio
from dataclasses import replace

from textual import on, work

from tpr.tui.actions.shell import Shell
from tpr.tui.widgets.canvas import Canvas
from tpr.tui.worker.protocol import Failure, Solve

_PAUSE_SECONDS = 0.3  # in a scribble, after which its colours are learned


class Scribbling(Shell):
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
                    return self.tell(solved.message, "error") if isinstance(solved, Failure) else None
                self.results.show(solved := replace(solved, job=shown.job), is_redrawn=True)
                self.compare.remember(solved, shown if shown.dabs else None)
                first = None if is_quick else solved
                for _ in range(10 * is_quick):
                    if solved.dabs == canvas.dabs:
                        await asyncio.sleep(_PAUSE_SECONDS / 10)
        finally:
            self.is_recutting = False
            if not self.busy and self.is_running:
                self.set_busy("")
