"""The history of runs, and the race of all methods."""

from dataclasses import dataclass, replace

import numpy as np
from rich.text import Text
from textual import on
from textual.app import ComposeResult
from textual.containers import Vertical
from textual.message import Message
from textual.widgets import DataTable, Static

from tpr.running import wording
from tpr.running.jobs import same_answer
from tui.protocol import Failure, Solved, View
from tui.results import answer_of, short_name
from tui.rows import Rows

_VIEWS_KEPT = 8  # a view may hold millions of rows


def _fitted(name: str, width: int) -> str:
    return name if len(name) <= max(width, 8) else name[: max(width, 8) - 1] + "…"


def _seconds(solved: Solved) -> float:
    return float(solved.record["timings"]["build"] + solved.record["timings"]["solve"])


class Compare(Vertical):
    @dataclass
    class Recalled(Message):
        solved: Solved

    def __init__(self) -> None:
        super().__init__()
        self.history: list[Solved] = []
        self.verdict = ""

    def compose(self) -> ComposeResult:
        yield Static("Press c to race all the methods that suit the chosen graph.", classes="empty")
        yield Rows("race")
        yield DataTable(cursor_type="row")

    def on_mount(self) -> None:
        table = self.query_one(DataTable)
        table.border_title, table.border_subtitle = "History", "Enter shows a result"
        table.add_columns("#", "graph", "task", "method", "answer", "time")

    def remember(self, solved: Solved) -> None:
        self.history.append(solved)
        for index in [i for i, each in enumerate(self.history) if each.view is not None][:-_VIEWS_KEPT]:
            self.history[index] = replace(self.history[index], view=None)
        record, table = solved.record, self.query_one(DataTable)
        answer = answer_of(solved) + " ✓" * record["verified"]
        cells = (
            len(self.history),
            _fitted(short_name(record["input"]), self.app.size.width - 67),
            record["task"],
            record["method"],
            answer,
            wording.duration(_seconds(solved)),
        )
        table.add_row(*(Text(str(cell)) for cell in cells))
        table.move_cursor(row=table.row_count - 1)

    @on(DataTable.RowSelected)
    def recall(self, event: DataTable.RowSelected) -> None:
        self.post_message(self.Recalled(self.history[event.cursor_row]))

    def show_race(self, entries: dict[str, Solved | Failure | str]) -> None:
        """Text stands for a method that has not run."""
        finished = [each for each in entries.values() if isinstance(each, Solved)]
        seconds = np.array([_seconds(each) if isinstance(each, Solved) else 0.0 for each in entries.values()])
        answers = []
        for each in entries.values():
            if isinstance(each, Solved):
                answers.append(
                    f"{'✓' if same_answer(finished[0].record, each.record) else '✗'} {answer_of(each)}"
                )
            else:
                answers.append(each if isinstance(each, str) else each.message.rpartition(": ")[2])
        agree = not any(answer.startswith("✗") for answer in answers)
        self.verdict = (
            ""
            if len(finished) < 2
            else f"all {len(finished)} answers agree"
            if agree
            else "THE ANSWERS DIFFER"
        )
        times = [wording.duration(each).rjust(7) if each else "" for each in seconds]
        columns = {"method": np.array(list(entries)), "answer": np.array(answers), "   time": np.array(times)}
        fastest = seconds == min(map(_seconds, finished), default=-1)
        race = self.query_one(Rows)
        race.show(View("Race: build and solve time, ◆ the fastest", columns, seconds, marked=fastest))
        race.border_subtitle, race.styles.height = self.verdict, len(entries) + 3
        race.set_class(not agree, "failed")
        self.add_class("filled")
