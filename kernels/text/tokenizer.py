"""Parses regular lines of `tail head [weight]` on all CPU threads.

It takes only what it is sure of. At anything else it gives up on the block, and the general reader, which
knows every spelling and can name the line, reads that block instead.
"""

from typing import NamedTuple

import numpy as np

from tpr.kernels.primitives.parallel import LANES_PER_PART, is_worker, parts_for
from tpr.kernels.runtime.device import device
from tpr.kernels.runtime.language import Array, Input, Template, Value, Vector, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.workspace import Workspace, acquire

_NEWLINE, _SPACE, _PLUS, _MINUS, _ZERO, _E, _HASH, _PERCENT, _QUOTE = b'\n +-0e#%"'
_SHORTEST_LINE = 4
_POWERS = 10.0 ** np.arange(23)  # those that a float holds exactly


class Shape(NamedTuple):
    tag: int  # the byte that begins each line, or 0
    delimiter: int  # or 0 for any white space
    point: int
    weighted: bool
    extra: int  # fields after those that are read
    least_id: int
    greatest_id: int
    signed: bool  # whether a weight may be negative


class Parts(Workspace):
    """The Shape, and a part of the block for each thread."""

    def declare(self) -> None:
        self.tag, self.delimiter, self.point, self.weighted, self.extra, self.signed = self.scalars(6)
        self.least_id, self.greatest_id = self.scalars(2, np.int64)
        self.lines, self.gave_up = self.scalars(2)
        self.begin, self.rows, self.has_reals = self.array(device.threads + 1, np.int32, np.int32, np.int32)


@ti.func
def _skip_blanks(text: Template, at: Template, delimiter: int) -> None:
    while (text[at] <= _SPACE) & (text[at] != _NEWLINE) & (text[at] != delimiter):
        at += 1


@ti.func
def _separator(text: Template, at: Template, delimiter: int) -> Value:
    before = at
    _skip_blanks(text, at, delimiter)
    found = at > before
    if delimiter:
        found = text[at] == delimiter
        at += ti.select(found, 1, 0)
        _skip_blanks(text, at, delimiter)
    return found


@ti.func
def _digits(text: Template, at: Template, value: Template) -> int:
    before = at
    digit = ti.u32(text[at]) - ti.u32(_ZERO)
    while digit < 10:
        value = value * ti.u64(10) + digit
        at += 1
        digit = ti.u32(text[at]) - ti.u32(_ZERO)
    return at - before


@ti.func
def _sign(text: Template, at: Template) -> int:
    sign = ti.select(text[at] == _MINUS, -1, 1)
    at += ti.select((text[at] == _MINUS) | (text[at] == _PLUS), 1, 0)
    return sign


@ti.func
def _halves(x: Value) -> Value:
    scaled = x * 134217729.0
    high = scaled - (scaled - x)
    return high, x - high


@ti.func
def _divide(mantissa: Value, power: Value) -> Value:
    """The correctly rounded quotient, by Dekker's exact product; and whether it is clear of a tie."""
    low_bits = mantissa & ti.u64(ti.select(mantissa >> 53 > 0, 2047, 0))
    high, low = ti.f64(mantissa - low_bits), ti.f64(low_bits)
    rough = high / power
    a, b = _halves(rough)
    c, d = _halves(power)
    product = rough * power
    correction = ((high - product) - (((a * c - product) + a * d + b * c) + b * d) + low) / power
    return rough + correction, rough + correction * (1 - 1e-13) == rough + correction * (1 + 1e-13)


@ti.func
def _weight(text: Template, at: Template, shape: Template, powers: Template) -> Value:
    """As an integer and as a float; whether it was written as a float; and whether it is sure."""
    sign, mantissa, places, point = _sign(text, at), ti.u64(0), 0, shape.point[None]
    length = _digits(text, at, mantissa)
    whole, real = ti.i64(mantissa), ti.f64(ti.i64(mantissa))
    is_real, fine = (text[at] == point) | (text[at] | _SPACE == _E), length <= 15
    if is_real:
        fine = True
        if text[at] == point:
            at += 1
            length -= ti.select((mantissa == 0) & (length == 1) & (_ZERO <= text[at] <= _ZERO + 9), length, 0)
            places = _digits(text, at, mantissa)
            length += places
        if text[at] | _SPACE == _E:
            at += 1
            direction, exponent = _sign(text, at), ti.u64(0)
            exponent_length = _digits(text, at, exponent)
            fine = 1 <= exponent_length <= 3
            places -= direction * ti.i32(exponent)
        real, clear = _divide(mantissa, powers[ti.max(ti.min(places, 22), 0)])
        real *= powers[ti.max(ti.min(-places, 22), 0)]
        fine &= clear & (-22 <= places <= 22) & (length <= 19) & (real < 2.0**53)
    fine &= (length > 0) & ((sign > 0) | (shape.signed[None] != 0))
    return sign * whole, sign * real, is_real, fine


