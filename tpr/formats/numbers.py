"""Turns fields into numbers, exactly: an integer never passes through a float."""

import math
import re
from decimal import Decimal
from typing import Any

import numpy as np

from tpr.core.arrays import EXACT_IN_FLOAT, INT32_MAX, INT64_MAX, Vector
from tpr.core.errors import InputError
from tpr.core.messages import Option
from tpr.formats.fields import Fields, decode

_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)([eEdD][-+]?\d{1,4})?|inf(inity)?)", re.IGNORECASE | re.ASCII)
_WIDEST_FLOAT = 32
_FLOAT_BYTES = np.isin(np.arange(256), list(b"0123456789+-.eE\0"))


class NotPlainError(InputError):
    """A field is no plain number. It may yet be a quantity."""


def _repeated(byte: int) -> np.uint64:
    return np.uint64(byte * 0x0101010101010101)


def plain_integers(fields: Fields, which: Vector) -> tuple[Vector, Vector]:
    """The values of fields of up to 18 digits, and which fields those are. Reads eight digits at a time."""
    starts, ends = fields.starts[which], fields.ends[which]
    negative = fields.text[starts] == ord("-")
    lengths = ends - starts - negative
    plain = (lengths > 0) & (lengths <= 18)
    words = np.ndarray(len(fields.data) - 7, "<u8", fields.data, strides=(1,))
    values = np.zeros(len(starts), np.uint64)
    for done in range(0, min(int(lengths.max(initial=0)), 18), 8):
        unused = (64 - 8 * np.clip(lengths - done, 0, 8)).view(np.uint64)
        digits = (words[ends - (done + 8)] ^ _repeated(0x30)) >> unused << unused
        plain &= ((digits + _repeated(0x76)) | digits) & _repeated(0x80) == 0
        digits = (digits * 2561 >> 8) & 0x00FF00FF00FF00FF
        digits = (digits * 6553601 >> 16) & 0x0000FFFF0000FFFF
        values += (digits * 42949672960001 >> 32) * 10**done
    signed = values.view(np.int64)
    return np.negative(signed, out=signed, where=negative), plain


def parse(text: str, decimal_comma: bool = False) -> Any:
    """One number in any spelling: an int if it is whole and fits 64 bits, or is written as one; else None."""
    if text.isascii() and text.isdigit() and len(text) < 20:
        return int(text)
    text = text.replace("\u2212", "-").replace("\u221e", "inf")
    if decimal_comma:
        text = text.replace(".", "?").replace(",", ".")
    if not _NUMBER.fullmatch(text) or len(text) > 400:
        return None
    exact = Decimal(text.lower().replace("d", "e"))
    whole = exact.is_finite() and exact == exact.to_integral_value()
    return int(exact) if whole and (abs(exact) <= INT64_MAX or text.lstrip("+-").isdigit()) else float(exact)


def _floats(fields: Fields, which: Vector) -> Vector:
    """NaN where numpy cannot be trusted with a field."""
    starts, lengths = fields.starts[which], (fields.ends - fields.starts)[which]
    columns = np.arange(max(1, min(int(lengths.max()), _WIDEST_FLOAT)))
    cells = fields.text.take(starts[:, None] + columns, mode="clip") * (columns < lengths[:, None])
    if fields.dialect.decimal_comma:
        cells = np.where(cells == ord(","), ord("."), np.where(cells == ord("."), ord("?"), cells)).astype(
            np.uint8
        )
    usual = _FLOAT_BYTES[cells].all(axis=1) & (lengths <= _WIDEST_FLOAT) & (lengths > 0)
    values = np.full(len(which), math.nan)
    try:
        with np.errstate(over="ignore"):
            values[usual] = cells[usual].view(f"S{len(columns)}").ravel().astype(np.float64)
    except ValueError:
        pass  # the caller looks at each field
    return np.where(np.abs(values) < EXACT_IN_FLOAT, values, math.nan)


def _parse_rest(fields: Fields, which: Vector) -> tuple[Vector, Vector, list[Any]]:
    """Floats for the usual spellings; then where the others are, and what `parse` makes of them."""
    reals = _floats(fields, which)
    unusual = np.flatnonzero(np.isnan(reals))
    raw = fields.raw(which[unusual])
    known = {each: parse(decode(each), fields.dialect.decimal_comma) for each in set(raw)}
    return reals, unusual, list(map(known.__getitem__, raw))


