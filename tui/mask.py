"""A picture with its background dimmed, in half blocks."""

import numpy as np
from rich.color import Color
from rich.segment import Segment
from rich.style import Style
from textual.strip import Strip
from textual.widget import Widget

from tpr.arrays import Vector


class Mask(Widget):
    picture: Vector = np.zeros((1, 1, 3), np.uint8)

    def show(self, title: str, picture: Vector) -> None:
        self.border_title, self.picture = title, picture
        self.refresh()

    def render_line(self, y: int) -> Strip:
        height, width, _ = self.picture.shape
        step = max(height / (2 * self.size.height), width / self.size.width)
        rows, columns = np.arange(2 * y, 2 * y + 2) * step, np.arange(0, width - step / 2, step).astype(int)
        if rows[0] >= height:
            return Strip.blank(self.size.width, self.rich_style)
        upper, lower = self.picture[np.minimum(rows.astype(int), height - 1)][:, columns].tolist()
        cells = [
            Segment("▀", Style(color=Color.from_rgb(*top), bgcolor=Color.from_rgb(*bottom)))
            for top, bottom in zip(upper, lower, strict=True)
        ]
        return Strip(cells).adjust_cell_length(self.size.width, self.rich_style)
