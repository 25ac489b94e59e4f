"""The file's first lines beside how tpr understood them, and the fields that settle any doubt."""

from dataclasses import replace
from typing import Any

import numpy as np
from textual import on
from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical, VerticalScroll
from textual.content import Content
from textual.message import Message
from textual.widgets import Input, Label, OptionList, Select, Static

from tpr import InputError
from tpr.core import shell
from tpr.core.files import printable
from tpr.core.messages import Option
from tpr.formats.catalog import FORMATS
from tpr.formats.options import COLUMN_OPTIONS
from tpr.formats.tables.shapes import MEANINGS
from tpr.running import wording
from tpr.running.flags import reading_options
from tpr.running.jobs import READ_OPTIONS, Job
from tpr.tui.widgets.fields import Field, Pick, among
from tpr.tui.widgets.rows import Rows
from tpr.tui.worker.protocol import Failure, Understood
from tpr.tui.worker.tables import Names, Table

_AUTO = "auto"
_CHOICES: dict[str, dict[str, Any]] = {
    "format": {name: name for name in FORMATS},
    "undirected": {"directed": False, "undirected": True},
    "header": {"first line": True, "none": False},
}
_TEXTS = ("ends", "weight", "encoding")
_LINES = (("format", "ends"), ("undirected", "weight"), ("header", "encoding"))
_ENCODINGS = (
    "utf-8",
    "utf-16",
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "shift_jis",
    "gb18030",
    "big5",
)
_MEANINGS: dict[Any, str] = {
    ("header", True): "the first line names the columns",
    ("header", False): "the first line is a row like the others",
    ("undirected", True): "each link runs both ways",
    ("undirected", False): "each link runs as written",
    ("weight", "none"): "count each link as 1",
    ("ends", None): "choose the columns of the two ends…",
    **{("format", name): meaning for name, meaning in MEANINGS.items()},
}


