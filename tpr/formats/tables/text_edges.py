"""Reads the rows of a text table as arcs. The vertices are the distinct ids, unless a line counts them."""

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.graph import Graph
from tpr.core.messages import Option
from tpr.formats import numbers
from tpr.formats.arcs import ArcCollector, Layout, assemble, claim
from tpr.formats.fields import Fields, decode
from tpr.formats.names import NameTable, as_labels
from tpr.formats.options import Options
from tpr.formats.tables import declared
from tpr.formats.tables.numbering import numbered_graph
from tpr.formats.tables.table import (
    IF_NO_EDGE,
    LACKS_END,
    Coded,
    EdgeColumns,
    GapError,
    LacksEndError,
    filled,
)
from tpr.formats.tables.text import TextRows
from tpr.formats.tables.vocabulary import is_total

_EMPTY_END = f"an end {LACKS_END}{IF_NO_EDGE}"


class _NotNumberedError(Exception):
    """The ids turned out not to be plain numbers."""


class _PaddedError(Exception):
    """An id begins with 0, so the length of every other matters."""


class TextTable(TextRows):
    def edges(self, columns: EdgeColumns, options: Options) -> tuple[Graph, Coded | None]:
        return _read_edge_rows(self, columns, options)


def _read_edge_rows(table: TextRows, columns: EdgeColumns, options: Options) -> tuple[Graph, Coded | None]:
    if table.counts:
        claim(table.source, table.counts[0], table.counts[-1], table.counts_line)
    ids = [cell for end in columns[:2] for cell in table.cells(end)]
    words = sum(
        value is None or isinstance(value, float) for end in columns[:2] for value in table.numbers_in(end)
    )
    verbatim = options.names or _quotes_its_names(table, columns)
    table.is_verbatim = verbatim
    named = verbatim or not _is_stray(words, len(ids))
    padded = [len(cell) for cell in ids if cell[0] == "0" and cell.isdigit() and cell != "0"]
    rows = None
    if not named and max(padded, default=0) <= min(map(len, ids), default=0):
        try:
            try:
                rows = _Rows(table, columns, options, None, is_quick=not padded)
            except _PaddedError:
                rows = _Rows(table, columns, options, None)
            graph = numbered_graph(table, *rows.arcs.arrays(), options)
        except _NotNumberedError:
            rows = None
    if rows is None:
        rows = _Rows(table, columns, options, NameTable(table.source))
        graph = _named_graph(rows, named, verbatim)
    return declared.checked(graph, table, options), rows.directions()


