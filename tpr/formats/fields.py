"""Splits a block of text into rows of fields, in numpy, keeping each row's line number."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.errors import InputError
from tpr.formats.source import Source

PADDING = 24  # before the text, so that eight bytes can be loaded from before any field's end
_NEWLINE, _SPACE, _QUOTE = b'\n "'
# The rules and the last line with which psql, mysql and sqlite print a table.
FRAME = re.compile(
    rb"(?m)^[ \t]*(?:\+?-+(?:\+-+)+\+?|\(\d+ rows?(?: affected)?\)|\d+ rows? in set\b.*"
    rb"|Time: [\d.,]+ ms.*|mysql>)[ \t\r]*$"
)
_GENERAL_BLOCK_BYTES = 1 << 18  # the temporaries of a block stay in the cache


@dataclass(frozen=True)
class Dialect:
    delimiter: bytes = b""  # empty: any white space
    comments: bytes = b"#%"  # each of these begins a comment line, as // does
    decimal_comma: bool = False


PLAIN = Dialect()


class Fields:
    """Row r has `widths[r]` fields, numbered from `first[r]`; field i is `data[starts[i]:ends[i]]`."""

    def __init__(self, source: Source, block: bytes, first_line: int, dialect: Dialect = PLAIN) -> None:
        self.source, self.dialect, self.first_line = source, dialect, first_line
        self.data = b" " * PADDING + _without_remarks(block, dialect)
        self.text = text = np.frombuffer(self.data, np.uint8)
        self._newlines = np.flatnonzero(text == _NEWLINE)
        quoted = self._quoted() if b'"' in self.data else None
        row_ends = self._newlines if quoted is None else self._newlines[~quoted[self._newlines]]
        self.starts, self.ends = (
            self._between_delimiters(quoted) if dialect.delimiter else self._words(quoted)
        )

        after = np.searchsorted(self.starts, row_ends, "right")
        first = np.append(0, after[:-1])
        lines = first_line + np.append(0, np.searchsorted(self._newlines, row_ends[:-1]) + 1)
        if dialect.delimiter and (self.starts == self.ends).any():  # empty cells at a row's end do not count
            filled = np.maximum.accumulate(np.where(self.starts < self.ends, np.arange(len(self.starts)), -1))
            after = np.maximum(filled[after - 1] + 1, first)
        kept = np.flatnonzero(after > first)
        opening = self.starts[first[kept]]
        remark = np.isin(text[opening], list(dialect.comments)) | (
            (text[opening] == 47) & (text[opening + 1 - (text[opening] == _NEWLINE)] == 47)
        )
        self.comment_lines, kept = lines[kept[remark]], kept[~remark]
        self.first, self.widths, self.lines = first[kept], (after - first)[kept], lines[kept]
        if quoted is not None:
            wrapped = (
                (self.ends - self.starts > 1)
                & (text[self.starts] == _QUOTE)
                & (text[self.ends - 1] == _QUOTE)
            )
            self.starts, self.ends = self.starts + wrapped, self.ends - wrapped

    def __len__(self) -> int:
        return len(self.first)

    @property
    def line_count(self) -> int:
        return len(self._newlines)

    def raw(self, fields: Vector) -> list[bytes]:
        return list(
            map(self.data.__getitem__, map(slice, self.starts[fields].tolist(), self.ends[fields].tolist()))
        )

    def column(self, column: int) -> tuple[Vector, Vector]:
        """A field for each row, and whether the row really has something in this column."""
        which = self.first + np.minimum(column, self.widths - 1)
        return which, (self.widths > column) & (self.starts[which] < self.ends[which])

    def row(self, row: int) -> list[str]:
        return decode_all(self.raw(np.arange(self.widths[row]) + self.first[row]))

    def from_column(self, column: Any, rows: Any = slice(None)) -> tuple[Vector, Vector]:
        """The fields of these rows from this column on, and for each the index of its row among them."""
        counts = np.maximum(self.widths[rows] - column, 0)
        owners = np.repeat(np.arange(len(counts)), counts)
        return (self.first[rows] + column - (np.cumsum(counts) - counts))[owners] + np.arange(
            len(owners)
        ), owners

    def error(self, field: Any, cause: str) -> InputError:
        """`cause` follows the field's own text."""
        shown = decode(self.data[self.starts[field] : self.ends[field]][:40])
        line = self.first_line + np.searchsorted(self._newlines, self.starts[field])
        return self.source.error(f"{shown!r} {cause}", line)

    def note_comments(self, lines: Vector | None = None) -> None:
        """For tables in which a row could begin with a comment's mark."""
        lines = self.comment_lines if lines is None else lines
        if len(lines):
            self.source.note(
                f"skipped line {lines[0]} as a comment; quote a name that begins with # or %", once="comment"
            )

    def require_widths(self, rows: Any, least: Any, most: Any, form: str) -> None:
        widths = self.widths[rows]
        if (bad := (widths < least) | (widths > most)).any():
            count = widths[bad.argmax()]
            found = f"{count} field{'s' if count > 1 else ''}"
            raise self.source.error(
                f"expected {form}, but the line has {found}", self.lines[rows][bad.argmax()]
            )

    def _quoted(self) -> Vector:
        """Which bytes are inside quotes. A lone quote within a field, as in 5" disk, is just a character."""
        marks = np.flatnonzero(self.text == _QUOTE)
        opens = np.isin(self.text[marks - 1], list(b'\n\t "' + self.dialect.delimiter))
        if len(marks) % 2 or not opens[::2].all():
            line = np.searchsorted(self._newlines, marks)
            lone = np.bincount(line)[line] % 2 == 1
            if (lone & opens).any():
                raise self.source.error(
                    "a quote is not closed", self.first_line + line[(lone & opens).argmax()]
                )
            marks = marks[~lone]
        toggles = np.zeros(len(self.text), bool)
        toggles[marks] = True
        return np.logical_xor.accumulate(toggles)

    def _words(self, quoted: Vector | None) -> tuple[Vector, Vector]:
        solid = self.text > _SPACE if quoted is None else (self.text > _SPACE) | quoted
        edges = np.flatnonzero(solid[1:] != solid[:-1]) + 1
        return edges[0::2], edges[1::2]

    def _between_delimiters(self, quoted: Vector | None) -> tuple[Vector, Vector]:
        parting = (self.text == self.dialect.delimiter[0]) | (self.text == _NEWLINE)
        ends = np.flatnonzero(parting if quoted is None else parting & ~quoted)
        starts = np.append(PADDING, ends[:-1] + 1)
        for edge, outside, step in ((starts, 0, 1), (ends, -1, -1)):
            padded = np.arange(len(ends))
            while len(
                padded := padded[
                    (self.text[edge[padded] + outside] <= _SPACE) & (starts[padded] < ends[padded])
                ]
            ):
                edge[padded] += step
        return starts, ends


