"""A finished run: its answer, its proof, how its input was read, and the task's own views."""

from pathlib import PurePath
from typing import ClassVar

import numpy as np
from textual import events, on
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical, VerticalScroll
from textual.content import Content
from textual.widget import Widget
from textual.widgets import Digits, Static

from tpr.core.files import printable
from tpr.running import wording
from tpr.running.catalog import TASKS
from tpr.tui.widgets.canvas import Canvas
from tpr.tui.widgets.network import Network
from tpr.tui.widgets.rows import Rows
from tpr.tui.worker.protocol import Solved
from tpr.tui.worker.tables import Table, tabbed

_ROWS_AS_TEXT = _LISTED_AS_TEXT = 100
_PICTURE, _NETWORK, _TEXT = "Picture", "Network", "Text"
_MUTED = "$foreground 70%"  # $text-muted has no effect within a text
_ONLY_AS_TEXT = ("path", "best", "sink_side_size", "side_size", "shortfall")
_PLAIN_NAMES = {"cut_size": "arcs in the cut", "size": "pairs", "distance_sum": "sum of distances"}
_PLAIN_VALUES = {"min-cost-flow": "delivered", "min-cut": "weight"}


def answer_of(solved: Solved) -> str:
    key, value = next(iter(solved.record["result"].items()))
    if "message" in solved.record:
        return str(key.replace("_", " "))
    return "no path" if value is None else wording.amount(value)


def _figure(task: str, key: str, value: object) -> str:
    name = _PLAIN_VALUES.get(task, key) if key == "value" else _PLAIN_NAMES.get(key, key.replace("_", " "))
    return f"{name} {value:.4g}" if key == "transitivity" else f"{name} {wording.entry(key, value)}"


def short_name(source: str) -> str:
    return printable(PurePath(source).name)


def as_text(solved: Solved) -> str:
    """As the command line prints it, with lists in full; and the first rows of its tables."""
    record = solved.record
    lines = wording.lines(record, most_listed=10_000)
    remarks = [
        printable(record.get("cause", "")),
        solved.remark,
        "with scribbles" * bool(solved.dabs),
    ]
    remarks += [f"note: {note}" for note in record.get("notes", ())]
    width = max(map(len, lines))
    rows = (f"{key.replace('_', ' '):{width}}  {text}" for key, text in lines.items())
    title = f"{TASKS[record['task']].title} of {record['input']}"
    summary = map(printable, filter(None, [title, *rows, *remarks]))
    tables = (tabbed(table, _ROWS_AS_TEXT, _LISTED_AS_TEXT) for table in solved.tables if len(table))
    return "\n\n".join(map("\n".join, [summary, *tables]))


