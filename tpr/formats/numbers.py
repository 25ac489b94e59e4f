"""Turns fields into numbers, exactly: an integer never passes through a float."""

import contextlib
import math
import re
from decimal import Decimal
from typing import Any

import numpy as np

from tpr.core.arrays import EXACT_IN_FLOAT, INT32_MAX, INT64_MAX, Vector, as_numbers, as_objects, numbered
from tpr.formats.fields import Fields, read_fields
from tpr.formats.source import Origin, Source

_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)([eEdD][-+]?\d{1,4})?|inf(inity)?)", re.IGNORECASE | re.ASCII)
_WIDEST_FLOAT = 32
_FLOAT_BYTES = np.isin(np.arange(256), list(b"0123456789+-.eE\0"))
WITH_POINTS = bytes.maketrans(b",.", b".?")  # in place of decimal commas


def _repeated(byte: int) -> np.uint64:
    return np.uint64(byte * 0x0101010101010101)


def _plain_integers(fields: Fields, which: Vector) -> tuple[Vector, Vector]:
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
    columns = np.arange(min(int(lengths.max()), _WIDEST_FLOAT))
    cells = fields.text.take(starts[:, None] + columns, mode="clip") * (columns < lengths[:, None])
    usual = _FLOAT_BYTES[cells].all(axis=1) & (lengths <= _WIDEST_FLOAT)
    values = np.full(len(which), math.nan)
    with contextlib.suppress(ValueError), np.errstate(over="ignore"):
        values[usual] = cells[usual].view(f"S{len(columns)}").ravel().astype(np.float64)
    return values


def weights(fields: Fields, which: Vector, what: str = "a weight", signed: bool = True) -> Vector:
    """Integers if all are whole, else floats; objects for integers above 2^53 beside infinity."""
    values, plain = _plain_integers(fields, which)
    if not plain.all():
        values = values.astype(np.float64)
        values[~plain] = _floats(fields, which[~plain])
        unusual = ~(np.abs(values) < EXACT_IN_FLOAT)
        codes, spellings = numbered(fields.texts(which[unusual]))
        for code, number in enumerate(parsed := list(map(parse, spellings))):
            if number is None or (isinstance(number, int) and abs(number) > INT64_MAX):
                cause = "is not a number" if number is None else "does not fit 64 bits"
                field = which[unusual][(codes == code).argmax()]
                raise fields.error(field, f"stands where {what} belongs, but {cause}")
        values = merged(unusual, as_numbers(as_objects(parsed), what)[codes], values[~unusual])
    if not signed and (values < 0).any():
        raise fields.error(which[(values < 0).argmax()], "is negative, but a capacity must be zero or more")
    return values


def integers(fields: Fields, which: Vector, what: str, least: int = 0, greatest: int = INT64_MAX) -> Vector:
    values = weights(fields, which, what)
    fits = (values >= least) & (values <= greatest)
    if values.dtype.kind != "i" and fits.all():
        fits = values % 1 == 0
    if not fits.all():
        span = f"at least {least}" if greatest == INT64_MAX else f"from {least} to {greatest}"
        raise fields.error(which[fits.argmin()], f"is out of range: {what} must be a whole number, {span}")
    return values.astype(np.int64, copy=False)


def parse_all(cells: list[str], decimal_comma: bool = False) -> Vector:
    """Through the reader of text, so that a number means the same everywhere. Each must be one."""
    text, pieces = "\n".join(["", *cells]).encode(errors="replace"), []
    source = Source.of_text(Origin(""), text.translate(WITH_POINTS if decimal_comma else None))
    for fields in read_fields(source, comments=b""):
        pieces.append(compact(weights(fields, fields.from_column(0)[0])))
    if len(values := join(pieces)) != len(cells) or b"#" in text or b"%" in text:
        raise source.error("a cell holds no number")
    return values


def compact(values: Vector) -> Vector:
    """A copy in the least type that holds the values: 5.0 is the integer 5."""
    kind = values.dtype.kind
    if kind == "O" or (
        kind == "f" and not ((abs(values) < EXACT_IN_FLOAT) & (values == np.floor(values))).all()
    ):
        return values.copy()
    values = np.ascontiguousarray(values)
    small = not len(values) or (values.min() >= -INT32_MAX and values.max() <= INT32_MAX)
    return values.astype(np.int32 if small else np.int64)


def join(pieces: list[Vector]) -> Vector:
    """Concatenate, and empty the list on the way, so that the values are never held twice."""
    pieces[:] = [compact(piece) if piece.dtype.kind == "f" else piece for piece in pieces if len(piece)]
    dtype = np.result_type(np.int32, *{piece.dtype for piece in pieces})
    huge = (abs(each).max() >= EXACT_IN_FLOAT for each in pieces if each.dtype == np.int64)
    if dtype.kind == "O" or (dtype.kind == "f" and any(huge)):
        cells = np.concatenate(pieces, dtype=object).tolist()
        exact = [int(each) if abs(each) < INT64_MAX and each % 1 == 0 else each for each in cells]
        return as_numbers(as_objects(exact), "the weights")
    joined = np.empty(end := sum(map(len, pieces)), dtype)
    while pieces:
        joined[end - len(pieces[-1]) : end] = pieces[-1]
        end -= len(pieces.pop())
    return joined


def merged(mask: Vector, inside: Vector, outside: Any) -> Vector:
    """Values for the places that the mask marks; and for the others, or one for them all."""
    joined = join([inside, np.full(len(mask) - len(inside), outside)])
    placed = np.empty_like(joined)
    placed[mask], placed[~mask] = joined[: len(inside)], joined[len(inside) :]
    return placed
