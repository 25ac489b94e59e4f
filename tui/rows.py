"""A table with a bar on each row. It formats only the rows in sight, so a million scroll as ten do."""

from typing import Any, ClassVar

import numpy as np
from rich.bar import Bar
from rich.cells import cell_len, set_cell_size
from rich.segment import Segment
from textual.geometry import Size
from textual.scroll_view import ScrollView
from textual.strip import Strip

from tpr.files import printable
from tpr.running import wording
from tui.protocol import View

_WIDEST_COLUMN = 28
_NARROWEST_BAR = 12
_SAMPLED_ROWS = 40


class Rows(ScrollView, can_focus=True):
    COMPONENT_CLASSES: ClassVar[set[str]] = {"rows--header", "rows--bar", "rows--marked"}

    def __init__(self, id: str) -> None:
        super().__init__(id=id)
        self.view = View("", {})
        self._widths: list[int] = []
        self._span = (0.0, 1.0)

    @property
    def count(self) -> int:
        return max(map(len, self.view.columns.values()), default=0)

    def show(self, view: View) -> None:
        self.view = view
        self.border_title, self.border_subtitle = view.title, f"{self.count:,} rows" * (self.count > 12)
        sample = np.linspace(0, self.count - 1, min(self.count, _SAMPLED_ROWS), dtype=int).tolist()
        self._widths = []
        for name, column in view.columns.items():
            longest = (
                []
                if not self.count
                else [np.char.str_len(column).argmax()]
                if column.dtype.kind in "SU"
                else [column.argmax(), column.argmin()]
            )
            width = max(map(cell_len, [name, *(self._cell(name, row) for row in sample + longest)]))
            self._widths.append(min(width, _WIDEST_COLUMN))
        if view.end is not None and self.count:
            least = 0.0 if view.begin is None else min(float(view.begin.min()), 0.0)
            self._span = (least, float(view.end.max()) - least or 1.0)
        self.virtual_size = Size(self._table_width + _NARROWEST_BAR * (view.end is not None), self.count + 1)
        self.scroll_home(animate=False)
        self.refresh()

    @property
    def _table_width(self) -> int:
        return 2 + sum(self._widths) + 2 * len(self._widths)

    def _cell(self, name: str, row: Any) -> str:
        value = self.view.columns[name][row].item()
        if isinstance(value, bytes):
            value = value.decode(errors="ignore")
        return printable(value) if name in self.view.plain else wording.amount(value)

    def _line(self, cells: list[str], mark: str = " ") -> str:
        fitted = []
        for text, width, column in zip(cells, self._widths, self.view.columns.values(), strict=True):
            text = text if cell_len(text) <= width else set_cell_size(text, width - 1) + "…"
            padding = " " * (width - cell_len(text))
            fitted.append(text + padding if column.dtype.kind in "SU" else padding + text)
        return f"{mark} {'  '.join(fitted)}  "

    def render_line(self, y: int) -> Strip:
        view, row, width = self.view, self.scroll_offset.y + y - 1, self.scrollable_content_region.width
        style = self.rich_style
        if y == 0:
            segments = [
                Segment(
                    self._line(list(view.columns)),
                    style + self.get_component_rich_style("rows--header", partial=True),
                )
            ]
        elif row < self.count:
            marked = view.marked is not None and bool(view.marked[row])
            accent = style + self.get_component_rich_style(
                "rows--marked" if marked else "rows--bar", partial=True
            )
            line = self._line([self._cell(name, row) for name in view.columns], "◆" if marked else " ")
            segments = [
                Segment(line, accent if marked else style),
                Segment(self._bar(row, width - self._table_width - 1), accent),
            ]
        else:
            segments = []
        return Strip(segments).crop_extend(self.scroll_offset.x, self.scroll_offset.x + width, style)

    def _bar(self, row: int, width: int) -> str:
        if self.view.end is None:
            return ""
        least, size = self._span
        begin = 0.0 if self.view.begin is None else float(self.view.begin[row])
        width = max(width, _NARROWEST_BAR)
        options = self.app.console.options.update_width(width)
        bar = Bar(size, begin - least, float(self.view.end[row]) - least, width=width)
        return "".join(segment.text for segment in self.app.console.render(bar, options)).rstrip("\n")
