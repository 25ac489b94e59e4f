"""A table whose columns are in memory: a data frame, a Parquet file, or the edges of a graph format."""

import datetime
import itertools
import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from tpr.core.arrays import EXACT_IN_FLOAT, INT64_MAX, Vector, as_objects, in_seconds, numbered, read_only
from tpr.core.errors import InputError
from tpr.core.graph import Graph
from tpr.formats import numbers
from tpr.formats.arcs import assemble, claim
from tpr.formats.fields import Dialect, read_fields
from tpr.formats.names import as_labels
from tpr.formats.options import Options
from tpr.formats.source import Origin, Source
from tpr.formats.tables.numbering import with_distinct_ids
from tpr.formats.tables.table import (
    IF_NO_EDGE,
    LACKS_END,
    SAMPLED_ROWS,
    Coded,
    EdgeColumns,
    GapError,
    LacksEndError,
    Row,
    Table,
    filled,
)


class Column(NamedTuple):
    values: Vector  # only those that are given, so that no gap turns integers into floats
    given: Vector

    @classmethod
    def of(cls, cells: Sequence[Any] | Vector) -> "Column":
        """None, NaN and "" are gaps."""
        values = cells if isinstance(cells, np.ndarray) else as_objects(cells)
        if values.dtype.kind == "U" or (values.dtype.kind == "O" and set(map(type, values)) <= {str}):
            given = values != ""
        elif values.dtype.kind == "O":
            given = np.fromiter(map(_is_given, values.tolist()), bool, len(values))
        else:
            given = values == values
        return cls(values if given.all() else values[given], given)

    def among(self, given: Any) -> "Column":
        """The whole column, if this is the part of it that lies in these rows."""
        whole = np.array(given, bool)
        whole[np.flatnonzero(whole)] = self.given
        return Column(self.values, whole)

    def texts(self) -> list[str]:
        texts = np.full(len(self.given), "", object)
        is_time = self.values.dtype.kind in "mM"
        values = self.values.astype(f"{self.values.dtype.kind}8[us]") if is_time else self.values
        texts[self.given] = as_objects(list(map(text_of, values.tolist())))
        return list(texts)


def _is_given(cell: Any) -> bool:
    if isinstance(cell, (str, bytes)):
        return bool(cell)
    return cell is not None and not (isinstance(cell, float) and math.isnan(cell))


def _as_integers(values: Vector) -> Vector:
    """Ids of any type as int64, if that holds them exactly."""
    kind = values.dtype.kind
    if kind == "f":
        fits = ((values == np.floor(values)) & (np.abs(values) <= EXACT_IN_FLOAT)).all()
    else:
        are_whole = kind == "u" or (kind == "O" and set(map(type, values)) <= {int})
        fits = are_whole and values.min(initial=0) >= -INT64_MAX and values.max(initial=0) <= INT64_MAX
    return values.astype(np.int64) if fits else values


def text_of(cell: Any) -> str:
    """A cell as a text table would hold it."""
    if isinstance(cell, str):
        return cell.strip()
    if isinstance(cell, bytes):
        return cell.decode(errors="replace")
    if isinstance(cell, float) and cell.is_integer() and abs(cell) <= INT64_MAX:
        return str(int(cell))
    if isinstance(cell, (list, tuple, set, np.ndarray)):
        return ";".join(map(text_of, cell))
    if isinstance(cell, datetime.timedelta):
        days = cell / datetime.timedelta(days=1)
        return f"{text_of(days)} edays" if days.is_integer() else f"{text_of(cell.total_seconds() / 60)} emin"
    return "" if cell is None else str(cell)


