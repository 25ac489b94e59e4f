"""The app: its keys and its commands."""

import gc
from collections.abc import Iterable
from typing import Any, ClassVar

from textual import on
from textual.app import SystemCommand
from textual.binding import Binding, BindingType
from textual.screen import Screen

from tpr.tui.actions.changing import Changing
from tpr.tui.actions.running import Running
from tpr.tui.actions.scribbling import Scribbling
from tpr.tui.actions.shell import TABS
from tpr.tui.result.view import as_text, remedy_of
from tpr.tui.setup.picker import WIDE
from tpr.tui.widgets.detail import Detail
from tpr.tui.widgets.dialogs import Help, Unsaved
from tpr.tui.widgets.rows import Rows

_COMMANDS = {
    "run": ("Run", "Run the job"),
    "race": ("Race", "Time every method that suits the graph"),
    "export": ("Export", "Save the result as JSON, CSV or a mask"),
    "save": ("Save", "Save your table with the changes"),
    "open": ("Open", "Type the path of a file or a folder"),
    "samples": ("Samples", "Show the samples that come with tpr"),
    "generate": ("Generate", "Make a random graph"),
    "copy_command": ("Copy command", "Copy the job's command line"),
    "copy_answer": ("Copy answer", "Copy the result as plain text"),
    "help": ("Help", "List the keys"),
}


class TprApp(Running, Scribbling, Changing):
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
        Binding("p", "remedy", "Partial"),
        Binding("u,ctrl+z", "undo", "Undo"),
        Binding("w,ctrl+s", "save", "Save"),
        Binding("x", "restore", show=False),
        Binding("o,slash", "open", "Open", show=False),
        Binding("d", "samples", "Samples", show=False),
        Binding("s", "settings", show=False),
        Binding("a", "copy_answer", show=False),
        Binding("question_mark", "help", "Help"),
        Binding("q", "quit", "Quit"),
        Binding("g", "generate", show=False),
        Binding("t", "toggle_dark", show=False),
        Binding("y", "copy_command", show=False),
        *(Binding(str(key), f"show('{tab}')", show=False) for key, tab in enumerate(TABS, 1)),
    ]

    def get_system_commands(self, screen: Screen[Any]) -> Iterable[SystemCommand]:
        for action, (title, description) in _COMMANDS.items():
            if self.check_action(action, ()) and (action != "copy_answer" or self.results.solved):
                yield SystemCommand(title, description, getattr(self, f"action_{action}"))
        yield from super().get_system_commands(screen)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        if action == "cancel":
            return bool(self.busy or self.is_recutting)
        if action in ("undo", "save", "restore"):
            return bool(self.earlier_changes if action == "undo" else self.changes)
        if action == "remedy":
            return bool(remedy_of(self.results.solved))
        return action != "export" or (self.results.solved is not None and not self.busy)

    @on(Rows.Selected)
    def show_detail(self, event: Rows.Selected) -> None:
        self.push_screen(Detail(event.rows.table, event.row))

    async def action_quit(self) -> None:
        if not isinstance(self.screen, Unsaved):
            self.unless_work_is_lost(self.exit)

    def action_help_quit(self) -> None:
        self.tell("Press q to quit.", "information")

    def action_help(self) -> None:
        self.push_screen(Help())

    def action_copy_command(self) -> None:
        if self.settings.preview:
            self.copy_to_clipboard(self.job.command())
            self.tell("Copied the command.", "information")

    def action_copy_answer(self) -> None:
        if self.results.solved:
            self.copy_to_clipboard(as_text(self.results.solved))
            self.tell("Copied the answer.", "information")


def run(path: str | None) -> int:
    app = TprApp(path)
    gc.freeze()  # a full collection of all that is imported would stall a key
    app.run()
    return app.return_code or 0