class Reading(Vertical):
    class Changed(Message):
        pass

    def __init__(self) -> None:
        super().__init__()
        self._asked, self._columns, self._offered = Job("", ""), list[str](), list[Option]()
        self._named, self._encodings = among(lambda: self._columns), among(lambda: _ENCODINGS)

    def compose(self) -> ComposeResult:
        with Horizontal(id="sides"):
            yield Rows("lines")
            yield Rows("arcs")
            yield OptionList(id="choices", compact=True)
        with VerticalScroll(id="saying", can_focus=False):
            yield Static("Choose a file first.", id="verdict")
        with Vertical(id="fields") as fields:
            fields.border_title, fields.border_subtitle = "How to read it", "Enter applies · Ctrl+R runs"
            for line in _LINES:
                with Horizontal(classes="row"):
                    for name in line:
                        yield Label(
                            "Direction" if name == "undirected" else name.capitalize(), classes="name"
                        )
                        if name in _CHOICES:
                            options = [(each, each) for each in (_AUTO, *_CHOICES[name])]
                            yield Select(options, allow_blank=False, compact=True, id=f"read-{name}")
                        else:
                            yield Field(
                                f"read-{name}", self._encodings if name == "encoding" else self._named
                            )
            with Horizontal(classes="row"):
                yield Label("More", classes="name")
                yield Input(
                    placeholder="any other option, such as --sheet Plan", compact=True, id="read-more"
                )

    def _field(self, name: str) -> Any:
        return self.query_one(f"#read-{name}")

    def job(self, source: str) -> Job:
        """Raises InputError."""
        given: dict[str, Any] = {
            name: choices.get(self._field(name).value) for name, choices in _CHOICES.items()
        }
        given |= {name: self._field(name).value.strip() or None for name in _TEXTS}
        try:
            words = shell.split(self._field("more").value)
        except ValueError as error:
            raise InputError(str(error)) from None
        return Job("", source, **given | reading_options(words))

    def adopt(self, job: Job) -> None:
        self._asked = job
        with self.prevent(Select.Changed):
            for name, choices in _CHOICES.items():
                self._field(name).value = next(
                    (key for key, value in choices.items() if value == getattr(job, name)), _AUTO
                )
        for name in _TEXTS:
            self._field(name).value = getattr(job, name) or ""
        others = replace(job, **dict.fromkeys((*_CHOICES, *_TEXTS)))  # type: ignore[arg-type]
        self._field("more").value = shell.join(shell.split(others.command())[3:])

    def ask(self, failure: Failure, message: str) -> None:
        """Beside the table, the ways in which it could be read."""
        self.show(failure.first_lines, message)
        if failure.table:
            self.query_one("#lines", Rows).show(failure.table)
            self._columns = list(failure.table.columns)
        self._offered = list(dict.fromkeys(way for each in failure.options for way in self._ways(each)))
        choices = self.query_one("#choices", OptionList).clear_options()
        choices.add_options(
            [Content(printable(_MEANINGS.get(each) or wording.flag(each))) for each in self._offered]
        )
        choices.border_title, choices.highlighted = "Pick one, with Enter", 0 if self._offered else None
        self.set_class(bool(self._offered), "asking")

    def _ways(self, option: Option) -> list[Option]:
        """A message may name a column, or leave that to the user."""
        name, value = option
        is_open = value is None or (name in COLUMN_OPTIONS and str(value) in ("COLUMN", "A,B"))
        if name == "ends":
            return [*[Option(name)] * bool(self._columns), *[option] * (not is_open)]
        if not is_open:
            return [option] * (name in READ_OPTIONS and value != "FILE")
        values = self._columns if name in COLUMN_OPTIONS else _ENCODINGS * (name == "encoding")
        return [Option(name, each) for each in values]

    @on(OptionList.OptionSelected)
    def take_choice(self, event: OptionList.OptionSelected) -> None:
        def take(option: Option) -> None:
            given = reading_options(shell.split(wording.flag(option)))
            if option.name == "ignore" and self._asked.ignore:
                given["ignore"] = f"{self._asked.ignore},{option.value}"
            self.adopt(replace(self._asked, **given))
            self.post_message(self.Changed())

        def ask_head(tail: str | None) -> None:
            others = among(lambda: [each for each in self._columns if each != tail])
            if tail:
                pick = Pick("Where does a link end?", others)
                self.app.push_screen(
                    pick, lambda head: take(Option("ends", f"{tail},{head}")) if head else None
                )

        if (option := self._offered[event.option_index]).value is None:
            self.app.push_screen(Pick("Where does a link begin?", self._named), ask_head)
        else:
            take(option)

    def show(self, lines: tuple[str, ...], seen: Understood | str, notes: tuple[str, ...] = ()) -> None:
        """`seen` is text if the file could not be read."""
        self.query_one("#lines", Rows).show(
            Table("The file", {"line": np.arange(1, len(lines) + 1), "text": Names.of(lines)})
        )
        self.query_one("#arcs", Rows).show(
            Table("Not read", {}) if isinstance(seen, str) else seen.first_arcs
        )
        read_as = {} if isinstance(seen, str) else seen.read_as
        labels = (read_as.get(key) for key in ("ends", "weight", "cost", "lower", "unused"))
        self._columns = [
            str(each) for own in labels if own for each in (own if isinstance(own, list) else [own])
        ]
        self.remove_class("asking")
        self._field("ends").placeholder = (
            printable(",".join(map(str, read_as.get("ends", ())))) or "tail,head"
        )
        self._field("weight").placeholder = printable(read_as.get("weight") or "a column, or none")
        self._field("encoding").placeholder = "such as cp1251"
        if isinstance(seen, str):
            self.say(seen)
        else:
            noted = ((f"\nNote: {printable(note)}", "$text-warning") for note in notes)
            self.query_one("#verdict", Static).update(Content.assemble(wording.reading(read_as), *noted))

    def say(self, problem: str) -> None:
        self.query_one("#verdict", Static).update(Content.styled(printable(problem), "$text-error"))

    def focus_on(self, options: tuple[Option, ...] = ()) -> None:
        """The list of choices, or else the field of the first of these."""
        name = options[0].name if options else "more"
        field = self._field(name if name in (*_CHOICES, *_TEXTS) else "more")
        (self.query_one("#choices") if self.has_class("asking") else field).focus()

    @on(Select.Changed)
    @on(Input.Submitted)
    @on(Input.Blurred)
    def apply(self, event: Message) -> None:
        event.stop()
        try:
            has_changed = self.take_fields()
        except InputError as error:
            return self.say(str(error))
        if isinstance(event, Input.Submitted):
            self.query_one("#arcs").focus()
        if has_changed or isinstance(event, Input.Submitted):
            self.post_message(self.Changed())

    def take_fields(self) -> bool:
        """Whether they differ from what was asked before. Raises InputError."""
        before, self._asked = self._asked, self.job(self._asked.input)
        return self._asked != before

    @property
    def asked(self) -> Job:
        """The input, and the options that were last applied."""
        return self._asked
