"""The wish to change a link or a vertex, and the dialog in which its new numbers are typed."""

import math
from dataclasses import dataclass

from textual import on
from textual.app import ComposeResult
from textual.binding import Binding
from textual.containers import Horizontal
from textual.content import Content
from textual.message import Message
from textual.widgets import Input, Label

from tpr import InputError
from tpr.core.files import printable
from tpr.running.changes import Change, Subject, amount_of
from tpr.tui.widgets.dialogs import Dialog

TYPE, REMOVE, RAISE, LOWER = "type", "remove", "raise", "lower"
EDITING = (
    Binding("equals_sign,f2", f"edit('{TYPE}')", "Edit", key_display="="),
    Binding("delete,backspace", f"edit('{REMOVE}')", show=False),
    Binding("plus", f"edit('{RAISE}')", show=False),
    Binding("minus", f"edit('{LOWER}')", show=False),
)


@dataclass
class Edit(Message):
    how: str
    place: int = -1  # an arc or a vertex, in the graph that is shown
    is_vertex: bool = False
    change: Change | None = None  # in place of those


def spelled(value: float) -> str:
    return str(int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 1e15 else value)


def stepped(value: float, sign: int) -> float:
    """By one in its second digit, and by at least one if it is whole. It does not cross zero downwards."""
    if not math.isfinite(value) or value < 0:
        return value + sign
    digits = 1 - math.floor(math.log10(value * (1 + sign * 1e-9))) if value > 0 else 1
    if isinstance(value, int):
        return min(max(value + sign * int(10 ** max(-digits, 0)), 0), 2**63 - 1)
    return max(float(f"{value + sign * 10.0**-digits:.15g}"), 0.0)


class EditDialog(Dialog):
    """Its result is the changes."""

    def __init__(self, subject: Subject) -> None:
        super().__init__()
        self._subject = subject

    def compose(self) -> ComposeResult:
        keys = "Enter applies · " + "Tab next · " * (len(self._subject.values) > 1) + "Esc closes"
        with self.frame(Content(printable(" → ".join(self._subject.names))), keys):
            for role, value in self._subject.values.items():
                with Horizontal(classes="row"):
                    yield Label(role.capitalize(), classes="name")
                    yield Input(spelled(value), compact=True, id=role)
            yield Label("inf is no limit." * ("capacity" in self._subject.values), id="problem", markup=False)

    def on_mount(self) -> None:
        if self._subject.values.get("demand"):
            self.query_one("#demand").focus()

    @on(Input.Submitted)
    def apply(self) -> None:
        names, before = self._subject
        try:
            typed = {role: amount_of(role, self.query_one(f"#{role}", Input).value) for role in before}
            if typed.get("supply") and typed.get("demand"):
                raise InputError("a place has a supply or a demand: make one of them 0")
        except InputError as problem:
            return self.query_one("#problem", Label).add_class("failed").update(printable(problem))
        roles = [role for role in typed if typed[role] != before[role]]
        if set(roles) == {"supply", "demand"}:  # either one sets the place's balance
            roles = [max(roles, key=typed.__getitem__)]
        self.dismiss([Change(role, names, spelled(typed[role])) for role in roles])