def try_integers(fields: Fields, which: Vector) -> tuple[Vector, Vector]:
    """The values of the whole numbers of 64 bits, such as 7, 5.0 and 1e3; and which fields those are."""
    values, whole = plain_integers(fields, which)
    if len(rest := np.flatnonzero(~whole)):
        reals, unusual, parsed = _parse_rest(fields, which[rest])
        whole[rest] = reals == np.floor(reals)
        values[rest] = np.where(whole[rest], reals, 0)
        fits = [isinstance(each, int) and abs(each) <= INT64_MAX for each in parsed]
        whole[rest[unusual]] = fits
        values[rest[unusual]] = [each if fit else 0 for each, fit in zip(parsed, fits, strict=True)]
    return values, whole


def integers(fields: Fields, which: Vector, what: str, least: int = 0, greatest: int = INT64_MAX) -> Vector:
    values, whole = try_integers(fields, which)
    if not whole.all():
        raise fields.error(
            which[whole.argmin()], f"stands where {what} belongs, but is no whole number of 64 bits"
        )
    if (outside := (values < least) | (values > greatest)).any():
        span = f"at least {least}" if greatest == INT64_MAX else f"from {least} to {greatest}"
        raise fields.error(which[outside.argmax()], f"is out of range: {what} must be {span}")
    return values


def weights(fields: Fields, which: Vector, what: str = "a weight", signed: bool = True) -> Vector:
    """Integers if all are whole, else floats; objects for integers above 2^53 beside infinity."""
    values, plain = plain_integers(fields, which)
    if len(rest := np.flatnonzero(~plain)):
        reals, unusual, parsed = _parse_rest(fields, which[rest])
        for position, number in zip(rest[unusual], parsed, strict=True):
            if number is None:
                mark = (
                    f", with a decimal comma (see {Option('decimal')})"
                    if fields.dialect.decimal_comma
                    else ""
                )
                cause = f"stands where {what} belongs, but is not a number{mark}"
                raise NotPlainError(fields.error(which[position], cause))
            if isinstance(number, int) and abs(number) > INT64_MAX:
                raise fields.error(which[position], "is an integer that does not fit 64 bits")
        is_int = np.array([isinstance(each, int) for each in parsed], bool)
        pieces = [values[plain], np.delete(reals, unusual)]
        pieces += [
            np.array(parsed, object)[kind].astype(dtype)
            for kind, dtype in ((is_int, np.int64), (~is_int, float))
        ]
        places = [
            np.flatnonzero(plain),
            np.delete(rest, unusual),
            rest[unusual[is_int]],
            rest[unusual[~is_int]],
        ]
        joined = join(pieces)
        values = np.empty_like(joined)
        values[np.concatenate(places)] = joined
    if not signed and (values < 0).any():
        raise fields.error(which[(values < 0).argmax()], "is negative, but a capacity must be zero or more")
    return values


def compact(values: Vector) -> Vector:
    """A copy in the least type that holds the values: 5.0 is the integer 5."""
    if values.dtype.kind == "O":
        return values
    if (
        values.dtype.kind == "f"
        and not ((np.abs(values) < EXACT_IN_FLOAT) & (values == np.floor(values))).all()
    ):
        return values.copy()
    values = np.ascontiguousarray(values)
    small = not len(values) or (values.min() >= -INT32_MAX and values.max() <= INT32_MAX)
    return values.astype(np.int32 if small else np.int64)


def join(pieces: list[Vector]) -> Vector:
    """Concatenate, and empty the list on the way, so that the values are never held twice."""
    pieces[:] = [compact(piece) if piece.dtype.kind == "f" else piece for piece in pieces if len(piece)]
    dtype = np.result_type(np.int32, *{piece.dtype for piece in pieces})
    if dtype.kind == "f" and any(
        each.dtype == np.int64 and np.abs(each).max() >= EXACT_IN_FLOAT for each in pieces
    ):
        dtype = np.dtype(object)
        if any(
            (each != np.floor(each)).any() or np.isneginf(each).any()
            for each in pieces
            if each.dtype.kind == "f"
        ):
            dtype = np.dtype(np.float64)
    joined = np.empty(end := sum(map(len, pieces)), dtype)
    while pieces:
        piece = pieces.pop()
        if dtype.kind == "O" and piece.dtype.kind == "f":
            piece = np.array(
                [int(each) if abs(each) < INT64_MAX else each for each in piece.tolist()], object
            )
        joined[end - len(piece) : end] = piece
        end -= len(piece)
    return joined
