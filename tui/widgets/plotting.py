"""A drawing as characters: lines of Braille dots under names, labels and arrows."""

from collections.abc import Iterable

import numpy as np
from rich.cells import cell_len

from tpr.tui.worker.protocol import CHANGED, Drawing, Link

_DOTS = np.array([[1, 8], [2, 16], [4, 32], [64, 128]])
_ARROWS = "→↘↓↙←↖↑↗"
_LONGEST_NAME = 14
LINES = ("idle", "used", "marked", "changed", "chosen")
GROUPS = 5


def _cells(text: str) -> list[str]:
    """A wide character takes two, and a mark shares its letter's."""
    cells: list[str] = []
    for each in text:
        if cells and not cell_len(each):
            cells[-1] += each
        else:
            cells += [each, ""][: cell_len(each)]
    return cells


class Sheet:
    def __init__(self, width: int, height: int) -> None:
        self.size = np.array([width, height])
        self.characters = np.full((height, width), " ", object)
        self.styles = np.full((height, width), "idle", object)
        self._dots, self._is_taken = np.zeros((height, width), int), np.zeros((height, width), bool)

    def write(self, text: str, style: str, spots: Iterable[np.ndarray]) -> np.ndarray | None:
        """Centred on the first of these spots where it covers no other text. Returns its middle."""
        parts = _cells(text)
        for x, y in spots:
            left, row = int(np.clip(round(x - len(parts) / 2), 0, self.size[0] - len(parts))), int(y)
            if left < 0 or not 0 <= row < self.size[1]:
                continue
            if not self._is_taken[row, max(left - 1, 0) : left + len(parts) + 1].any():
                cells = np.s_[row, left : left + len(parts)]
                self.characters[cells], self.styles[cells], self._is_taken[cells] = parts, style, True
                return np.array([left + len(parts) / 2, row + 0.5])
        return None

    def line(self, start: np.ndarray, end: np.ndarray, style: str) -> np.ndarray:
        """Returns the points on it that no text covers."""
        points = np.linspace(start, end, int(np.abs((end - start) * (2, 4)).max()) + 2)
        x, y = np.clip(points * (2, 4), 0, self.size * (2, 4) - 1).astype(int).T
        is_free = ~self._is_taken[y // 4, x // 2]
        cells = y[is_free] // 4, x[is_free] // 2
        np.bitwise_or.at(self._dots, cells, _DOTS[y[is_free] % 4, x[is_free] % 2])
        self.characters[cells], self.styles[cells] = [chr(0x2800 + each) for each in self._dots[cells]], style
        return np.asarray(points[is_free])


def _arrow(step: np.ndarray) -> str:
    return _ARROWS[round(np.arctan2(2 * step[1], step[0]) / (np.pi / 4)) % len(_ARROWS)]


def plotted(drawing: Drawing, width: int, height: int, chosen: Link | None) -> Sheet:
    sheet, count = Sheet(width, height), len(drawing.names)
    longest = int(np.clip(width * height // (5 * count), 2, _LONGEST_NAME))
    names = [name if len(name) <= longest else name[: longest - 1] + "…" for name in drawing.names]
    margin = np.array([max(map(len, names)) / 2, 0.5])
    nearby = np.array(sorted(np.ndindex(17, 7), key=lambda at: abs(at[0] - 8) + 2 * abs(at[1] - 3))) - (8, 3)
    centres = margin + drawing.places * (sheet.size - 2 * margin)
    for vertex, (name, group) in enumerate(zip(names, drawing.groups, strict=True)):
        style = "name" if group < 0 else f"group-{group % GROUPS}"
        if (centre := sheet.write(name, style, centres[vertex] + nearby)) is not None:
            centres[vertex] = centre
    ranks = (4 if link == chosen else 3 if link.is_changed else link.weight for link in drawing.links)
    ranked = sorted(zip(ranks, drawing.links, strict=True), key=lambda each: (each[0], each[1][:5]))
    lines = [sheet.line(centres[link.tail], centres[link.head], LINES[rank]) for rank, link in ranked]
    is_crowded = 25 * len(ranked) > width * height
    labels = {link[:2]: link.label for link in drawing.links}
    for (rank, link), points in zip(ranked[::-1], lines[::-1], strict=True):
        is_one_way = link.has_direction and (rank >= 3 or labels.get((link.head, link.tail)) != link.label)
        arrow = _arrow(centres[link.head] - centres[link.tail]) * is_one_way
        spots = points[np.argsort(np.abs(np.linspace(-0.6, 0.4, len(points))))]
        label = CHANGED * link.is_changed + link.label * (rank >= 2 or not is_crowded)
        for text in filter(None, (arrow + label if arrow in "↙←↖" else label + arrow, arrow)):
            if sheet.write(text, LINES[rank], spots) is not None:
                break
    return sheet