class MemoryTable(Table):
    noun = ""  # for a row, if not the usual one

    def __init__(
        self,
        origin: Origin,
        header: Row,
        rows: int,
        load: Callable[[int, int], Column],
        *,
        keyed: bool = False,
        textual: bool = False,
        vertices: Sequence[Any] = (),
    ) -> None:
        """`load(column, rows)` gives a column's first rows. In a `textual` table the id "7" is the number 7.

        The `vertices` come first, also those without an edge.
        """
        claim(origin, 0, rows, None)
        self.rows, self.keyed, self._textual, self._vertices = rows, keyed, textual, vertices
        self._load = cache(load)
        columns = [self._load(column, min(rows, SAMPLED_ROWS)).texts() for column in range(len(header))]
        super().__init__(origin, header, list(map(list, zip(*columns, strict=True))), rows <= SAMPLED_ROWS)

    def column(self, column: int) -> Column:
        return self._load(column, self.rows)

    def cells(self, column: int) -> list[str]:
        cells = super().cells(column)
        if cells or self.complete:
            return cells
        values = self.column(column).values[:SAMPLED_ROWS]  # an attribute that only later edges have
        return Column(values, np.ones(len(values), bool)).texts()

    def texts(self, columns: list[int]) -> list[list[str]]:
        return [self.column(column).texts() for column in columns]

    def error(self, cause: str, row: int) -> InputError:
        return self.origin.error(f"{self.noun or ('edge' if self.keyed else 'row')} {row + 1}: {cause}")

    def edges(self, columns: EdgeColumns, options: Options) -> tuple[Graph, Coded | None]:
        tails, heads = (self._ends(column, options.names) for column in columns[:2])
        if tails.dtype.kind == heads.dtype.kind == "i" and not self._vertices:
            graph = with_distinct_ids(numbers.compact(tails), numbers.compact(heads), None)
        else:
            graph = self._named(tails, heads, options.names)
        if columns.weight is not None:
            graph = graph.with_weights(self._weights(columns.weight, columns, options))
        if columns.direction is None:
            return graph, None
        return graph, Coded(*numbered(self.column(columns.direction).texts()))

    def _ends(self, column: int, as_text: bool) -> Vector:
        values, given = cells = self.column(column)
        if not given.all():
            cause = f"{self.quote(column)} {LACKS_END}{'' if self.keyed else IF_NO_EDGE}"
            raise LacksEndError(self.error(cause, int(given.argmin())))
        return as_objects(cells.texts()) if as_text or values.dtype.kind in "mM" else _as_integers(values)

    def _named(self, tails: Vector, heads: Vector, as_text: bool) -> Graph:
        ends = itertools.chain.from_iterable(zip(tails.tolist(), heads.tolist(), strict=True))
        try:
            ids, names = numbered(ends, map(text_of, self._vertices) if as_text else self._vertices)
        except TypeError:
            raise self.origin.error("an edge's end is a list or a mapping, and no vertex's name") from None
        labels = as_labels(names) if self._textual and not as_text else read_only(as_objects(names))
        return assemble(len(names), ids[0::2].copy(), ids[1::2].copy(), None, labels=labels)

    def _weights(self, column: int, columns: EdgeColumns, options: Options) -> Vector:
        missing = columns.missing
        values, given = self.numbers_of(column, options), self.column(column).given
        if given.all():
            return values
        row = int(given.argmin())
        if missing is None:
            raise GapError(self.error(columns.gap, row))
        self.origin.note(f"not every edge has a {self.names[column]!r}; a missing one is {missing}")
        return filled(values, given, missing)

    def numbers_of(self, column: int, options: Options) -> Vector:
        """Of the cells that are given."""
        values = self.column(column).values
        if values.dtype.kind in "biuf":
            return values.astype(np.int32) if values.dtype.kind == "b" else values
        if values.dtype.kind == "m":
            self.origin.note(f"took the times in {self.quote(column)} in seconds", once="seconds")
            return in_seconds(values)
        texts, comma = Column(values, np.ones(len(values), bool)).texts(), options.decimal == ","
        try:
            return parse_lines("\n".join([*texts, ""]).encode(errors="replace"), len(texts), comma)
        except InputError as error:
            if all(numbers.parse(text, comma) is not None for text in texts):
                raise self.origin.error(
                    f"{self.quote(column)} holds an integer that does not fit 64 bits"
                ) from None
            raise numbers.NotPlainError(error) from None

    def indents(self, column: int) -> list[int]:
        values, given = self.column(column)
        return [len(each) - len(each.lstrip()) for each in map(str, values)] if given.all() else []


def parse_lines(block: bytes, count: int, decimal_comma: bool = False) -> Vector:
    """A number on each line. It goes through the reader of text, so that it means the same everywhere."""
    source, pieces = Source.of_text(Origin(""), block), []
    for fields in read_fields(source, 0, Dialect(decimal_comma=decimal_comma)):
        fields.require_widths(slice(None), 1, 1, "a number")
        pieces.append(numbers.compact(numbers.weights(fields, fields.first)))
    if len(values := numbers.join(pieces)) != count:
        raise source.error("a cell holds no number")
    return values
