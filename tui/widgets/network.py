"""A drawn network, in which the user picks an arc and changes its capacity."""

import itertools
import math
from typing import ClassVar

from rich.text import Text
from textual.binding import Binding, BindingType
from textual.content import Content
from textual.message import Message
from textual.widget import Widget

from tpr.tui.widgets.plotting import GROUPS, LINES, plotted
from tpr.tui.worker.protocol import Changes, Drawing, Link


def _stepped(capacity: float, sign: int) -> float:
    """By one in its second digit, and by at least one if it is whole."""
    digits = 1 - math.floor(math.log10(capacity * (1 + sign * 1e-9))) if capacity > 0 else 1
    if isinstance(capacity, int):
        return min(max(capacity + sign * int(10 ** max(-digits, 0)), 0), 2**63 - 1)
    return max(float(f"{capacity + sign * 10.0**-digits:.15g}"), 0.0)


class Network(Widget, can_focus=True):
    COMPONENT_CLASSES: ClassVar[set[str]] = {
        f"network--{each}" for each in (*LINES, "name", *(f"group-{group}" for group in range(GROUPS)))
    }
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("down,right", "move(1)", show=False),
        Binding("up,left", "move(-1)", show=False),
        Binding("plus,equals_sign", "change(1)", show=False),
        Binding("minus", "change(-1)", show=False),
        Binding("x", "restore", show=False),
    ]

    class Changed(Message):
        pass

    drawing: Drawing | None = None
    changes: Changes = ()
    _chosen: tuple[int, ...] = ()  # the arcs of a link

    @property
    def chosen(self) -> Link | None:
        return (
            next((link for link in self.drawing.links if link.arcs == self._chosen), None)
            if self.drawing
            else None
        )

    def show(self, drawing: Drawing, changes: Changes, keeps_place: bool = False) -> None:
        self.drawing, self.changes, self.border_title = drawing, changes, drawing.title
        self._chosen = self._chosen if keeps_place else ()
        self._describe()

    def _describe(self) -> None:
        hint = "arrows choose an arc"
        if self.drawing and (link := self.chosen):
            ends = (" → " if link.has_direction else " - ").join(
                self.drawing.names[each] for each in link[:2]
            )
            hint = f"{ends} {link.label}" + " · + and - change it" * (link.capacity is not None)
        self.border_subtitle = Content(hint + " · x restores" * bool(self.changes))
        self.refresh()

    def action_move(self, step: int) -> None:
        if self.drawing and (links := self.drawing.links):
            place = links.index(link) + step if (link := self.chosen) else min(step, 0)
            self._chosen = links[place % len(links)].arcs
            self._describe()

    def action_change(self, sign: int) -> None:
        if (link := self.chosen) and link.capacity is not None:
            capacities = dict(self.changes)
            capacity = _stepped(capacities.get(link.arcs[0], link.capacity), sign)
            self.changes = tuple((capacities | dict.fromkeys(link.arcs, capacity)).items())
            self.post_message(self.Changed())

    def action_restore(self) -> None:
        self.changes = ()
        self.post_message(self.Changed())

    def render(self) -> Text:
        text = Text(no_wrap=True, overflow="crop")
        if self.drawing and self.size.area:
            sheet = plotted(self.drawing, *self.size, self.chosen)
            for characters, styles in zip(sheet.characters, sheet.styles, strict=True):
                for style, cells in itertools.groupby(
                    zip(characters, styles, strict=True), lambda cell: cell[1]
                ):
                    text.append(
                        "".join(cell[0] for cell in cells), self.get_component_rich_style(f"network--{style}")
                    )
                text.append("\n")
        return text
