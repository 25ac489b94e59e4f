"""One row of a table in full. A long list in it becomes a table of its own."""

from typing import ClassVar

import numpy as np
from textual import on
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import VerticalScroll
from textual.content import Content
from textual.widgets import Static

from tpr.tui.widgets.dialogs import Dialog
from tpr.tui.widgets.rows import Rows
from tpr.tui.worker.tables import Chains, Lists, Table, spelled

_LISTED_IN_PLACE = 24


class Detail(Dialog):
    AUTO_FOCUS = "Rows"
    BINDINGS: ClassVar[list[BindingType]] = [("a", "copy", "Copy"), ("enter", "dismiss", "Close")]

    def __init__(self, table: Table, row: int) -> None:
        super().__init__()
        self._title, self._row, self._columns = (
            table.title.partition(":")[0],
            row,
            table.columns | table.details,
        )
        lists = (
            (name, each.listed(row))
            for name, each in self._columns.items()
            if isinstance(each, (Lists, Chains))
        )
        self._long = [(name, names) for name, names in lists if len(names) > _LISTED_IN_PLACE]

    def _entries(self, most: int) -> dict[str, str]:
        return {name: spelled(column, self._row, most) or "none" for name, column in self._columns.items()}

    def compose(self) -> ComposeResult:
        entries = self._entries(8 if self._long else _LISTED_IN_PLACE)
        width = max(map(len, entries))
        lines = [
            Content.assemble((f"{name:{width}}  ", "$text-muted"), text) for name, text in entries.items()
        ]
        with self.frame(self._title, "a copies · Esc closes"):
            with VerticalScroll(id="entries"):
                yield Static(Content("\n").join(lines))
            yield from (Rows(f"list-{index}") for index in range(len(self._long)))

    def on_mount(self) -> None:
        self.set_class(bool(self._long), "long")
        for rows, (name, names) in zip(self.query(Rows), self._long, strict=True):
            rows.show(Table(name.capitalize(), {"#": np.arange(1, len(names) + 1), "vertex": names}))

    @on(Rows.Selected)
    def open_entry(self, event: Rows.Selected) -> None:
        event.stop()
        self.app.push_screen(Detail(event.rows.table, event.row))

    def action_copy(self) -> None:
        self.app.copy_to_clipboard(
            "\n".join(f"{name}: {text}" for name, text in self._entries(100_000).items())
        )
        self.notify("Copied the row.")
