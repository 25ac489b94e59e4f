"""What the command line shows a person: messages, progress and a result's summary."""

import sys
from typing import Any

from tpr.core.files import printable
from tpr.core.results import Progress
from tpr.running import wording
from tpr.running.catalog import TASKS
from tpr.running.jobs import Outcome

_QUIET_SECONDS = 0.7
_LOG_SECONDS = 2.0


def say(message: str) -> None:
    print(f"tpr: {printable(message)}", file=sys.stderr, flush=True)


class ProgressLine:
    """On standard error: a live bar on a terminal, else a line now and then. A short run shows nothing."""

    def __init__(self, name: str) -> None:
        self._name = printable(name)
        self._figures: dict[str, float] = {}
        self._phase, self._shown = "", 0.0
        self._bar: Any = None

    def __enter__(self) -> "ProgressLine":
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.stop()

    def __call__(self, event: Progress) -> None:
        self._figures = (
            dict(event.figures)
            if event.phase == "read" or self._phase == "read"
            else self._figures | dict(event.figures)
        )
        self._phase = event.phase
        done, total = self._figures.get("done"), self._figures.get("total")
        text = f"{done / total:.0%}" if total and done is not None else wording.figures(self._figures)
        if event.phase == "compile" and not event.figures:
            text = "later runs reuse these kernels"
        if not sys.stderr.isatty():
            if event.seconds > self._shown + _LOG_SECONDS:
                self._shown = event.seconds
                say(f"{self._name}: {event.phase}, {event.seconds:.0f} s: {text}".removesuffix(": "))
        elif event.seconds > max(_QUIET_SECONDS, self._shown + 0.08):
            self._shown = event.seconds
            if self._bar is None:
                self._bar = progress_bar()
                self._bar.start()
                self._bar.add_task("")
            task = self._bar.tasks[0]
            task.total = total
            self._bar.update(task.id, description=f"{event.phase} {text}", completed=done or 0, refresh=True)


def progress_bar() -> Any:
    from rich import progress
    from rich.console import Console

    columns = (
        progress.BarColumn(24),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}", markup=False),
    )
    return progress.Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)


def show(outcome: Outcome, full: bool) -> None:
    from rich.console import Console
    from rich.text import Text

    record = outcome.record
    console = Console(highlight=False, markup=False, emoji=False, soft_wrap=True)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    size = f"{record['vertices']:,} vertices, {record['edges']:,} edges"
    size = f"{record['vertices']:,} cells" if TASKS[record["task"]].takes_picture else size
    console.print(
        Text.assemble(
            (TASKS[record["task"]].title, "bold"), f" of {printable(record['input'])} ", (f"({size})", "dim")
        )
    )
    if "message" in record:
        console.print(f"  {wording.no_answer(record)}", style="bold yellow")
    lines = wording.lines(record, cut=outcome.cut)
    width = max(map(len, lines))
    for index, (key, text) in enumerate(lines.items()):
        style = "bold cyan" if index == 0 else "green" if key == "verified" else ""
        console.print(Text.assemble((f"  {key.replace('_', ' '):{width}}  ", "dim"), (text, style)))
    if "paths" in record["result"]:
        print("\namount\tpath")
        for each in record["result"]["paths"]:
            print(each["amount"], " -> ".join(map(printable, each["path"])), sep="\t")
    table, more = (outcome.table(), 0) if full else outcome.plan
    if full or any(map(len, table.values())):
        columns = (column if isinstance(column, list) else column.tolist() for column in table.values())
        rows = (
            "\t".join("" if cell is None else printable(cell) for cell in row)
            for row in zip(*columns, strict=True)
        )
        print("\n" + "\t".join(table), *rows, *[f"... and {more:,} more: see --full"] * bool(more), sep="\n")
