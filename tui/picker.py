"""Choosing a graph: a file browser with a typed path, and what the chosen file holds."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

from rich.filesize import decimal
from rich.text import Text
from textual import on
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical
from textual.content import Content
from textual.message import Message
from textual.widgets import DirectoryTree, Input, Static

from tpr.files import printable
from tpr.running.jobs import GENERATED
from tui.charts import Chart
from tui.protocol import Preview


class Files(DirectoryTree):
    ICON_FILE, ICON_NODE, ICON_NODE_EXPANDED = "", "▸ ", "▾ "
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("backspace", "parent", "Up", key_display="⌫", show=False)
    ]

    def filter_paths(self, paths: Iterable[Path]) -> Iterable[Path]:
        return [path for path in paths if not path.name.startswith((".", "__"))]

    def process_label(self, label: Any) -> Text:
        return Text(printable(label))  # a file's name is not markup

    def action_parent(self) -> None:
        self.path = Path(self.path).resolve().parent


class Picker(Vertical):
    BORDER_TITLE = "Files"
    BORDER_SUBTITLE = "⌫ up  o path  g generate"

    @dataclass
    class Chosen(Message):
        input: str

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self._folder = folder

    def compose(self) -> ComposeResult:
        yield Input(placeholder="Type a path…", id="path", compact=True)
        yield Files(self._folder)

    def on_mount(self) -> None:
        files = self.query_one(Files)
        files.guide_depth, files.cursor_line = 2, 0

    @on(Input.Submitted)
    def open_typed(self, event: Input.Submitted) -> None:
        event.stop()
        files, typed = self.query_one(Files), event.value.strip().strip("'\"")
        files.focus()
        if not typed or typed.startswith(GENERATED):
            return None if not typed else self._choose(typed)
        try:
            path = Path(typed).expanduser()
            if not path.exists() and Path(files.path, path).exists():
                path = Path(files.path, path)
            if (
                path.exists()
                and (folder := path if path.is_dir() else path.parent).resolve() != Path(files.path).resolve()
            ):
                files.path = folder.resolve()
            if path.is_dir():
                return event.input.clear()
        except (OSError, RuntimeError, ValueError):
            path = Path(typed)  # reading it will say what is wrong
        self._choose(str(path))

    @on(DirectoryTree.FileSelected)
    def open_selected(self, event: DirectoryTree.FileSelected) -> None:
        self._choose(str(event.path))

    def _choose(self, source: str) -> None:
        self.post_message(self.Chosen(source))


class Facts(Vertical):
    def compose(self) -> ComposeResult:
        yield Static(id="facts", markup=False)
        yield Chart(id="degrees")

    def on_mount(self) -> None:
        self.say("Graph", "Choose a file with ↑ ↓ and Enter, then press r to run it.\nPress ? for help.")

    def say(self, name: str, text: str, error: bool = False) -> None:
        self.border_title, self.border_subtitle = Content(printable(name)), ""
        self.set_class(error, "failed")
        self.query_one("#facts", Static).update(text)
        self.query_one(Chart).display = False

    def show(self, name: str, preview: Preview) -> None:
        self.say(name, "")
        kind = " · ".join(
            [preview.format, *([] if preview.size is None else [decimal(preview.size)]), preview.weights]
        )
        notes = ((f"\nNote: {printable(note)}", "$text-warning") for note in preview.notes[:2])
        size = f"{preview.vertices:,} vertices, {preview.edges:,} edges\n"
        size = f"{preview.vertices:,} cells\n" if preview.is_picture else size
        self.query_one("#facts", Static).update(Content.assemble((size, "bold"), kind, *notes))
        self.border_subtitle = "cells by brightness" if preview.is_picture else "vertices by degree"
        self.query_one(Chart).display = True
        self.query_one(Chart).bars(preview.histogram)
