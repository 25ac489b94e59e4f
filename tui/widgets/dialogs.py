"""The app's small modal screens: help, saving, unsaved work and generate."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar

from textual import on
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import Vertical, VerticalScroll
from textual.screen import ModalScreen
from textual.widgets import Checkbox, Input, Label, OptionList, Static

from tpr import InputError
from tpr.core.files import printable
from tpr.formats.generators import FAMILIES
from tpr.running.jobs import GENERATED

_KEYS = {
    "Choose": {
        "↑ ↓ Enter": "browse, and choose a file",
        "Backspace": "go to the parent folder",
        "o": "type the path of a file or a folder",
        "d, g": "show the samples; generate a random graph",
        "s, Tab": "go to the job's settings",
        "↓, →": "in a field: list its choices; complete it",
        "5": "see how the file was read, and correct that",
    },
    "Run": {
        "r, Ctrl+R": "run the job (Ctrl+R also while typing)",
        "Esc": "cancel the run, or leave a text field",
        "c": "race all the methods that suit the graph",
        "e": "export the result as JSON, CSV or a mask",
        "a, y": "copy the answer; copy the job's command line",
    },
    "Tables": {
        "↑ ↓ Enter": "move the cursor, and see a row in full",
        "/": "find text, or a number; Esc shows all rows again",
        "< > i": "sort by a column; turn the order round",
        "v": "the result's next view",
    },
    "What if? In a table, or on an arc that the arrows chose": {
        "=, F2": "type a new capacity, cost, supply or duration",
        "+ -": "raise or lower it a step",
        "Del": "close the link",
        "u, x": "undo a change; take all back",
        "w": "save your table with the changes",
        "p": "with no full answer, take the partial one",
    },
    "Pictures": {
        "z, [ ]": "the panels, or the cut-out; a volume's slices",
        "m": "mark a corner of a box round the object",
        "drag, f": "scribble on the foreground; Shift+arrows go on",
        "right-drag, b": "scribble on the background (also Ctrl+drag)",
        "u, x": "undo a stroke; clear them all",
    },
    "Look": {
        "1 to 5": "switch tabs",
        "t": "light or dark theme",
        "Ctrl+P": "command palette",
        "q": "quit",
    },
}


class Dialog(ModalScreen[Any]):
    AUTO_FOCUS = "*"
    BINDINGS: ClassVar[list[BindingType]] = [("escape", "dismiss", "Close")]

    def frame(self, title: Any, keys: str, scrolls: bool = False) -> Vertical | VerticalScroll:
        box = VerticalScroll(classes="dialog") if scrolls else Vertical(classes="dialog")
        box.border_title, box.border_subtitle = title, keys
        return box


class Help(Dialog):
    BINDINGS: ClassVar[list[BindingType]] = [("question_mark,q", "dismiss", "Close")]

    def compose(self) -> ComposeResult:
        with self.frame("Help", "↑ ↓ scroll · Esc closes", scrolls=True):
            for heading, keys in _KEYS.items():
                lines = (f"  [b $text-accent]{key:13}[/] {meaning}" for key, meaning in keys.items())
                yield Static("\n".join([f"[b]{heading}[/]", *lines]))


class SaveDialog(Dialog):
    """Its result is the path, and whether the switch is on. `check` raises if those will not do."""

    def __init__(
        self,
        title: str,
        path: str,
        advice: str,
        check: Callable[[str, bool], None],
        switch: Checkbox | None = None,
    ) -> None:
        super().__init__()
        self._title, self._path, self._advice, self._check, self._switch = title, path, advice, check, switch
        self._warned_of = ""

    def compose(self) -> ComposeResult:
        with self.frame(self._title, "Enter saves · Esc closes"):
            yield Input(self._path)
            yield from [self._switch] if self._switch else ()
            yield Label(self._advice, markup=False)

    @on(Input.Submitted)
    def save(self, event: Input.Submitted) -> None:
        is_on = bool(self._switch and self._switch.value)
        try:
            self._check(path := str(Path(event.value.strip()).expanduser()), is_on)
            if Path(path).exists() and path != self._warned_of:
                self._warned_of = path
                raise InputError("That file exists. Press Enter again to replace it.")
        except (ValueError, OSError, RuntimeError) as problem:
            self.query_one(Label).add_class("failed").update(printable(problem))
        else:
            self.dismiss((path, is_on))


class Unsaved(Dialog):
    """Its result is "save", "discard" or None."""

    BINDINGS: ClassVar[list[BindingType]] = [
        ("w", "dismiss('save')", "Save"),
        ("d", "dismiss('discard')", "Discard"),
    ]

    def __init__(self, what: str) -> None:
        super().__init__()
        self._what = what

    def compose(self) -> ComposeResult:
        with self.frame(f"Your {self._what} are not saved", ""):
            keys = {"w": "save them first", "d": "discard them, and go on", "Esc": "stay here"}
            yield Static("\n".join(f"[b $text-accent]{key:4}[/] {meaning}" for key, meaning in keys.items()))


class GenerateDialog(Dialog):
    def compose(self) -> ComposeResult:
        with self.frame("Generate a graph", "Enter chooses · Esc closes"):
            yield OptionList(*FAMILIES, compact=True)
            yield Label(markup=False)
            yield Input()

    @on(OptionList.OptionHighlighted)
    def describe(self, event: OptionList.OptionHighlighted) -> None:
        make = list(FAMILIES.values())[event.option_index]
        defaults = {name: each.default for name, each in inspect.signature(make).parameters.items()}
        unset = ", ".join(name for name, value in defaults.items() if value is None)
        self.query_one(Label).update(f"{inspect.getdoc(make)}" + f" You may add: {unset}." * bool(unset))
        self.query_one(Input).value = ", ".join(
            f"{name}={value:g}" for name, value in defaults.items() if value is not None
        )

    @on(OptionList.OptionSelected)
    def edit_parameters(self) -> None:
        self.query_one(Input).focus()

    @on(Input.Submitted)
    def generate(self, event: Input.Submitted) -> None:
        family = list(FAMILIES)[self.query_one(OptionList).highlighted or 0]
        self.dismiss(GENERATED + ",".join([family, *event.value.replace(",", " ").split()]))
