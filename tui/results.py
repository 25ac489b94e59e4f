"""A finished run: the answer in large, its proof, where the time went, and the task's own view."""

from pathlib import PurePath

import numpy as np
from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical
from textual.content import Content
from textual.widgets import Digits, Static

from tpr.files import printable
from tpr.running import wording
from tpr.running.catalog import TASKS
from tui.live import PHASES
from tui.mask import Mask
from tui.protocol import Solved, View
from tui.rows import Rows

_DIGITS_BESIDE_TIMINGS = 15


def answer_of(solved: Solved) -> str:
    key, value = next(iter(solved.record["result"].items()))
    return (
        key.replace("_", " ")
        if "message" in solved.record
        else "no path"
        if value is None
        else wording.amount(value)
    )


def short_name(source: str) -> str:
    return printable(PurePath(source).name)


class Results(Vertical):
    solved: Solved | None = None

    def compose(self) -> ComposeResult:
        yield Static("No result yet. Choose a graph, then press r.", classes="empty")
        with Horizontal(id="overview"):
            with Vertical(id="answer"):
                yield Digits()
                yield Static(id="summary")
            yield Rows("timings")
        yield Rows("view")
        yield Mask()

    def on_mount(self) -> None:
        self.query_one("#timings").can_focus = False

    def show(self, solved: Solved) -> None:
        self.solved, record = solved, solved.record
        self.add_class("filled")
        (key, value), *others = record["result"].items()
        numeric = isinstance(value, (int, float))
        box, digits = self.query_one("#answer"), self.query_one(Digits)
        box.border_title = Content(f"{TASKS[record['task']].title} · {short_name(record['input'])}")
        box.border_subtitle = "✓ verified" if record["verified"] else "not verified"
        box.set_class(record["verified"], "verified")
        digits.display = numeric
        digits.update(wording.amount(value) if numeric else "")
        self.query_one("#overview").set_class(len(digits.value) > _DIGITS_BESIDE_TIMINGS, "long")
        headline = (
            key.replace("_", " ")
            if numeric
            else "The target cannot be reached\n"
            if value is None
            else f"No finite answer: {record['message'].partition(':')[0]}\n"
        )
        details = [
            f"{name.replace('_', ' ')} {wording.entry(name, each)}"
            for name, each in others
            if name != "path" and each is not None
        ]
        details.append(f"{record['method']} on {record['arch']}")
        summary = Content.assemble(
            (headline, "bold" if numeric else "bold $text-warning"),
            (" · " * numeric + " · ".join(each.replace(" ", "\u00a0") for each in details), "$text-muted"),
            (f"\nread as {wording.reading(record['read_as'])}", "$text-muted"),
        )
        self.query_one("#summary", Static).update(summary)

        seconds = np.array([record["timings"][phase] for phase in PHASES])
        shown = np.array([wording.duration(each).rjust(7) for each in seconds])
        total = wording.duration(record["timings"]["total"])
        self.query_one("#timings", Rows).show(
            View(f"Time: {total}", {"phase": np.array(PHASES), "   time": shown}, seconds)
        )
        view = solved.view or View("Press r to run this again for its details", {})
        self.query_one("#view", Rows).show(view)
        self.set_class(view.picture is not None, "pictured")
        if view.picture is not None:
            self.query_one(Mask).show(view.title, view.picture)
