"""A table in a text file. Plain numbers are read block by block; anything else as cells of text."""

import contextlib
import itertools
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.errors import InputError
from tpr.formats import numbers
from tpr.formats.arcs import ArcCollector, Layout, is_worth_a_kernel
from tpr.formats.fields import Dialect, Fields, in_parts
from tpr.formats.options import Options
from tpr.formats.source import HEAD_BYTES, Source
from tpr.formats.tables.cells import columns_of, numbered_rows, require_few_fields
from tpr.formats.tables.columns import Column, cleaned
from tpr.formats.tables.dialects import sniff
from tpr.formats.tables.headings import Head, find_headings
from tpr.formats.tables.table import SAMPLED_CELLS, SAMPLED_ROWS, Row, Table
from tpr.kernels.runtime.forking import cached_property

LIKE_A_COMMENT = "this row begins like a comment: put its name in quotes, or delete it"
_NARROW = 16  # columns, each of which gets a type of its own


class _NotPlainError(Exception):
    """Some row is not as the first ones are."""


def head_of(source: Source, options: Options, dialect: Dialect | None = None) -> Head:
    require_few_fields(source, source.head)
    dialect, is_whole = dialect or sniff(source, options), sum(map(len, source.head)) < HEAD_BYTES
    comments = sum(1 for _ in itertools.takewhile(lambda line: line.strip()[:1] in b"#%", source.head))
    text = b"\n".join([*source.head[: (most := comments + 5 * SAMPLED_ROWS)], b""])
    head, cells = Head(source, dialect, [], [], is_whole and len(source.head) <= most), 0
    for line, row in numbered_rows(text.replace(b"\r", b""), dialect):
        if len(head.rows) >= (SAMPLED_ROWS if cells < SAMPLED_CELLS else 12):
            return head._replace(is_whole=False)
        if row[-1].endswith("\n") and head.is_whole:
            raise source.error("a quote is not closed", line)
        row, cells = cleaned(row), cells + len(row)
        head.rows.append(row[: max(itertools.compress(itertools.count(1), row), default=1)])
        head.lines.append(line)
    if not head.rows:
        raise source.error("the file holds only comments and empty rows")
    return head