def _without_remarks(block: bytes, dialect: Dialect) -> bytes:
    if dialect.delimiter == b"|" or b"(" in block:
        block = FRAME.sub(b"", block)
    if b'"' in block:  # a quote in a comment must not open anything
        return re.sub(rb"(?m)^[ \t]*([%s]|//).*" % re.escape(dialect.comments), rb"\1", block)
    if any(mark in block and (b" " + mark in block or b"\t" + mark in block) for mark in (b"#", b"%")):
        if (
            dialect.delimiter
        ):  # only a last cell that is a number ends there; `Gate # A` and `50 % done` do not
            parting = re.escape(dialect.delimiter)
            remark = rb" +(?:# [^\n]*|%% [^\n%s]*)$" % parting
            return re.sub(rb"(?m)(%s *[-+.\d][-+.,\deE]*)%s" % (parting, remark), rb"\1", block)
        return re.sub(rb"(?m)^([ \t]*[^\s#%].*?)[ \t]+[#%].*", rb"\1", block)
    return block


def decode(raw: bytes) -> str:
    try:
        text = raw.decode()
    except UnicodeDecodeError:
        text = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in raw)
    text = text.replace('""', '"').strip()
    return text if text.isascii() else unicodedata.normalize("NFC", text.strip("\ufeff\u200b"))


def decode_all(cells: list[bytes]) -> list[str]:
    joined = b"\0".join(cells)  # text never holds this byte
    if cells and joined.isascii():
        return list(map(str.strip, joined.decode().replace('""', '"').split("\0")))
    return list(map(decode, cells))


def split_lines(block: bytes) -> Iterator[bytes]:
    """A block in smaller ones, none of which ends inside quotes."""
    begin = 0
    while begin < len(block):
        end = block.find(b"\n", begin + _GENERAL_BLOCK_BYTES) + 1 or len(block)
        if block.count(b'"', begin, end) % 2:
            end = len(block)
        yield block[begin:end]
        begin = end


def read_fields(source: Source, skip: int = 0, dialect: Dialect = PLAIN) -> Iterator[Fields]:
    line = skip + 1
    for block in source.blocks(skip):
        for part in split_lines(block):
            yield (fields := Fields(source, part, line, dialect))
            line += fields.line_count


def head_fields(source: Source, dialect: Dialect = PLAIN) -> Fields:
    head = b"\n".join(source.head) + b"\n"
    if head.count(b'"') % 2 and len(head) >= 1 << 16:  # the head may end inside a quoted cell
        head = head[: head.rfind(b"\n", 0, head.rfind(b'"')) + 1] or head
    return Fields(source, head, 1, dialect)
