"""Bars, and the axis above them."""

import math

from tpr.tui.worker.tables import Bars

_EIGHTHS = " ▏▎▍▌▋▊▉"
_TICK_COLUMNS = 9


def short(value: float) -> str:
    for size, suffix in ((1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")):
        if size <= abs(value) < 1e3 * size:
            return f"{value / size:.3g}{suffix}"
    return f"{value:.3g}"


def filled(columns: float) -> str:
    """In eighths of a character."""
    whole, part = divmod(round(8 * columns), 8)
    return ("█" * whole + _EIGHTHS[part]).rstrip()


class Scale:
    def __init__(self, bars: Bars) -> None:
        self.bars = bars
        ends = [each for each in (bars.begin, bars.end) if each is not None]
        ends += [] if bars.slack is None else [bars.end + bars.slack]
        self._least = min(float(each.min(initial=0)) for each in ends)
        self._size = max(float(each.max(initial=0)) for each in ends) - self._least or 1.0

    def _column(self, value: float, width: int) -> float:
        place = (value - self._least) / self._size
        return place * width if math.isfinite(place) else 0

    def row(self, row: int, width: int) -> tuple[str, str]:
        """The bar, and its slack."""
        bars = self.bars
        begin, end = sorted((0.0 if bars.begin is None else float(bars.begin[row]), float(bars.end[row])))
        start = min(round(self._column(begin, width)), width - 1)
        length = round(self._column(end, width)) - start
        bar = " " * start + (
            "▆" * length or "▖" * (bars.begin is not None or end > begin)
        )  # low, so rows stay apart
        slack = (
            0 if bars.slack is None else round(self._column(end + float(bars.slack[row]), width)) - len(bar)
        )
        return bar, "·" * max(slack, bool(bars.slack is not None and bars.slack[row] > 0))

    def axis(self, width: int) -> str:
        if not self.bars.has_axis or not 1e-300 < self._size < math.inf:
            return ""
        rough = self._size * _TICK_COLUMNS / width
        step = next(
            each * 10.0 ** math.floor(math.log10(rough))
            for each in (1, 2, 5, 10)
            if each * 10.0 ** math.floor(math.log10(rough)) >= rough
        )
        axis = ""
        for index in range(math.ceil(self._least / step), math.floor((self._least + self._size) / step) + 1):
            label, column = "▏" + short(index * step), round(self._column(index * step, width))
            if len(axis) <= column <= width - len(label):
                axis = axis.ljust(column) + label
        return axis