class TextTable(Table):
    is_text = True

    def __init__(self, head: Head, options: Options, headings: tuple[int, Row | None] | None = None) -> None:
        """`headings` are the first row of the body, and the header above it, if the caller knows them."""
        self.source, self.dialect = head.source, head.dialect
        start, header, self.counts = (*headings, []) if headings else find_headings(head, options)
        self.first_line = [*head.lines, head.lines[-1] + 1][start]
        self.counts_line = head.lines[start - 1 - (len(self.counts) == 2 and len(head.rows[start - 1]) == 1)]
        self._skip, self.above = self.first_line - 1, head.rows[:start]
        self._header_line = head.lines[start - 1] if header and start else self._skip
        self._plain: dict[int, Vector | None] = {}
        traits = {"sample": head.rows[start:], "complete": head.is_whole, "point": options.decimal}
        super().__init__(self.source, header, None, **traits)
        self.is_spaced = not self.dialect.delimiter
        self.decimal_comma, self.is_at_hand = self.dialect.decimal_comma, not is_worth_a_kernel(self.source)
        # Quoted ids under a header without quotes are text, as tpr writes them.
        lines = self.source.head[self.first_line - 2 : self.first_line] if header else []
        self.is_verbatim = len(lines) == 2 and b'"' not in lines[0] and lines[1][:1] == b'"'

    @cached_property
    def _columns(self) -> list[Column]:
        above, mark, self.is_at_hand = self._header_line, re.escape(self.dialect.delimiter), True
        text = self.source.whole(above)
        if mark and any(each in text for each in self.dialect.comments):
            pattern = rb"(?m)^[%s](?:[^\n%s]*%s){%d}" % (self.dialect.comments, mark, mark, self.width - 1)
            if found := re.search(pattern, text):
                self.commented_row = line = above + 1 + text.count(b"\n", 0, found.start())
                if len(self.sample) <= (self.header is None):
                    raise self.source.error(LIKE_A_COMMENT, line)
                self.source.note(f"skipped line {line} as a comment; quote a name that begins with # or %")
        return columns_of(self.source, text, above, self.dialect, self.width)

    def column(self, column: int) -> Column:
        return self._columns[column]

    def rest(self) -> Vector | None:
        extra = self._columns[self.width :] if "_columns" in vars(self) else []
        rest = [each.texts() for each in extra if any(each.spelled()[1])]
        return np.array(list(map("\t".join, zip(*rest, strict=True))), object) if rest else None

    def error(self, cause: str, row: Any) -> InputError:
        body = self.source.whole(self._skip)
        line, _ = next(itertools.islice(numbered_rows(body, self.dialect), row, None), (1, None))
        return self.source.error(cause, self._skip + line)

    def numbers(self, column: int) -> Vector | None:
        if column not in self._plain and self._is_plain(column):
            firsts = range(2 + self._is_plain(2))
            is_regular = column in firsts and all(self._is_plain(c) and self.is_whole(c) for c in (0, 1))
            wanted = (
                firsts if is_regular else [c for c in range(min(self.width, _NARROW)) if self._is_plain(c)]
            )
            wanted = [c for c in {*wanted, column} if c not in self._plain]
            self._plain |= dict.fromkeys(wanted)
            with contextlib.suppress(InputError, _NotPlainError):
                read = self._first_columns(len(firsts)) if is_regular else self._any_columns(wanted)
                self._plain |= dict(zip(firsts if is_regular else wanted, read, strict=False))
        return self._plain.get(column)

    def grid(self, columns: Sequence[int], gaps: frozenset[str]) -> tuple[Vector, Vector, str | None]:
        if len(columns) == self.width and self._is_plain(0):
            with contextlib.suppress(InputError, _NotPlainError):
                values = self._any_columns([np.arange(self.width)])[0].reshape(-1, self.width)
                return values, np.broadcast_to(True, values.shape), None
        return super().grid(columns, gaps)

    def _is_plain(self, column: int) -> bool:
        if column >= self.width or "_columns" in vars(self) or not self.sample:
            return False
        return len(self.cells(column)) == len(self.sample) and None not in self.numbers_in(column)

    def _first_columns(self, count: int) -> Sequence[Vector | None]:
        arcs, delimiter = ArcCollector(self.source), ord(self.dialect.delimiter or b"\0")
        layout = Layout(0, delimiter, ord(".,"[self.decimal_comma]), count > 2, self.width - count)
        arcs.read(self._skip, layout, lambda block, _: arcs.add(*self._parse(block, range(count))))
        return arcs.arrays()[:count]

    def _any_columns(self, columns: Sequence[int | Vector]) -> list[Vector]:
        parts = itertools.chain.from_iterable(map(in_parts, self.source.blocks(self._skip)))
        pieces = [list(map(numbers.compact, self._parse(part, columns))) for part in parts]
        return [numbers.join(list(each)) for each in zip(*pieces, strict=True)]

    def _parse(self, block: bytes, columns: Sequence[int | Vector]) -> list[Vector]:
        mark, letters = self.dialect.delimiter, np.frombuffer(block, np.uint8)
        spaced = block.translate(numbers.WITH_POINTS) if self.decimal_comma else block
        fields = Fields(self.source, spaced.translate(bytes.maketrans(mark, b" ")) if mark else spaced, 1)
        if (fields.widths != self.width).any() or (mark and len(fields.comment_lines)) or b'"' in block:
            raise _NotPlainError
        if b"\r" in block and ((letters[:-1] == ord("\r")) & (letters[1:] != ord("\n"))).any():
            raise _NotPlainError  # it ends a line
        if mark:  # one of them stands between any two fields of a row
            marks = np.flatnonzero(letters == mark[0]) + len(fields.data) - len(block)
            starts = fields.starts.reshape(-1, self.width)
            if len(marks) != starts[:, 1:].size:
                raise _NotPlainError
            between = marks.reshape(starts[:, 1:].shape)
            if (between < starts[:, :-1]).any() or (between > starts[:, 1:]).any():
                raise _NotPlainError
        wanted = [(fields.first[:, None] + each).ravel() for each in columns]
        for starts in (fields.starts[each] for each in wanted):  # 007 may be a name
            if (fields.text[starts[fields.text[starts] == ord("0")] + 1] - np.uint8(ord("0")) < 10).any():
                raise _NotPlainError
        return [numbers.weights(fields, each) for each in wanted]
