"""Choosing a graph: a file browser with a typed path, and what the chosen file holds."""

import functools
import importlib.util
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

from rich.filesize import decimal
from rich.style import Style
from rich.text import Text
from textual import on
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical
from textual.content import Content
from textual.message import Message
from textual.widgets import DirectoryTree, Input, Static
from textual.widgets.directory_tree import DirEntry

from tpr.core.files import printable
from tpr.running import wording
from tpr.running.jobs import GENERATED, samples_folder
from tpr.tui.widgets.canvas import Canvas
from tpr.tui.widgets.charts import Chart
from tpr.tui.widgets.fields import Field, paths
from tpr.tui.worker.protocol import Preview

WIDE = 130  # columns


@functools.cache
def samples() -> dict[Path, str]:
    """Each with its description."""
    folder = samples_folder().resolve()
    listed = re.findall(r"(?m)^\| `(.+?)` \| (.+?) \|", (folder / "README.md").read_text("utf-8"))
    return {folder / name: description for name, description in listed}


def first_sample() -> Path:
    return samples_folder().resolve() / ("flower.png" if importlib.util.find_spec("PIL") else "pipeline.max")


class Files(DirectoryTree):
    ICON_FILE, ICON_NODE, ICON_NODE_EXPANDED = "", "▸ ", "▾ "
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("backspace", "parent", "Up", key_display="⌫", show=False)
    ]

    def filter_paths(self, paths: Iterable[Path]) -> Iterable[Path]:
        index = samples_folder().resolve() / "README.md"
        return [path for path in paths if not path.name.startswith((".", "__")) and path != index]

    def render_label(self, node: Any, base_style: Style, style: Style) -> Text:
        label = super().render_label(node, base_style, style)
        if node.data and self.app.size.width >= WIDE and (description := samples().get(node.data.path)):
            label.append(" " * (21 - len(label)) + description, Style(dim=True))
        return label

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

    def __init__(self, folder: Path, start: Path | None) -> None:
        super().__init__()
        self._folder, self._start = folder, start

    def compose(self) -> ComposeResult:
        yield Field("path", paths(lambda: self.query_one(Files).path), "Type a path…")
        yield Files(self._folder)
        yield Static(id="description", markup=False)

    def on_mount(self) -> None:
        files = self.query_one(Files)
        files.guide_depth, files.cursor_line = 2, 0
        self.run_worker(self._point_at_the_start(files))

    def point_at(self, file: Path) -> None:
        files, self._start = self.query_one(Files), file
        files.set_reactive(Files.path, file.parent)
        files.reset_node(files.root, str(file.parent), DirEntry(file.parent))
        self.run_worker(self._point_at_the_start(files))

    async def _point_at_the_start(self, files: Files) -> None:
        await files.reload()
        for node in files.root.children:
            if node.data and node.data.path == self._start:
                files.call_after_refresh(files.move_cursor, node)

    @on(DirectoryTree.NodeHighlighted)
    def describe(self, event: Any) -> None:
        label = self.query_one("#description", Static)
        label.update(description := samples().get(event.node.data.path, "") if event.node.data else "")
        label.set_class(bool(description), "filled")

    @on(Input.Submitted)
    def open_typed(self, event: Input.Submitted) -> None:
        event.stop()
        files, typed = self.query_one(Files), event.value.strip().strip("'\"")
        if not typed or typed.startswith(GENERATED):
            files.focus()
            return None if not typed else self._choose(typed)
        try:
            path = Path(typed).expanduser()
            if not path.exists() and Path(files.path, path).exists():
                path = Path(files.path, path)
            if path.exists():  # or else the user goes on typing
                files.focus()
                if (folder := (path if path.is_dir() else path.parent).resolve()) != Path(
                    files.path
                ).resolve():
                    files.path = folder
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
        yield Canvas("thumbnail")

    def on_mount(self) -> None:
        self.say(
            "Graph",
            "Choose a file with ↑ ↓ and Enter, then press r to run it.\nPress d for samples, and ? for help.",
        )

    def say(self, name: str, text: str, error: bool = False) -> None:
        self.border_title, self.border_subtitle = Content(printable(name)), ""
        self.set_class(error, "failed")
        self.query_one("#facts", Static).update(text)
        self.query_one(Chart).display = self.query_one(Canvas).display = False

    def show(self, name: str, preview: Preview) -> None:
        self.say(name, "")
        seen = preview.seen
        facts = [preview.format, *([] if preview.size is None else [decimal(preview.size)])]
        facts += [] if isinstance(seen, str) else [seen.weights]
        reading = ""
        if not (preview.is_picture or isinstance(seen, str)):
            reading = "\nRead as " + wording.contents(seen.read_as)
        notes = ((f"\nNote: {printable(note)}", "$text-warning") for note in preview.notes[:2])
        size = (
            f"{preview.vertices:,} cells"
            if preview.is_picture
            else f"{preview.vertices:,} vertices, {preview.edges:,} edges"
        )
        self.query_one("#facts", Static).update(
            Content.assemble((size + "\n", "bold"), " · ".join(facts), reading, *notes)
        )
        if preview.frame:
            self.query_one(Canvas).display, self.border_subtitle = True, "r cuts out the foreground"
            self.query_one(Canvas).show(preview.frame)
        else:
            self.query_one(Chart).display, self.border_subtitle = (
                True,
                "vertices, by how many edges they have",
            )
            self.query_one(Chart).bars(preview.histogram)
