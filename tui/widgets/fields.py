"""A text field that completes what is typed, and opens a list of its choices."""

import contextlib
import itertools
import os
from collections.abc import Callable, Iterable
from typing import Any, ClassVar

from textual import on
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.content import Content
from textual.suggester import Suggester
from textual.widgets import Input, OptionList

from tpr.core.files import printable
from tpr.tui.widgets.dialogs import Dialog

_MOST_LISTED = 200
Choices = Callable[[str], list[str]]  # what the typed text could become, the likeliest first


def among(names: Callable[[], Iterable[Any]]) -> Choices:
    """After a comma comes another of them."""

    def choices(typed: str) -> list[str]:
        before, comma, last = typed.rpartition(",")
        wanted = last.casefold()
        found = [name for name in map(str, names()) if wanted in name.casefold()]
        found.sort(key=lambda name: not name.casefold().startswith(wanted))
        return [before + comma + name for name in found[:_MOST_LISTED]]

    return choices


def paths(beside: Callable[[], Any]) -> Choices:
    """From the working folder, and from that one."""

    def choices(typed: str) -> list[str]:
        start, found = os.path.basename(typed), set()
        folder = typed.removesuffix(start)
        for base in ("", beside()):
            with (
                contextlib.suppress(OSError, ValueError),
                os.scandir(os.path.join(base, os.path.expanduser(folder)) or ".") as entries,
            ):
                fitting = (each for each in entries if each.name.casefold().startswith(start.casefold()))
                shown = (each for each in fitting if start or not each.name.startswith("."))
                found |= {
                    each.name + os.sep * each.is_dir() for each in itertools.islice(shown, _MOST_LISTED)
                }
        return [folder + name for name in sorted(found)]

    return choices


class Pick(Dialog):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("down", "move(1)", show=False),
        Binding("up", "move(-1)", show=False),
    ]

    def __init__(self, title: str, choices: Choices, typed: str = "") -> None:
        super().__init__()
        self._title, self._choices, self._typed, self._listed = title, choices, typed, list[str]()

    def compose(self) -> ComposeResult:
        with self.frame(self._title, "type to narrow · ↑ ↓ Enter picks · Esc closes"):
            yield Input(self._typed, compact=True, select_on_focus=False)
            yield OptionList(compact=True)

    def on_mount(self) -> None:
        self.narrow()

    @on(Input.Changed)
    def narrow(self) -> None:
        self._listed, options = self._choices(self.query_one(Input).value), self.query_one(OptionList)
        options.clear_options().add_options([Content(printable(each)) for each in self._listed])
        options.highlighted = 0 if self._listed else None

    def action_move(self, step: int) -> None:
        options = self.query_one(OptionList)
        options.action_cursor_down() if step > 0 else options.action_cursor_up()

    @on(Input.Submitted)
    @on(OptionList.OptionSelected)
    def pick(self) -> None:
        if (place := self.query_one(OptionList).highlighted) is None:
            return
        if (picked := self._listed[place]).endswith(os.sep):
            (field := self.query_one(Input)).value = picked
            field.cursor_position = len(picked)
        else:
            self.dismiss(picked)


class _Completion(Suggester):
    def __init__(self, choices: Choices) -> None:
        super().__init__(use_cache=False, case_sensitive=True)
        self._choices = choices

    async def get_suggestion(self, value: str) -> str | None:
        first = next(iter(self._choices(value)), "")
        return first if first.casefold().startswith(value.casefold()) and first == printable(first) else None


class Field(Input):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("down", "pick", "List")]

    def __init__(self, id: str, choices: Choices, placeholder: str = "") -> None:
        super().__init__(placeholder=placeholder, suggester=_Completion(choices), compact=True, id=id)
        self._choices = choices

    def action_pick(self) -> None:
        """From the last comma or folder on."""

        def take(picked: str | None) -> None:
            if picked is not None:
                self.value = picked
                self.cursor_position = len(picked)
                self.post_message(self.Submitted(self, picked))

        start = self.value[: max(map(self.value.rfind, (",", "/", os.sep))) + 1]
        title = str(self.id).removeprefix("read-").capitalize()
        self.app.push_screen(Pick(title, self._choices, start if self._choices(start) else ""), take)
