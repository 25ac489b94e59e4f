"""A picture, its mask and their overlay, in half blocks; and a brush to scribble on them with."""

import functools
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from rich.color import Color
from rich.segment import Segment
from rich.style import Style
from textual import events
from textual.binding import Binding, BindingType
from textual.geometry import Offset
from textual.message import Message
from textual.strip import Strip
from textual.widget import Widget

from tpr.core.arrays import Vector
from tpr.tui.worker.protocol import Dab, Frame

_LAYOUTS = (("input", "mask", "overlay"), ("overlay",), ("cut-out",), ("mask",), ("input",))
_INKS = {1: (60, 255, 90), -1: (255, 50, 60)}
_GAP, _OUTLINE = 1, (255, 215, 0)
_ARROWS = {"up": (-1, 0), "down": (1, 0), "left": (0, -1), "right": (0, 1)}


@functools.lru_cache(1 << 14)
def _style(*colours: int) -> Style:
    return Style(color=Color.from_rgb(*colours[:3]), bgcolor=Color.from_rgb(*colours[3:]))


def _resized(values: Vector, height: int, width: int) -> Vector:
    """Averaged where it shrinks."""
    values = values.astype(np.float32)
    for axis, size in enumerate((height, width)):
        starts = np.arange(size) * values.shape[axis] // size
        counts = np.maximum(np.diff(starts, append=values.shape[axis]), 1)
        values = np.add.reduceat(values, starts, axis) / counts.reshape(-1, *[1] * (2 - axis))
    return values


