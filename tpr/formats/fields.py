"""Splits a block of numbers into rows of fields, in numpy, keeping each row's line number."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.errors import InputError
from tpr.formats.source import Source

_PADDING = 24  # before the text, so that eight bytes can be loaded from before any field's end
_NEWLINE, _SPACE, _SLASH = b"\n /"
_CACHED_BYTES = 1 << 17  # the temporaries of such a block stay in the cache


class Dialect(NamedTuple):
    delimiter: bytes = b""  # empty: any white space
    comments: bytes = b"#%"  # each of these begins a comment line, as // does
    decimal_comma: bool = False


PLAIN = Dialect()


class Fields:
    """Row r has `widths[r]` fields, numbered from `first[r]`; field i is `data[starts[i]:ends[i]]`."""

    def __init__(self, source: Source, block: bytes, first_line: int, comments: bytes = b"#%") -> None:
        if any(mark in block and re.search(rb"[ \t]" + mark, block) for mark in (b"#", b"%")):
            block = re.sub(rb"(?m)^([ \t]*[^\s#%].*?)[ \t]+[#%].*", rb"\1", block)
        self.source, self.first_line, self.data = source, first_line, b" " * _PADDING + block
        self.text = text = np.frombuffer(self.data, np.uint8)
        self._newlines, solid = np.flatnonzero(text == _NEWLINE), text > _SPACE
        edges = np.flatnonzero(solid[1:] != solid[:-1]) + 1
        self.starts, self.ends, self.line_count = edges[0::2], edges[1::2], len(self._newlines)
        after = np.searchsorted(self.starts, self._newlines, "right")
        first = np.append(0, after[:-1])
        kept = np.flatnonzero(after > first)
        opening = self.starts[first[kept]]
        is_comment = np.isin(text[opening], list(comments))
        is_comment |= (text[opening] == _SLASH) & (text[opening + 1] == _SLASH)
        self.comment_lines, kept = first_line + kept[is_comment], kept[~is_comment]
        self.first, self.widths, self.lines = first[kept], (after - first)[kept], first_line + kept

    def __len__(self) -> int:
        return len(self.first)

    def texts(self, fields: Vector) -> list[str]:
        spans = map(slice, self.starts[fields].tolist(), self.ends[fields].tolist())
        return b" ".join(map(self.data.__getitem__, spans)).decode(errors="replace").split(" ")[: len(fields)]

    def row(self, row: int) -> list[str]:
        return self.texts(np.arange(self.widths[row]) + self.first[row])

    def from_column(self, column: int) -> tuple[Vector, Vector]:
        """The fields from this column on, and the row of each."""
        counts = np.maximum(self.widths - column, 0)
        rows = np.repeat(np.arange(len(counts)), counts)
        return (self.first + column - (np.cumsum(counts) - counts))[rows] + np.arange(len(rows)), rows

    def error(self, field: Any, cause: str) -> InputError:
        """`cause` follows the field's own text."""
        line = self.first_line + np.searchsorted(self._newlines, self.starts[field])
        return self.source.error(f"{self.texts(np.array([field]))[0][:40]!r} {cause}", line)

    def require_widths(self, least: Any, most: Any, form: str, rows: Any = slice(None)) -> None:
        widths = self.widths[rows]
        if (bad := (widths < least) | (widths > most)).any():
            count, line = widths[bad.argmax()], self.lines[rows][bad.argmax()]
            raise self.source.error(
                f"expected {form}, but the line has {count} field{'s' * int(count > 1)}", line
            )

    def require_form(self, form: str, rows: Any = slice(None)) -> None:
        """A field for each of its words."""
        self.require_widths(len(form.split()), len(form.split()), f"'{form}'", rows)


def in_parts(block: bytes) -> Iterator[bytes]:
    begin = 0
    while begin < len(block):
        end = block.find(b"\n", begin + _CACHED_BYTES) + 1 or len(block)
        yield block[begin:end]
        begin = end


def read_fields(source: Source, skip: int = 0, comments: bytes = b"#%") -> Iterator[Fields]:
    line = skip + 1
    for block in source.blocks(skip):
        for part in in_parts(block):
            yield (fields := Fields(source, part, line, comments))
            line += fields.line_count


def head_fields(source: Source, skip: int = 0) -> Fields:
    return Fields(source, b"\n".join(source.head[skip:]) + b"\n", skip + 1)