def _is_stray(words: int, ids: int) -> bool:
    """Whether so few ids are words that they are more likely mistakes than names."""
    return words <= max(1, ids // 50)


def _quotes_its_names(table: TextRows, columns: EdgeColumns) -> bool:
    """Quoted ids under a header without quotes are text, as tpr writes names that look like numbers."""
    lines = table.source.head[table.first_line - 2 : table.first_line] if table.header else []
    return len(lines) == 2 and b'"' not in lines[0] and lines[1][:1] == b'"' and columns.tail == 0


class _Rows:
    """One pass over the file, by the tokenizer kernel where the rows are regular enough for it."""

    def __init__(
        self,
        table: TextRows,
        columns: EdgeColumns,
        options: Options,
        names: NameTable | None,
        is_quick: bool = False,
    ) -> None:
        self.table, self.columns, self.options, self.names = table, columns, options, names
        self.arcs = ArcCollector(table.source)
        self._marks = NameTable(table.source)
        self._codes: list[Vector] = []
        self._longest_padded, self._shortest, self._is_quick = 0, 99, is_quick
        width, weighted = table.usual_width, columns.weight is not None
        regular = (
            is_quick and columns[:2] == (0, 1) and columns.weight in (None, 2) and columns.direction is None
        )
        fast = Layout(table.dialect, b"", weighted, width - 2 - weighted, signed=options.signed)
        self.arcs.read(
            table.first_line - 1, fast if regular and fast.extra >= 0 else None, table.dialect, self._add
        )
        if len(table.counts) == 2:
            self.arcs.require_count(table.counts[1], "edges", table.counts_line)

    def directions(self) -> Coded | None:
        if self.columns.direction is None:
            return None
        values, value_of = self._marks.finish()
        return Coded(value_of[numbers.join(self._codes)], values.tolist())

    def _add(self, fields: Fields) -> None:
        table, columns = self.table, self.columns
        least, most = self._widths()
        if table.header and table.dialect.delimiter and (fields.widths < least).any():
            raise LacksEndError(
                table.source.error(_EMPTY_END, fields.lines[(fields.widths < least).argmax()])
            )
        expected = f"{table.usual_width} fields, as on the other lines"
        if table.header and table.dialect.delimiter:
            expected = f"at most {most} fields (a cell such as 1,200 needs quotes)"
        elif least > table.usual_width:
            expected = f"at least {least} fields"
        fields.require_widths(slice(None), least, most, expected)
        if 0 not in columns[:2] and len(fields) and is_total(fields.row(len(fields) - 1)[0]):
            raise fields.error(fields.first[-1], "begins a row of sums, which is no edge: delete the row")
        ends = (fields.first[:, None] + columns[:2]).ravel()
        lengths = fields.ends[ends] - fields.starts[ends]
        if not lengths.all():
            raise LacksEndError(table.source.error(_EMPTY_END, fields.lines[lengths.argmin() // 2]))
        ids = (
            self._integers(fields, ends, lengths)
            if self.names is None
            else self.names.number(fields.raw(ends))
        )
        if self.names is not None or table.dialect.delimiter:
            fields.note_comments()
        self.arcs.add(
            ids[0::2], ids[1::2], None if columns.weight is None else self._weights(fields, columns.weight)
        )
        if columns.direction is not None and len(fields):
            self._codes.append(numbers.compact(self._marks.number_column(fields, columns.direction)))

    def _widths(self) -> tuple[int, int]:
        table, needed = self.table, max(self.columns[:2]) + 1
        width = table.usual_width
        if table.header and table.dialect.delimiter:
            return needed, max(len(table.header), width)
        # Uneven lines could be adjacency lists; only a weight may be missing.
        if width > 3:
            return max(needed, 3 if table.dialect.delimiter else width), width
        return needed, 2 if self.columns.weight is None and width == 2 and not self.options.unweighted else 3

    def _integers(self, fields: Fields, ends: Vector, lengths: Vector) -> Vector:
        ids, whole = numbers.try_integers(fields, ends)
        # 007 and 7 may both be there once a padded id is longer than some other.
        padded = lengths[fields.text[fields.starts[ends]] == ord("0")]
        self._longest_padded = max(self._longest_padded, padded.max(initial=0))
        if self._is_quick and self._longest_padded > 1:
            raise _PaddedError
        self._shortest = min(self._shortest, lengths.min(initial=99))
        if not whole.all() or self._longest_padded > self._shortest:
            raise _NotNumberedError
        return ids

    def _weights(self, fields: Fields, column: int) -> Vector:
        which, given = fields.column(column)
        values = numbers.weights(fields, which[given], signed=self.options.signed)
        if given.all():
            return values
        line = fields.lines[given.argmin()]
        if self.columns.missing is None:
            raise GapError(fields.source.error(self.columns.gap, line))
        return filled(values, given, self.columns.missing)


def _named_graph(rows: _Rows, named: bool, verbatim: bool) -> Graph:
    table, source = rows.table, rows.table.source
    assert rows.names is not None
    tails, heads, weights = rows.arcs.arrays()
    names, vertex_of = rows.names.finish()
    tails, heads = vertex_of[tails], vertex_of[heads]
    uses = np.bincount(np.concatenate([tails, heads]))
    if table.header and not verbatim:
        _refuse_second_header(rows, names, tails, heads, uses)
    if not verbatim and " # " in "\n".join(names):
        cut = {name.partition(" # ")[0]: name for name in names if " # " in name}
        if doubtful := [cut[name] for name in names if name in cut]:
            raise source.error(
                f"{doubtful[0]!r} may end in a remark: delete that, or use {Option('names', True)}"
            )
    if not named:
        values = list(map(numbers.parse, names))
        is_word = np.array([not isinstance(value, int) or abs(value) >= 2**63 for value in values], bool)
        padded = {
            value for name, value in zip(names, values, strict=True) if name.isdigit() and name != str(value)
        }
        if sum(value in padded for value in values) > len(padded):
            source.note("ids that differ only in leading zeros, as 007 and 7 do, were kept apart")
        elif not is_word.any():
            ids = np.array(values, np.int64)
            return numbered_graph(table, ids[tails], ids[heads], weights, rows.options)
        elif len(tails) > 1 and _is_stray(int(uses[is_word].sum()), 2 * len(tails)):
            _refuse_word(table, rows.columns)
    unsure = table.header is None and rows.options.header is None and not table.skipped_header
    if unsure and len(tails) > 1 and uses[[tails[0], heads[0]]].max() == 1:
        source.note(
            f"took line {table.first_line} for an edge; if it is a header, use {Option('header', True)}"
        )
    if table.counts and len(names) != table.counts[0] != len(tails):
        source.note(
            f"line {table.counts_line} counts {table.counts[0]:,} vertices, but {len(names):,} are named"
        )
    labels = as_labels(names) if verbatim and not rows.options.names else names
    return assemble(len(names), tails, heads, weights, labels=labels)


def _refuse_second_header(rows: _Rows, names: Vector, tails: Vector, heads: Vector, uses: Vector) -> None:
    """Files that were joined have one each, which would be an edge that touches no other."""
    ends = [np.flatnonzero(names == rows.table.names[column]) for column in rows.columns[:2]]
    if rows.columns.weight is not None or not all(map(len, ends)):
        return
    again = np.flatnonzero((tails == ends[0][0]) & (heads == ends[1][0]))
    if len(tails) > len(again) == uses[ends[0][0]] == uses[ends[1][0]]:
        raise rows.table.error(
            f"this line repeats the header: delete it, or use {Option('names', True)} if it is an edge",
            int(again[0]),
        )


def _refuse_word(table: TextRows, columns: EdgeColumns) -> None:
    for fields in table.blocks():
        ends = (fields.first[:, None] + columns[:2]).ravel()
        for field in ends[~numbers.try_integers(fields, ends)[1]]:
            if not isinstance(numbers.parse(decode(fields.raw(np.array([field]))[0])), int):
                raise fields.error(
                    field,
                    f"stands among numbered vertices; if it is a vertex's name, use {Option('names', True)}; "
                    f"for a pivot table, {Option('format', 'matrix')}",
                )
