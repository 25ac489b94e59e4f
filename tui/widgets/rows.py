"""A table with a cursor, search and sorting. It spells only the rows in sight, so a million are as ten."""

import asyncio
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from rich.cells import cell_len, set_cell_size
from rich.segment import Segment
from textual import events, work
from textual.binding import Binding, BindingType
from textual.content import Content
from textual.geometry import Size
from textual.message import Message
from textual.scroll_view import ScrollView
from textual.strip import Strip

from tpr.core.arrays import Vector
from tpr.core.files import printable
from tpr.tui.widgets.bars import Scale
from tpr.tui.widgets.editing import EDITING, Edit
from tpr.tui.worker.protocol import CHANGED
from tpr.tui.worker.tables import Chains, Column, Lists, Names, Table, is_text, spelled

_NARROWEST_TEXT, _WIDEST_BESIDE_BARS, _NARROWEST_BAR = 6, 28, 12
_SAMPLED_ROWS = 40
_ROWS_AT_ONCE = 20_000  # above which a thread does the searching and the sorting


class Rows(ScrollView, can_focus=True):
    COMPONENT_CLASSES: ClassVar[set[str]] = {
        f"rows--{each}" for each in ("header", "bar", "marked", "changed", "slack", "cursor")
    }
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("slash", "search", "Find"),
        Binding("greater_than_sign", "sort(1)", "Sort", key_display="<>"),
        Binding("less_than_sign", "sort(-1)", show=False),
        Binding("i", "invert", show=False),
        Binding("enter", "select", show=False),
        Binding("up", "move(-1)", show=False),
        Binding("down", "move(1)", show=False),
        Binding("pageup", "page(-1)", show=False),
        Binding("pagedown", "page(1)", show=False),
        Binding("home", f"move({-(2**40)})", show=False),
        Binding("end", f"move({2**40})", show=False),
        *EDITING,
    ]

    @dataclass
    class Selected(Message):
        rows: "Rows"
        row: int  # in the table, whatever the order on the screen

        @property
        def control(self) -> "Rows":
            return self.rows

    def __init__(self, id: str) -> None:
        super().__init__(id=id)
        self.table, self.note = Table("", {}), ""
        self.cursor, self.search, self.is_typing = 0, "", False
        self.sorting: tuple[str, bool] | None = None  # a column, and whether it descends
        self._shown: Vector | None = None  # None: every row, in the table's order
        self._sorted: tuple[object, Vector] | None = None
        self._natural: list[int] = []
        self._widths: list[int] = []
        self._scale: Scale | None = None

    @property
    def count(self) -> int:
        return len(self.table if self._shown is None else self._shown)

    def row_at(self, place: int) -> int:
        return place if self._shown is None else int(self._shown[place])

    def show(self, table: Table, keep_place: bool = False) -> None:
        """To keep its place, the cursor follows its link or its vertex to wherever that is now."""
        old, new = (each.arcs if each.vertices is None else each.vertices for each in (self.table, table))
        is_followed = keep_place and old is not None and new is not None and self.cursor < self.count
        same: Any = (
            np.flatnonzero(new == old[self.row_at(self.cursor)]) if is_followed and old is not None else []
        )
        self.table, self._sorted, self._shown = table, None, None
        self.sorting = self.sorting if self.sorting and self.sorting[0] in table.columns else None
        self._scale = Scale(table.bars) if table.bars and len(table) else None
        self._natural = [max(cell_len(name) + 1, _width_of(column)) for name, column in table.columns.items()]
        self.border_title = Content(printable(table.title))
        if not keep_place:
            self.cursor, self.search, self.is_typing, self.sorting = 0, "", False, None
            self.scroll_home(animate=False, immediate=True)
        self._fit()
        self._arrange(self.cursor, same[0] if len(same) else None)
        self.refresh_bindings()

    def on_resize(self) -> None:
        self._fit()

    def _fit(self) -> None:
        """The widest text gives way first."""
        room = self.size.width - 3 - 2 * len(self._natural) - _NARROWEST_BAR * (self._scale is not None)
        texts = [is_text(column) for column in self.table.columns.values()]
        cap = _WIDEST_BESIDE_BARS if self._scale else max(room, _NARROWEST_TEXT)
        while True:
            self._widths = [
                min(width, cap) if text else width for width, text in zip(self._natural, texts, strict=True)
            ]
            if sum(self._widths) <= room or cap == _NARROWEST_TEXT:
                break
            cap -= 1
        self.virtual_size = Size(self._table_width - 2, self.count + 1)
        self._say()
        self.refresh()

    @property
    def _table_width(self) -> int:
        return 2 + sum(self._widths) + 2 * len(self._widths)

    def _say(self, is_waiting: bool = False) -> None:
        total = len(self.table)
        rows = f"{self.count:,} of {total:,} rows" if self.search else f"{total:,} rows" * (total > 12)
        search = f"find: {printable(self.search)}{'▏' * self.is_typing}" * bool(self.search or self.is_typing)
        self.border_subtitle = Content(
            " · ".join(filter(None, [search, "…" if is_waiting else rows, self.note]))
        )

    @work(exclusive=True)
    async def _arrange(self, cursor: int = 0, row: int | None = None) -> None:
        table, search, sorting = self.table, self.search, self.sorting
        known = self._sorted[1] if self._sorted and self._sorted[0] == sorting else None

        def arranged() -> tuple[Vector | None, Vector | None]:
            order = known if known is not None or sorting is None else table.order_by(*sorting)
            if not search:
                return order, order
            found = table.matching(search)
            return order, np.flatnonzero(found) if order is None else order[found[order]]

        if (search or sorting) and len(table) > _ROWS_AT_ONCE:
            self._say(is_waiting=True)
            await asyncio.sleep(0.05)  # for the next key
            order, self._shown = await asyncio.to_thread(arranged)
        else:
            order, self._shown = arranged()
        self._sorted = None if order is None else (sorting, order)
        self._fit()
        places = [] if row is None else [row] if self._shown is None else np.flatnonzero(self._shown == row)
        if len(places) or search or sorting or self.cursor >= self.count:
            self.move_to(int(places[0]) if len(places) else cursor)

    def move_to(self, place: int) -> None:
        self.cursor = max(min(place, self.count - 1), 0)
        top = min(max(self.scroll_offset.y, self.cursor - self._page + 1), self.cursor)
        self.scroll_to(y=top, animate=False, immediate=True, force=True)
        self.refresh()

    @property
    def _page(self) -> int:
        return max(self.scrollable_content_region.height - 1, 1)

    def action_move(self, rows: int) -> None:
        self.move_to(self.cursor + rows)

    def action_page(self, pages: int) -> None:
        self.move_to(self.cursor + pages * self._page)

    def action_select(self) -> None:
        if self.count:
            self.post_message(self.Selected(self, self.row_at(self.cursor)))

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        return action != "edit" or self.table.is_editable

    def action_edit(self, how: str) -> None:
        if self.count:
            table, row = self.table, self.row_at(self.cursor)
            places = table.vertices if table.arcs is None else table.arcs
            self.post_message(
                Edit(how, change=table.changes[row])
                if places is None
                else Edit(how, int(places[row]), table.arcs is None)
            )

    def action_search(self) -> None:
        self.is_typing = True
        self._say()

    def action_sort(self, step: int) -> None:
        names = [None, *self.table.columns]
        self._sort_by(names[(names.index(self.sorting[0] if self.sorting else None) + step) % len(names)])

    def action_invert(self) -> None:
        self._sort_by(self.sorting[0] if self.sorting else next(iter(self.table.columns), None))

    def _sort_by(self, name: str | None) -> None:
        """Names rise and numbers fall; the same column again turns round."""
        if name is None:
            self.sorting = None
        elif self.sorting and self.sorting[0] == name:
            self.sorting = name, not self.sorting[1]
        else:
            self.sorting = name, not isinstance(self.table.columns[name], Names)
        self.move_to(0)
        self._arrange()

    def on_key(self, event: events.Key) -> None:
        if event.key == "escape" and (self.search or self.is_typing):
            self.is_typing = False
            self._find("")
        elif self.is_typing and event.key == "enter":
            self.is_typing = False
            self._say()
        elif self.is_typing and (event.is_printable or event.key == "backspace"):
            self._find(self.search + str(event.character) if event.is_printable else self.search[:-1])
        else:
            return
        event.stop()
        event.prevent_default()

    def on_paste(self, event: events.Paste) -> None:
        if self.is_typing:
            self._find(self.search + event.text.strip())

    def _find(self, search: str) -> None:
        self.search = search
        self.move_to(0)
        self._arrange()

    def on_blur(self) -> None:
        self.is_typing = False
        self._say()

    def on_click(self, event: events.Click) -> None:
        if (offset := event.get_content_offset(self)) is None or not self.can_focus:
            return
        if offset.y == 0:
            column = np.searchsorted(np.cumsum(np.add(self._widths, 2)), offset.x + self.scroll_offset.x)
            self._sort_by([*self.table.columns, None][column])
        elif (place := self.scroll_offset.y + offset.y - 1) < self.count:
            self.move_to(place)
            if event.chain > 1:
                self.action_select()

    def _line(self, cells: list[str], marks: str = "  ") -> str:
        fitted = []
        for text, width, column in zip(cells, self._widths, self.table.columns.values(), strict=True):
            text = text if cell_len(text) <= width else set_cell_size(text, width - 1) + "…"
            padding = " " * (width - cell_len(text))
            fitted.append(text + padding if is_text(column) else padding + text)
        return f"{marks}{'  '.join(fitted)}  "

    def render_line(self, y: int) -> Strip:
        table, place, width = self.table, self.scroll_offset.y + y - 1, self.scrollable_content_region.width
        base, bar_width = self.rich_style, max(width - self._table_width - 1, 1)
        parts: list[tuple[str, str]] = []
        if y == 0:
            sorted_by, descends = self.sorting or ("", False)
            names = [name + "▲▼"[descends] * (name == sorted_by) for name in table.columns]
            parts = [
                (self._line(names), "header"),
                (self._scale.axis(bar_width) if self._scale else "", "slack"),
            ]
        elif place < self.count:
            row = self.row_at(place)
            marked = table.marked is not None and bool(table.marked[row])
            is_changed = table.is_changed is not None and bool(table.is_changed[row])
            marks = ("◆" if marked else " ") + (CHANGED if is_changed else " ")
            line = self._line([spelled(column, row) for column in table.columns.values()], marks)
            bar, slack = self._scale.row(row, bar_width) if self._scale else ("", "")
            parts = [
                (line, "changed" if is_changed else "marked" * marked),
                (bar, "marked" if marked else "bar"),
                (slack, "slack"),
            ]
            if place == self.cursor and self.has_focus:
                base = self.get_component_rich_style("rows--cursor")
        segments = [
            Segment(
                text, base + self.get_component_rich_style(f"rows--{kind}", partial=True) if kind else base
            )
            for text, kind in parts
        ]
        return Strip(segments).crop_extend(self.scroll_offset.x, self.scroll_offset.x + width, base)


def _width_of(column: Column) -> int:
    """By a sample of the rows, and the extreme ones."""
    if not len(column):
        return 0
    rows = np.linspace(0, len(column) - 1, min(len(column), _SAMPLED_ROWS), dtype=int).tolist()
    if isinstance(column, Lists):
        rows.append(column.lengths.argmax())
    elif not isinstance(column, Chains):
        values = column if isinstance(column, np.ndarray) else column.values
        rows += (
            [np.strings.str_len(values).argmax()] if is_text(column) else [values.argmax(), values.argmin()]
        )
    return max(cell_len(spelled(column, row)) for row in rows)
