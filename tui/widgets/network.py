"""A drawn network, in which the user picks a link to change."""

import itertools
from typing import ClassVar

from rich.text import Text
from textual.binding import Binding, BindingType
from textual.content import Content
from textual.widget import Widget

from tpr.tui.widgets.editing import EDITING, Edit
from tpr.tui.widgets.plotting import GROUPS, LINES, plotted
from tpr.tui.worker.protocol import Drawing, Link


class Network(Widget, can_focus=True):
    COMPONENT_CLASSES: ClassVar[set[str]] = {
        f"network--{each}" for each in (*LINES, "name", *(f"group-{group}" for group in range(GROUPS)))
    }
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("down,right", "move(1)", show=False),
        Binding("up,left", "move(-1)", show=False),
        Binding("enter", "edit('type')", show=False),
        *EDITING,
    ]

    drawing: Drawing | None = None
    chosen: Link | None = None
    is_editable = False

    def show(self, drawing: Drawing, keeps_place: bool = False) -> None:
        """The chosen link is known again by its ends, since arcs are renumbered as links close."""
        before, links = self.chosen if keeps_place and self.drawing else None, drawing.links
        ends = before and self.drawing and {self.drawing.names[each] for each in before[:2]}
        same = [link for link in links if {drawing.names[each] for each in link[:2]} == ends]
        self.chosen = max(
            same, key=lambda link: (before and link.arcs == before.arcs, link.is_changed), default=None
        )
        self.drawing, self.border_title = drawing, drawing.title
        self._describe()

    def _describe(self) -> None:
        hint = "arrows choose a link"
        if self.drawing and (link := self.chosen):
            ends = (" → " if link.has_direction else " - ").join(
                self.drawing.names[each] for each in link[:2]
            )
            keys = (
                " · Del opens it"
                if link.closed_by
                else " · = + - change it · Del closes it" * self.is_editable
            )
            hint = f"{ends} {link.label}{keys}"
        self.border_subtitle = Content(hint)
        self.refresh_bindings()
        self.refresh()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        return action != "edit" or (self.is_editable and self.chosen is not None)

    def action_move(self, step: int) -> None:
        if self.drawing and (links := self.drawing.links):
            place = links.index(self.chosen) + step if self.chosen else min(step, 0)
            self.chosen = links[place % len(links)]
            self._describe()

    def action_edit(self, how: str) -> None:
        if link := self.chosen:
            self.post_message(Edit(how, change=link.closed_by) if link.closed_by else Edit(how, link.arcs[0]))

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
