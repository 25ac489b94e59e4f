"""A table in a text file. Its rows are read block by block, and only the columns that are needed."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from tpr.core.errors import InputError
from tpr.formats.fields import PADDING, Dialect, Fields, decode_all, head_fields, read_fields
from tpr.formats.options import Options
from tpr.formats.source import HEAD_BYTES, Source
from tpr.formats.tables.dialects import sniff
from tpr.formats.tables.headings import find_headings, usual_width
from tpr.formats.tables.table import SAMPLED_ROWS, Row, Table
from tpr.kernels.runtime.forking import cached_property

_MOST_CELLS = 20_000
MOST_FIELDS = 5_000_000


class Head:
    """The first rows of a text, before anything is known of their meaning."""

    def __init__(self, source: Source, options: Options, dialect: Dialect | None = None) -> None:
        if any(
            len(line) > MOST_FIELDS and max(map(line.count, b",;|\t ")) > MOST_FIELDS for line in source.head
        ):
            raise source.error(f"a row has more fields than the limit of {MOST_FIELDS:,}")
        self.source, self.dialect = source, dialect or sniff(source, options)
        self.fields = head_fields(source, self.dialect)
        if not len(self.fields):
            raise source.error("the file holds only comments and empty rows")
        self.is_whole = sum(map(len, source.head)) < HEAD_BYTES

    @cached_property
    def rows(self) -> list[Row]:
        affordable = int(np.searchsorted(np.cumsum(self.fields.widths), _MOST_CELLS))
        widths = self.fields.widths[: min(max(affordable, 12), SAMPLED_ROWS)]
        cells = decode_all(self.fields.raw(self.fields.from_column(0, slice(len(widths)))[0]))
        return [cells[end - width : end] for end, width in zip(np.cumsum(widths), widths, strict=True)]


class TextRows(Table):
    """`text_edges.TextTable` also reads them as arcs."""

    def __init__(
        self,
        head: Head,
        options: Options,
        header: Row | None = None,
        start: tuple[int, Row | None] | None = None,
    ) -> None:
        """`header` is for a text that has none of its own. `start` is the first row, and the header above."""
        self.source, self.dialect, fields = head.source, head.dialect, head.fields
        if all(len(row) < 2 for row in head.rows):
            raise self.source.error(
                "expected at least two fields on a line, for an edge's ends", fields.lines[0]
            )
        headings: Any = find_headings(fields, head.rows, options) if start is None else (*start, [], 0)
        first, found, self.counts, self.counts_line = headings
        body = head.rows[first:]
        super().__init__(
            self.source, header or found or None, body, head.is_whole and len(head.rows) == len(fields)
        )
        self.decimal_comma = self.dialect.decimal_comma
        self.skipped_header = bool(first) and not self.counts
        self.first_line = int(fields.lines[first] if body else fields.lines[-1] + 1)
        self.usual_width = usual_width(body or head.rows)
        if first and self.dialect.delimiter:  # no block holds the lines between the header and the first row
            lines = fields.comment_lines
            fields.note_comments(lines[(lines > fields.lines[first - 1]) & (lines < self.first_line)])

    def blocks(self) -> Iterator[Fields]:
        return read_fields(self.source, self.first_line - 1, self.dialect)

    def texts(self, columns: list[int]) -> list[list[str]]:
        return self._spans(columns, lambda fields, which: which)

    def rest_of_rows(self, column: int) -> list[str]:
        return self._spans([column], lambda fields, _: fields.first + fields.widths - 1)[0]

    def _spans(self, columns: list[int], last: Callable[[Fields, np.ndarray], np.ndarray]) -> list[list[str]]:
        """For each column, the text from its cell to the `last` one."""
        texts: list[list[str]] = [[] for _ in columns]
        for fields in self.blocks():
            fields.note_comments()
            for text, column in zip(texts, columns, strict=True):
                which, _ = fields.column(column)
                starts = fields.starts[which]
                ends = np.where(fields.widths > column, fields.ends[last(fields, which)], starts)
                text += decode_all(
                    list(map(fields.data.__getitem__, map(slice, starts.tolist(), ends.tolist())))
                )
        return texts

    def indents(self, column: int) -> list[int]:
        found: list[int] = []
        for fields in self.blocks() if self.dialect.delimiter else ():
            for start in fields.starts[fields.column(column)[0]].tolist():
                before, after = fields.data[max(PADDING, start - 40) : start], fields.data[start : start + 40]
                found.append(len(before) - len(before.rstrip(b" ")) + len(after) - len(after.lstrip(b" ")))
        return found

    def require_width(self) -> None:
        for fields in self.blocks():
            most = len(self.header or self.names)
            fields.require_widths(slice(None), 1, most, f"at most {most} fields; a list needs quotes")

    def error(self, cause: str, row: int) -> InputError:
        for fields in self.blocks():
            if row < len(fields):
                return self.source.error(cause, fields.lines[row])
            row -= len(fields)
        return self.source.error(cause)