class Results(Vertical):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("v", "next_view", "View")]
    solved: Solved | None = None
    view = ""

    def compose(self) -> ComposeResult:
        yield Static("No result yet. Choose a graph, then press r.", classes="empty")
        with Vertical(id="answer"):
            yield Digits()
            yield Static(id="summary")
            yield Static(id="read-as", markup=False)
        yield Static(id="views")
        yield Rows("view")
        yield Canvas("cut", takes_scribbles=True)
        yield Network(id="network")
        with VerticalScroll(id="text") as text:
            text.border_title, text.border_subtitle = "As plain text", "a copies it"
            yield Static(markup=False)

    def on_mount(self) -> None:
        self._open("")

    @property
    def _views(self) -> dict[str, Table | None]:
        if (solved := self.solved) is None:
            return {}
        tables = {table.tab or "Table": table for table in solved.tables}
        first = [_PICTURE] if solved.frame else [_NETWORK] * bool(solved.drawing and solved.drawing.is_whole)
        return {
            **dict.fromkeys(first),
            **tables,
            **dict.fromkeys([_NETWORK] * bool(solved.drawing)),
            _TEXT: None,
        }

    @property
    def shown(self) -> Widget:
        return self.query_one(
            {_PICTURE: "#cut", _NETWORK: "#network", _TEXT: "#text"}.get(self.view, "#view")
        )

    def show(self, solved: Solved, is_redrawn: bool = False) -> None:
        """`is_redrawn` after a scribble or a change: the view stays, and so do any newer ones."""
        self.solved, canvas = solved, self.query_one(Canvas)
        self.add_class("filled")
        self._summarise(solved)
        if solved.drawing:
            network = self.query_one(Network)
            network.show(solved.drawing, network.changes if is_redrawn else solved.changes, is_redrawn)
        if solved.frame:
            title = "The foreground" if solved.frame.is_picture else "The source's side"
            canvas.show(solved.frame, solved.sides, canvas.dabs if is_redrawn else solved.dabs, title)
        self._open(self.view if is_redrawn and self.view in self._views else next(iter(self._views)))

    def _spell_out(self) -> None:
        if self.solved:
            self.query_one("#text Static", Static).update(as_text(self.solved).expandtabs(16))

    def action_next_view(self) -> None:
        if names := list(self._views):
            self.action_open_view(names[(names.index(self.view) + 1) % len(names)])

    def action_open_view(self, name: str) -> None:
        self._open(name)
        self.shown.focus()

    def _open(self, name: str) -> None:
        self.view, views = name, self._views
        if (table := views.get(name)) is not None:
            self.query_one("#view", Rows).show(table)
        if name == _TEXT:
            self._spell_out()
        for each in self.query("#view, #cut, #network, #text"):
            each.display = bool(views) and each is self.shown
        self.set_class(name == _PICTURE, "pictured")
        self.set_class(name == _NETWORK, "drawn")
        tabs = (f"[{'b reverse' if each == name else '$foreground'}] {each} [/]" for each in views)
        keys = {"v": "next", "a": "copy"} | ({} if table is None else {"Enter": "detail"})
        if self.solved is not None and len(views) == 1:
            keys = {"r": "runs it again, with its views"}
        hints = (f"[b $text-accent]{key}[/] [{_MUTED}]{meaning}[/]" for key, meaning in keys.items())
        self.query_one("#views", Static).update(f"{''.join(tabs)}  {'  '.join(hints)}")

    @on(events.Click, "#views")
    def open_clicked(self, event: events.Click) -> None:
        ends = np.cumsum([len(name) + 2 for name in self._views])
        if (index := int(np.searchsorted(ends, event.x))) < len(ends):
            self.action_open_view(list(self._views)[index])

    def _summarise(self, solved: Solved) -> None:
        record = solved.record
        (key, value), *others = record["result"].items()
        numeric, lines = isinstance(value, (int, float)), wording.lines(record)
        box, digits = self.query_one("#answer"), self.query_one(Digits)
        box.border_title = Content(f"{TASKS[record['task']].title} · {short_name(record['input'])}")
        noted = ["see the notes in Text"] * (len(record.get("notes", ())) > bool(solved.changes))
        noted += ["with changed capacities"] * bool(solved.changes)
        how = f"{lines['method']} · {wording.duration(record['timings']['total'])} · "
        box.border_subtitle = Content.assemble(
            (how * (len(noted) < 2), f"not bold {_MUTED}"),  # there is no room for all three
            " · ".join([*noted, "✓ verified" if record["verified"] else "not verified"]),
        )
        box.set_class(record["verified"], "verified")
        digits.set_class(not numeric, "absent")
        digits.update(wording.amount(value) if numeric else "")
        if numeric:
            headline = _figure(record["task"], key, value)
        elif value is None:
            headline = "The target cannot be reached"
        else:
            headline = "; ".join(filter(None, [wording.no_answer(record), solved.remark]))
        details = [
            _figure(record["task"], name, each)
            for name, each in others
            if name not in _ONLY_AS_TEXT and each is not None
        ]
        summary = Content.assemble(
            (headline, "bold" if numeric else "bold $text-warning"), *(f" · {each}" for each in details)
        )
        self.query_one("#summary", Static).update(summary)
        self.query_one("#read-as", Static).update(f"read as {lines['read_as']}")
