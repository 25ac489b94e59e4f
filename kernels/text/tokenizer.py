"""Parses regular lines of `tail head [weight]` on all CPU threads.

It takes only what it is sure of. At anything else it gives up on the block, and the general reader, which
knows every spelling and can name the line, reads that block instead.
"""

from typing import NamedTuple

import numpy as np
import taichi as ti

from kernels.primitives.parallel import LANES_PER_PART, is_worker, parts_for
from kernels.runtime.launch import kernel
from kernels.runtime.types import Array, Long, Template, Value, Vector

BEGIN, ROWS, LINES, HAS_REALS, GAVE_UP, _STATE = range(6)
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


@kernel
def _parse(
    text: Array,
    parts: int,
    tag: int,
    delimiter: int,
    point: int,
    weighted: int,
    extra: int,
    least_id: Long,
    greatest_id: Long,
    signed: int,
    powers: Array,
    wholes: Array,
    reals: Array,
    state: Array,
) -> None:
    for lane in range(parts * LANES_PER_PART):
        if is_worker(lane):
            own = lane // LANES_PER_PART * _STATE
            at, end = state[own + BEGIN], state[own + _STATE + BEGIN]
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
                        fine &= (1 <= length <= 18) & (least_id <= ti.i64(vertex) <= greatest_id)
                        wholes[3 * row + column] = ti.i64(vertex)
                    if weighted:
                        fine &= _separator(text, at, delimiter)
                        sign, mantissa, places = _sign(text, at), ti.u64(0), 0
                        length = _digits(text, at, mantissa)
                        wholes[3 * row + 2], real = sign * ti.i64(mantissa), ti.f64(ti.i64(mantissa))
                        if (text[at] == point) | (text[at] | _SPACE == _E):
                            has_reals = True
                            if text[at] == point:
                                at += 1
                                length -= ti.select(
                                    (mantissa == 0) & (length == 1) & (_ZERO <= text[at] <= _ZERO + 9),
                                    length,
                                    0,
                                )
                                places = _digits(text, at, mantissa)
                                length += places
                            if text[at] | _SPACE == _E:
                                at += 1
                                direction, exponent = _sign(text, at), ti.u64(0)
                                exponent_length = _digits(text, at, exponent)
                                fine &= 1 <= exponent_length <= 3
                                places -= direction * ti.i32(exponent)
                            real, clear = _divide(mantissa, powers[ti.max(ti.min(places, 22), 0)])
                            real *= powers[ti.max(ti.min(-places, 22), 0)]
                            fine &= clear & (-22 <= places <= 22) & (length <= 19) & (real < 2.0**53)
                        else:
                            fine &= length <= 15
                        fine &= (length > 0) & ((sign > 0) | (signed != 0))
                        reals[row] = sign * real
                    for _ in range(extra):
                        fine &= _separator(text, at, delimiter)
                        fine &= (text[at] > _SPACE) & (text[at] != _HASH) & (text[at] != _PERCENT)
                        while (text[at] > _SPACE) & (text[at] != delimiter) & (text[at] != _QUOTE):
                            at += 1
                    _skip_blanks(text, at, delimiter)
                    fine &= text[at] == _NEWLINE
                    row += 1
                at += 1
                lines += 1
            state[own + ROWS], state[own + LINES] = row - state[own + BEGIN] // _SHORTEST_LINE, lines
            state[own + HAS_REALS], state[own + GAVE_UP] = ti.select(has_reals, 1, 0), ti.select(fine, 0, 1)


class Tokenizer:
    """Keeps its buffers from block to block."""

    def __init__(self, shape: Shape) -> None:
        self._shape = [int(each) for each in shape]
        self._wholes, self._reals = np.empty((0, 3), np.int64), np.empty(0)

    def parse(self, block: bytes) -> tuple[list[tuple[Vector, Vector, Vector]], int] | None:
        """Views of tails, heads and weights that last until the next call, and the number of lines.

        The block must end with a newline, which stops every loop of the kernel.
        """
        if len(self._reals) < (room := len(block) // _SHORTEST_LINE + 2):
            self._wholes, self._reals = np.empty((2 * room, 3), np.int64), np.empty(2 * room)
        parts = parts_for(len(block) // 8)
        state = np.zeros((parts + 1, _STATE), np.int32)
        state[1:, BEGIN] = [
            block.index(b"\n", len(block) * part // parts - 1) + 1 for part in range(1, parts + 1)
        ]
        text = np.frombuffer(block, np.uint8)
        _parse(text, parts, *self._shape, _POWERS, self._wholes.ravel(), self._reals, state.ravel())
        if state[:, GAVE_UP].any():
            return None
        pieces = []
        for begin, count, _, has_reals, _ in state[:-1].tolist():
            rows = slice(begin // _SHORTEST_LINE, begin // _SHORTEST_LINE + count)
            tails, heads, weights = self._wholes[rows].T
            pieces.append((tails, heads, self._reals[rows] if has_reals else weights))
        return pieces, int(state[:, LINES].sum())