def _parted(kind: str, colours: Vector, kept: Vector, is_picture: bool) -> Vector:
    """The background of an overlay turns grey: 256 colours have 24 greys, but only six steps of any tint."""
    if kind == "mask":
        return 235 * kept.repeat(3, 2) + 10
    if kind == "cut-out":
        squares = (np.indices(kept.shape[:2]) // 2).sum(axis=0)[..., None] % 2
        return kept * colours + (1 - kept) * (100 + 30 * squares)
    if not is_picture:
        return kept * (0.6 * colours + (102, 80, 20)) + (1 - kept) * (0.22 * colours + (0, 4, 42))
    is_kept = kept > 0.5
    parted = np.where(is_kept, colours, 0.6 * colours.mean(axis=2, keepdims=True) + 10)
    if np.ptp(colours, axis=2).max() < 16:  # then grey would tell nothing apart
        near = np.pad(is_kept[..., 0], 1)
        parted[(near[2:, 1:-1] | near[:-2, 1:-1] | near[1:-1, 2:] | near[1:-1, :-2]) > is_kept[..., 0]] = (
            _OUTLINE
        )
    return parted


def _outline(colours: Vector) -> None:
    colours[:1] = colours[-1:] = colours[:, :1] = colours[:, -1:] = _OUTLINE


class Canvas(Widget):
    ALLOW_SELECT = False
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("z", "zoom", "Zoom"),
        Binding("right_square_bracket,pagedown", "turn(1)", "Slice", key_display="[]"),
        Binding("left_square_bracket,pageup", "turn(-1)", show=False),
        Binding("f", "ink(1)", show=False),
        Binding("b", "ink(-1)", show=False),
        Binding("m", "corner", show=False),
        Binding("u", "undo", show=False),
        Binding("x", "clear", show=False),
        *(
            Binding(key, f"walk({down}, {right}, False)", show=False)
            for key, (down, right) in _ARROWS.items()
        ),
        *(
            Binding(f"shift+{key}", f"walk({down}, {right}, True)", show=False)
            for key, (down, right) in _ARROWS.items()
        ),
    ]

    class Scribbled(Message):
        pass

    @dataclass
    class Boxed(Message):
        corners: str  # as --box has them; empty for no box

    def __init__(self, id: str, takes_scribbles: bool = False) -> None:
        super().__init__(id=id)
        self.can_focus = self._takes_scribbles = takes_scribbles
        self.frame = Frame((1, 1, 1), np.zeros(1, int), np.zeros((1, 1, 1, 3), np.uint8), False)
        self.sides: Vector | None = None  # 1 in the foreground, -1 in the background, 0 where that is open
        self.dabs: tuple[Dab, ...] = ()
        self.page, self._layout, self._ink = 0, 0, 1
        self._brush: tuple[int, int] | None = None  # a line and a column of a panel
        self._corner: tuple[int, int] | None = None  # of a box that is being drawn, to the brush
        self.box: tuple[slice, ...] | None = None  # of the picture's cells
        self._stroke = 0
        self._cleared: tuple[Dab, ...] = ()
        self._is_drawing = False  # Shift+arrows go on with the last stroke
        self._is_dragging = False
        self._strips: list[Strip] | None = None
        self._title = ""

    def show(
        self, frame: Frame, sides: Vector | None = None, dabs: tuple[Dab, ...] = (), title: str = ""
    ) -> None:
        if frame.shape != self.frame.shape:
            self.page, self._brush = len(frame.pages) // 2, None
        if dabs != self.dabs or frame.shape != self.frame.shape:
            self._cleared, self._is_drawing = (), False
        self.frame, self.sides, self.dabs, self._title = frame, sides, dabs, title
        self.refresh_bindings()
        self._redraw()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        return {"turn": len(self.frame.pages) > 1, "zoom": True}.get(action, self._can_scribble)

    @property
    def _can_scribble(self) -> bool:
        return self._takes_scribbles and self.frame.is_picture

    @property
    def panels(self) -> tuple[str, ...]:
        return ("input",) if self.sides is None else _LAYOUTS[self._layout]

    def _geometry(self) -> tuple[int, int, int, int]:
        """A panel's lines and columns, and where the first begins."""
        (_, height, width), count = self.frame.shape, len(self.panels)
        scale = min(2 * self.size.height / height, (self.size.width - _GAP * (count - 1)) // count / width)
        lines, columns = max(round(height * scale / 2), 1), max(round(width * scale), 1)
        return (
            lines,
            columns,
            (self.size.height - lines) // 2,
            (self.size.width - count * (columns + _GAP) + _GAP) // 2,
        )

    def _redraw(self) -> None:
        if self._title:
            depth = self.frame.shape[0]
            page = f" · slice {self.frame.pages[self.page] + 1} of {depth}" * (depth > 1)
            self.border_title = f"{self._title}: {', '.join(self.panels)}{page}"
        if self._takes_scribbles:
            self.border_subtitle = (
                "drag a box; or move with the arrows, then m · m again here: no box"
                if self._corner
                else "drag or f: keep · right-drag or b: drop · m box · u undo · x clear" * self._can_scribble
            )
        self._strips = None
        self.refresh()

    def on_resize(self) -> None:
        self._brush = self._corner = None
        self._redraw()

    def _panel(self, kind: str, lines: int, columns: int) -> Vector:
        colours = _resized(self.frame.colours[self.page], 2 * lines, columns)
        if kind != "input" and self.sides is not None:
            kept = (_resized(self.sides[self.page, ..., None], 2 * lines, columns) + 1) / 2
            colours = _parted(kind, colours, kept, self.frame.is_picture)
        _, height, width = self.frame.shape
        if self._corner and self._brush:
            (top, bottom), (left, right) = map(sorted, zip(self._corner, self._brush, strict=True))
            _outline(colours[2 * top : 2 * bottom + 2, left : right + 1])
        elif self.box and kind in ("input", "overlay"):
            sizes = zip(self.box[-2:], (2 * lines, columns), (height, width), strict=True)
            _outline(
                colours[
                    tuple(slice(at.start * new // old, -(-at.stop * new // old)) for at, new, old in sizes)
                ]
            )
        for dab in self.dabs if kind in ("input", "overlay") else ():
            if dab.page == self.frame.pages[self.page]:
                top, left = round(dab.top * 2 * lines / height), round(dab.left * columns / width)
                bottom, right = (
                    max(round(dab.bottom * 2 * lines / height), top + 1),
                    max(round(dab.right * columns / width), left + 1),
                )
                colours[top:bottom, left:right] = _INKS[dab.mark]
        return colours.astype(np.uint8)

    def _draw(self) -> list[Strip]:
        lines, columns, top, left = self._geometry()
        panels = [self._panel(kind, lines, columns) for kind in self.panels]
        strips, base = [Strip.blank(self.size.width, self.rich_style)] * top, self.rich_style
        for line in range(lines):
            segments = [Segment(" " * left, base)]
            for panel in panels:
                cells = [
                    Segment("▀", _style(*each))
                    for each in np.c_[panel[2 * line], panel[2 * line + 1]].tolist()
                ]
                if self._brush and self._brush[0] == line:
                    cells[min(self._brush[1], columns - 1)] = Segment("+", _style(0, 0, 0, *_INKS[self._ink]))
                segments += [*cells, Segment(" " * _GAP, base)]
            strips.append(Strip(segments).adjust_cell_length(self.size.width, base))
        return strips

    def render_line(self, y: int) -> Strip:
        if self._strips is None:
            self._strips = self._draw()
        return self._strips[y] if y < len(self._strips) else Strip.blank(self.size.width, self.rich_style)

    def notify_style_update(self) -> None:
        super().notify_style_update()
        self._strips = None

    def action_zoom(self) -> None:
        self._layout, self._brush, self._corner = (self._layout + 1) % len(_LAYOUTS), None, None
        self._redraw()

    def action_turn(self, pages: int) -> None:
        self.page = max(min(self.page + pages, len(self.frame.pages) - 1), 0)
        self._redraw()

    def on_mouse_scroll_down(self) -> None:
        self.action_turn(1)

    def on_mouse_scroll_up(self) -> None:
        self.action_turn(-1)

    def _aim(self, down: int = 0, right: int = 0) -> tuple[int, int]:
        lines, columns, _, _ = self._geometry()
        line, column = self._brush or (lines // 2, columns // 2)
        return max(min(line + down, lines - 1), 0), max(min(column + right, columns - 1), 0)

    def action_walk(self, down: int, right: int, paints: bool) -> None:
        self._brush = self._aim(down, right)
        if paints and self._is_drawing:
            self._paint(self._brush, self._brush)
        elif paints:
            self.action_ink(self._ink)
        self._is_drawing = paints
        self._redraw()

    def action_ink(self, mark: int) -> None:
        self._ink, self._brush, self._is_drawing = mark, self._aim(), True
        self._stroke = self.dabs[-1].stroke + 1 if self.dabs else 0
        self._paint(self._brush, self._brush)

    def action_corner(self) -> None:
        first, self._brush = self._corner, self._aim()
        self._corner = None if first else self._brush
        if first:
            (lines, columns, _, _), (depth, height, width) = self._geometry(), self.frame.shape
            (top, bottom), (left, right) = map(sorted, zip(first, self._brush, strict=True))
            starts = [left * width // columns, top * height // lines, *[0] * (depth > 1)]
            ends = [
                -(-(right + 1) * width // columns),
                -(-(bottom + 1) * height // lines),
                *[depth] * (depth > 1),
            ]
            self.post_message(self.Boxed(",".join(map(str, starts + ends)) * (first != self._brush)))
        self._redraw()

    def action_undo(self) -> None:
        earlier = tuple(dab for dab in self.dabs if dab.stroke != self.dabs[-1].stroke)
        restored, self._cleared, self._is_drawing = self._cleared, (), False
        self._scribble(earlier if self.dabs else restored)

    def action_clear(self) -> None:
        self._cleared, self._is_drawing = self.dabs or self._cleared, False
        self._scribble(())

    def _paint(self, start: tuple[int, int], end: tuple[int, int]) -> None:
        (lines, columns, _, _), (_, height, width) = self._geometry(), self.frame.shape
        steps, dabs = max(abs(end[0] - start[0]), abs(end[1] - start[1])), []
        for line, column in np.linspace(start, end, steps + 1).round().astype(int).tolist()[steps > 0 :]:
            top, left = line * height // lines, column * width // columns
            bottom, right = (
                max((line + 1) * height // lines, top + 1),
                max((column + 1) * width // columns, left + 1),
            )
            dabs.append(
                Dab(self._ink, int(self.frame.pages[self.page]), top, bottom, left, right, self._stroke)
            )
        self._scribble((*self.dabs, *dabs))

    def _scribble(self, dabs: tuple[Dab, ...]) -> None:
        if dabs != self.dabs:
            self.dabs = dabs
            self.post_message(self.Scribbled())
        self._redraw()

    def _under(self, offset: Offset | None) -> tuple[int, int] | None:
        if offset is None or not self._can_scribble:
            return None
        lines, columns, top, left = self._geometry()
        panel, column = divmod(offset.x - left, columns + _GAP)
        is_inside = 0 <= offset.y - top < lines and 0 <= panel < len(self.panels) and column < columns
        return (offset.y - top, column) if is_inside else None

    def on_mouse_down(self, event: events.MouseDown) -> None:
        if place := self._under(event.get_content_offset(self)):
            self._brush, self._is_dragging = place, True
            if self._corner:
                self._corner = place
                return
            self.action_ink(1 if event.button == 1 and not (event.ctrl or event.meta or event.shift) else -1)

    def on_mouse_move(self, event: events.MouseMove) -> None:
        place = self._under(event.get_content_offset(self))
        if self._corner:
            self._brush = place if place and self._is_dragging else self._brush
            self._redraw()
        elif self._is_dragging and place and place != self._brush:
            start, self._brush = self._brush or place, place
            self._paint(start, place)
        elif place is None:  # a stroke does not jump from one panel to the next
            self._brush = None if self._is_dragging else self._brush

    def on_mouse_up(self) -> None:
        if self._corner and self._is_dragging:
            self.action_corner()
        self._is_dragging = False

    def on_leave(self) -> None:
        self._is_dragging = False
