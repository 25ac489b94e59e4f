"""The history of runs, and the race of all methods."""

import math
import time
from dataclasses import dataclass, replace

import numpy as np
from textual import on
from textual.app import ComposeResult
from textual.containers import Vertical
from textual.message import Message
from textual.widgets import Static

from tpr.running.jobs import same_answer
from tpr.tui.compare import history
from tpr.tui.result.view import answer_of, short_name
from tpr.tui.widgets.rows import Rows
from tpr.tui.worker.protocol import CHANGED, Failure, Solved, Update
from tpr.tui.worker.tables import Bars, Column, Names, Seconds, Table

_VIEWS_KEPT = 8  # a view may hold millions of rows

Entry = Solved | Failure | str  # text stands for a method that has not finished


def _seconds(solved: Solved) -> float:
    return float(solved.record["timings"]["build"] + solved.record["timings"]["solve"])


class Compare(Vertical):
    @dataclass
    class Recalled(Message):
        solved: Solved

    def __init__(self) -> None:
        super().__init__()
        self.history, self._raced_on = history.earlier(), ""
        self._entries: dict[str, Entry] = {}
        self._running_method, self._update, self._received = "", Update("", {}, {}, []), 0.0

    def compose(self) -> ComposeResult:
        yield Static("Press c to race all the methods that suit the chosen graph.", classes="empty")
        yield Rows("race")
        yield Rows("history")

    def on_mount(self) -> None:
        self.query_one("#history", Rows).note = "Enter brings back a job"
        self._timer = self.set_interval(0.1, self._draw_race, pause=True)
        self._draw_history()

    def remember(self, solved: Solved, replaces: Solved | None = None) -> None:
        if self.history and self.history[-1] is replaces:
            self.history.pop()
        self.history.append(solved)
        if not solved.dabs:  # a job does not hold them
            history.keep(solved)
        for index in [i for i, each in enumerate(self.history) if each.tables or each.frame][:-_VIEWS_KEPT]:
            self.history[index] = self.history[index].without_views()
        self._draw_history()

    def _draw_history(self) -> None:
        runs, rows = self.history, self.query_one("#history", Rows)
        columns: dict[str, Column] = {"#": np.arange(1, len(runs) + 1)}
        columns["date"] = Names.of([each.when[:10] for each in runs])
        columns["graph"] = Names.of(
            [CHANGED * bool(each.job.changes) + short_name(each.job.input) for each in runs]
        )
        columns["task"] = Names.of([each.job.task for each in runs])
        columns["method"] = Names.of(
            [f"best of {each.raced}: " * bool(each.raced) + each.record["method"] for each in runs]
        )
        columns["answer"] = Names.of([answer_of(each) + " ✓" * each.record["verified"] for each in runs])
        columns["time"] = Seconds(np.array(list(map(_seconds, runs))))
        rows.show(Table("History", columns), keep_place=True)
        rows.move_to(len(runs))

    @on(Rows.Selected, "#history")
    def recall(self, event: Rows.Selected) -> None:
        event.stop()
        self.post_message(self.Recalled(self.history[event.row]))

    def remember_race(self) -> None:
        if finished := [each for each in self._entries.values() if isinstance(each, Solved)]:
            best = min(finished, key=_seconds)
            self.remember(replace(best, job=replace(best.job, timeout=None, repeat=1), raced=len(finished)))

    def show_race(self, source: str, entries: dict[str, Entry], running: str = "") -> None:
        self._raced_on, self._entries, self._running_method = short_name(source), dict(entries), running
        self.receive(Update("build", {}, {}, []))
        self._timer.resume() if running else self._timer.pause()
        self._draw_race()

    def receive(self, update: Update) -> None:
        self._update, self._received = update, time.perf_counter()

    def _row(self, method: str, entry: Entry, first: Solved | None) -> tuple[str, float]:
        if isinstance(entry, Solved):
            agrees = first is None or same_answer(first.record, entry.record)
            return f"{'✓' if agrees else '✗'} {answer_of(entry)}", _seconds(entry)
        if method != self._running_method:
            return entry if isinstance(entry, str) else entry.cause or entry.message, math.nan
        phase, seconds = self._update.phase, dict(self._update.seconds)
        seconds[phase] = seconds.get(phase, 0) + time.perf_counter() - self._received
        return f"{phase} {seconds[phase]:.1f} s…", seconds.get("build", 0) + seconds.get("solve", 0)

    def _draw_race(self) -> None:
        finished = [each for each in self._entries.values() if isinstance(each, Solved)]
        answers, times = zip(
            *(self._row(*each, next(iter(finished), None)) for each in self._entries.items()), strict=True
        )
        agree, seconds = not any(answer.startswith("✗") for answer in answers), np.array(times)
        race = self.query_one("#race", Rows)
        race.note = (f"all {len(finished)} answers agree" if agree else "THE ANSWERS DIFFER") * (
            len(finished) > 1
        )
        columns: dict[str, Column] = {
            "method": Names.of(list(self._entries)),
            "answer": Names.of(answers),
            "time": Seconds(seconds),
        }
        counters = [
            ", ".join(f"{name} {count:,}" for name, count in each.record["stats"].items())
            if isinstance(each, Solved)
            else ""
            for each in self._entries.values()
        ]
        fastest = seconds == min(map(_seconds, finished), default=-1)
        title = f"Race on {self._raced_on}: build and solve time, ◆ the fastest"
        race.show(
            Table(title, columns, Bars(np.nan_to_num(seconds)), fastest, {"counters": Names.of(counters)}),
            keep_place=True,
        )
        race.styles.height = len(self._entries) + 3
        race.set_class(not agree, "failed")
        self.add_class("filled")