@cpu_kernel
def _parse(
    parts: Template, count: int, room: int, text: Input, powers: Input, wholes: Array, reals: Array
) -> None:
    parts.lines[None], parts.gave_up[None] = 0, 0
    for lane in range(count * LANES_PER_PART):
        if is_worker(lane):
            part = lane // LANES_PER_PART
            at, end = parts.begin[part], parts.begin[part + 1]
            tag, delimiter = parts.tag[None], parts.delimiter[None]
            least_id, greatest_id = parts.least_id[None], parts.greatest_id[None]
            row, lines, has_reals, fine = at // _SHORTEST_LINE, 0, False, True
            while at < end and fine:
                _skip_blanks(text, at, delimiter)
                if text[at] != _NEWLINE:
                    if tag:
                        fine = text[at] == tag
                        at += 1
                        fine &= _separator(text, at, delimiter)
                    for column in range(2):
                        if column:
                            fine &= _separator(text, at, delimiter)
                        vertex = ti.u64(0)
                        length = _digits(text, at, vertex)
                        fine &= (length == 1) | (text[at - length] != _ZERO)  # 007 may be a name
                        fine &= (1 <= length <= 18) & (least_id <= ti.i64(vertex) <= greatest_id)
                        wholes[column * room + row] = ti.i64(vertex)
                    if parts.weighted[None]:
                        fine &= _separator(text, at, delimiter)
                        whole, real, is_real, is_sure = _weight(text, at, parts, powers)
                        wholes[2 * room + row], reals[row] = whole, real
                        has_reals |= is_real
                        fine &= is_sure
                    for _ in range(parts.extra[None]):
                        fine &= _separator(text, at, delimiter)
                        fine &= (text[at] > _SPACE) & (text[at] != _HASH) & (text[at] != _PERCENT)
                        while (text[at] > _SPACE) & (text[at] != delimiter) & (text[at] != _QUOTE):
                            at += 1
                    _skip_blanks(text, at, delimiter)
                    fine &= text[at] == _NEWLINE
                    row += 1
                at += 1
                lines += 1
            parts.rows[part] = row - parts.begin[part] // _SHORTEST_LINE
            parts.has_reals[part] = ti.select(has_reals, 1, 0)
            parts.lines[None] += lines
            parts.gave_up[None] += ti.select(fine, 0, 1)


class Tokenizer:
    """Keeps its buffers from block to block."""

    def __init__(self, shape: Shape) -> None:
        self._shape = {name: int(value) for name, value in shape._asdict().items()}
        self._wholes, self._reals = np.empty((3, 0), np.int64), np.empty(0)

    def parse(self, block: bytes) -> tuple[list[tuple[Vector, Vector, Vector]], int] | None:
        """Views of tails, heads and weights that last until the next call, and the number of lines.

        The block must end with a newline, which stops every loop of the kernel.
        """
        if len(self._reals) < (room := len(block) // _SHORTEST_LINE + 2):
            self._wholes, self._reals = np.empty((3, 2 * room), np.int64), np.empty(2 * room)
        parts, count = acquire(Parts, 0), parts_for(len(block) // 8)
        begins = [
            0,
            *(block.index(b"\n", len(block) * part // count - 1) + 1 for part in range(1, count + 1)),
        ]
        parts.write(**self._shape)
        parts.begin.upload(np.array(begins, np.int32))
        text = np.frombuffer(block, np.uint8)
        _parse(parts, count, len(self._reals), text, _POWERS, self._wholes.ravel(), self._reals)
        if (totals := parts.read()).gave_up:
            return None
        pieces = []
        for begin, rows, has_reals in zip(
            begins, parts.rows.download(count), parts.has_reals.download(count), strict=False
        ):
            found = slice(begin // _SHORTEST_LINE, begin // _SHORTEST_LINE + rows)
            tails, heads, weights = self._wholes[:, found]
            pieces.append((tails, heads, self._reals[found] if has_reals else weights))
        return pieces, totals.lines
