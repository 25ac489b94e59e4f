"""Solving again as the user changes capacities in a drawing."""

from textual import on, work

from tpr.tui.actions.shell import BUSY, Shell
from tpr.tui.widgets.network import Network
from tpr.tui.worker.protocol import Failure, Solve, stamp_of


class Changing(Shell):
    @on(Network.Changed)
    def on_changed(self) -> None:
        if not self.is_recutting:
            self.is_recutting = True
            self._solve_again()

    @work(group="job")
    async def _solve_again(self) -> None:
        network, problem = self.results.query_one(Network), BUSY * bool(self.busy)
        try:
            while (shown := self.results.solved) and shown.drawing and shown.changes != network.changes:
                if stamp_of(shown.job.input) != shown.stamp:
                    problem = f"{shown.job.input} has changed since this result. Run it again first."
                if problem:
                    network.show(shown.drawing, shown.changes, keeps_place=True)
                    return self.tell(problem)
                self.clock.wait_for("solving")
                solved = await self.client.ask(Solve(shown.job, changes=network.changes))
                if isinstance(solved, Failure) or "message" in solved.record:
                    problem = solved.message if isinstance(solved, Failure) else solved.record["message"]
                elif self.results.solved is shown:
                    self.results.show(solved, is_redrawn=True)
        finally:
            self.is_recutting = False
            if not self.busy and self.is_running:
                self.set_busy("")
