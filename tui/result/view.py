"""A finished run: its answer, its proof, how its input was read, and the task's own views."""

from pathlib import PurePath
from typing import Any, ClassVar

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
from tpr.running.jobs import GENERATED
from tpr.tasks.segment_file import box_in
from tpr.tui.widgets.canvas import Canvas
from tpr.tui.widgets.network import Network
from tpr.tui.widgets.rows import Rows
from tpr.tui.worker.protocol import Solved
from tpr.tui.worker.tables import Table, tabbed

_ROWS_AS_TEXT = _LISTED_AS_TEXT = 100
_PICTURE, _NETWORK, _TEXT = "Picture", "Network", "Text"
_MUTED = "$foreground 70%"  # $text-muted has no effect within a text
_ONLY_AS_TEXT = ("path", "path_names", "best", "sink_side_size", "side_size", "shortfall", "surplus")
_PLAIN_NAMES = {"cut_size": "arcs in the cut", "size": "pairs", "distance_sum": "sum of distances"}
_PLAIN_VALUES = {"min-cost-flow": "delivered", "min-cut": "weight"}


def answer_of(solved: Solved) -> str:
    key, value = next(iter(solved.record["result"].items()))
    if "message" in solved.record:
        return "surplus" if "surplus" in solved.record["result"] else str(key.replace("_", " "))
    return "no path" if value is None else wording.amount(value)


def remedy_of(solved: Solved | None) -> str:
    """The switch that would give an answer where there is none."""
    offered = solved.record.get("options", ()) if solved else ()
    return next((name for name in ("partial", "spare") if f"--{name}" in offered), "")


def _figure(record: dict[str, Any], key: str, value: Any) -> str:
    """With what it was before any changes."""
    task, before = record["task"], (record.get("before") or {}).get(key)
    name = _PLAIN_VALUES.get(task, key) if key == "value" else _PLAIN_NAMES.get(key, key.replace("_", " "))
    name = "overstocked" if key == "unserved" and "surplus" in record["result"] else name
    text = wording.with_unit(
        record, key, f"{value:.4g}" if key == "transitivity" else wording.entry(key, value)
    )
    if before is None or value is None or (before == value and key != next(iter(record["result"]))):
        return f"{name} {text}"
    gain = f"{value - before:+,.10g}" if value != before else "as before"
    return f"{name} {wording.amount(before)} → {text} ({gain})"


def short_name(source: str) -> str:
    return printable(PurePath(source).name)


def stem_of(source: str) -> str:
    return short_name(source).removeprefix(GENERATED).partition(".")[0].partition(",")[0]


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
        is_drawn = solved.drawing and solved.drawing.is_whole and solved.job.task != "min-cost-flow"
        first = [_PICTURE] if solved.frame else [_NETWORK] * bool(is_drawn)
        last: dict[str, Table] = {name: tables.pop(name) for name in ("Input", "Changes") if name in tables}
        return {
            **dict.fromkeys(first),
            **tables,
            **dict.fromkeys([_NETWORK] * bool(solved.drawing)),
            **last,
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
            network.is_editable = solved.job.task != "matching"  # whose drawing has vertices of its own
            network.show(solved.drawing, is_redrawn)
        if solved.frame:
            title = "The foreground" if solved.frame.is_picture else "The source's side"
            canvas.box = box_in(solved.job.box, solved.frame.shape[solved.frame.shape[0] == 1 :])
            canvas.show(solved.frame, solved.sides, canvas.dabs if is_redrawn else solved.dabs, title)
        stays, had_focus = is_redrawn and self.view in self._views, self.has_focus_within
        self._open(self.view if stays else next(iter(self._views)), stays)
        if had_focus:
            self.shown.focus()

    def _spell_out(self) -> None:
        if self.solved:
            self.query_one("#text Static", Static).update(as_text(self.solved).expandtabs(16))

    def action_next_view(self) -> None:
        if names := list(self._views):
            self.action_open_view(names[(names.index(self.view) + 1) % len(names)])

    def action_open_view(self, name: str) -> None:
        self._open(name)
        self.shown.focus()

    def _open(self, name: str, keeps_place: bool = False) -> None:
        self.view, views = name, self._views
        if (table := views.get(name)) is not None:
            self.query_one("#view", Rows).show(table, keeps_place)
        if name == _TEXT:
            self._spell_out()
        for each in self.query("#view, #cut, #network, #text"):
            each.display = bool(views) and each is self.shown
        self.set_class(name == _PICTURE, "pictured")
        self.set_class(name == _NETWORK, "drawn")
        tabs = (f"[{'b reverse' if each == name else '$foreground'}] {each} [/]" for each in views)
        keys = {"v": "next", "a": "copy"} | ({} if table is None else {"Enter": "detail"})
        while keys and sum(len(each) + 2 for each in (*views, *keys, *keys.values())) > self.app.size.width:
            keys.popitem()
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
        noted = ["see the notes in Text"] * bool(record.get("notes"))
        noted += [f"with {(count := len(solved.job.changes))} change{'s' * (count > 1)}"] * bool(
            solved.job.changes
        )
        how = f"{lines['method']} · {wording.duration(record['timings']['total'])} · "
        box.border_subtitle = Content.assemble(
            (how * (len(noted) < 2), f"not bold {_MUTED}"),  # there is no room for all three
            " · ".join([*noted, "✓ verified" if record["verified"] else "not verified"]),
        )
        box.set_class(record["verified"], "verified")
        digits.set_class(not numeric, "absent")
        digits.update(wording.amount(value) if numeric else "")
        if numeric:
            headline = _figure(record, key, value)
        elif value is None:
            headline = "The target cannot be reached"
        else:
            headline = "; ".join(filter(None, [wording.no_answer(record), solved.remark]))
        details = [
            _figure(record, name, each)
            for name, each in others
            if name not in _ONLY_AS_TEXT and each is not None
        ]
        if (before := record.get("before")) is not None and bool(before) != numeric:
            details.insert(0, f"before: {lines['before']}")
        if solved.job.task == "critical-path" and numeric:
            details.append(wording.entry("path", wording.path_of(record["result"]), 6).replace(" -> ", " → "))
        details += ["p takes that answer"] * bool(remedy_of(solved))
        summary = Content.assemble(
            (headline, "bold" if numeric else "bold $text-warning"), *(f" · {each}" for each in details)
        )
        self.query_one("#summary", Static).update(summary)
        self.query_one("#read-as", Static).update(f"read as {lines['read_as']}")
