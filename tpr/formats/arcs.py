"""Collects the arcs of a text file block by block: by the tokenizer kernel where it can, else in numpy."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tpr.core.arrays import INT64_MAX, Vector, as_weights, read_only
from tpr.core.errors import InputError
from tpr.core.graph import Graph
from tpr.formats import numbers
from tpr.formats.fields import PLAIN, Dialect, Fields, split_lines
from tpr.formats.limits import check_claim
from tpr.formats.source import Origin, Source
from tpr.formats.tokenized import block_parser, is_worth_a_kernel

_CHECK_EVERY_ARCS = 1 << 22
_PATIENCE = 4  # blocks in a row that the kernel may give up on


@dataclass(frozen=True)
class Layout:
    """The regular line of a file: `[tag] tail head [weight] [extra fields]`."""

    dialect: Dialect = PLAIN
    tag: bytes = b""
    weighted: bool = True
    extra: int = 0
    least_id: int = 0
    greatest_id: int = INT64_MAX
    signed: bool = True


class ArcCollector:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.count = self.last_line = 0
        self._columns: tuple[list[Vector], ...] = ([], [], [])
        self._next_check = _CHECK_EVERY_ARCS

    def add(self, tails: Vector, heads: Vector, weights: Vector | None) -> None:
        for column, values in zip(self._columns, (tails, heads, weights), strict=True):
            if values is not None:
                column.append(numbers.compact(values))
        self.count += len(tails)
        if self.count > self._next_check:
            self._next_check += _CHECK_EVERY_ARCS
            claim(self.source, 0, self.count, None)

    def add_rows(self, fields: Fields, rows: Any, layout: Layout) -> None:
        """Rows that are known to be as wide as the layout needs."""
        first = fields.first[rows] + len(layout.tag)
        tails, heads = (
            numbers.integers(fields, first + end, "a vertex", layout.least_id, layout.greatest_id)
            for end in (0, 1)
        )
        self.add(
            tails,
            heads,
            numbers.weights(fields, first + 2, signed=layout.signed) if layout.weighted else None,
        )

    def read(
        self, skip: int, layout: Layout | None, dialect: Dialect, general: Callable[[Fields], None]
    ) -> None:
        """Read on from line `skip`. `general` takes the blocks that are not all regular lines."""
        size = self.source.size * (4 if self.source.packer else 1)
        parse = _kernel_parser(layout, self.source) if layout and is_worth_a_kernel(size) else None
        self.last_line, misses = skip, 0
        for block in self.source.blocks(skip):
            parsed = parse(block) if parse and misses < _PATIENCE else None
            misses = 0 if parsed else (misses + 1) % (4 * _PATIENCE)
            if parsed and layout:
                for tails, heads, weights in parsed[0]:
                    self.add(tails, heads, weights if layout.weighted else None)
                self.last_line += parsed[1]
                continue
            for part in split_lines(block):
                general(fields := Fields(self.source, part, self.last_line + 1, dialect))
                self.last_line += fields.line_count

    def require_count(self, declared: int, what: str, line: int) -> None:
        if self.count != declared:
            advice = "; it may be cut short" if self.count < declared else ""
            raise self.source.error(
                f"this line declares {declared:,} {what}, but the file has {self.count:,}{advice}", line
            )

    def arrays(self) -> tuple[Vector, Vector, Vector | None]:
        tails, heads, weights = self._columns
        return numbers.join(tails), numbers.join(heads), numbers.join(weights) if weights else None

    def graph(self, n: int, first_id: int, **hints: Any) -> Graph:
        """For ids that have been checked to run from `first_id`."""
        return assemble(n, *self.arrays(), first_id=first_id, **hints)


def assemble(
    n: int, tails: Vector, heads: Vector, weights: Vector | None, first_id: int = 0, **hints: Any
) -> Graph:
    """Takes the arrays over, rather than copying them."""
    if first_id:
        tails -= first_id
        heads -= first_id
    tails, heads = (read_only(each.astype(np.int32, copy=False)) for each in (tails, heads))
    graph = Graph(n, tails, heads, first_id=first_id, **hints)
    if weights is not None and weights.dtype == np.int32 and len(weights):
        return replace(graph, weights=read_only(weights))
    return graph if weights is None else graph.with_weights(weights)


def with_durations(graph: Graph, durations: Vector) -> Graph:
    return replace(graph, task="critical-path").with_columns(
        durations=read_only(as_weights(durations, "durations")[0])
    )


def claim(source: Origin, vertices: int, arcs: int, line: int | None) -> None:
    try:
        check_claim(vertices, arcs)
    except InputError as error:
        raise source.error(error.cause, line) from None


def _kernel_parser(layout: Layout, source: Source) -> Callable[[bytes], Any] | None:
    return block_parser(
        source.report_compiling,
        tag=layout.tag[0] if layout.tag else 0,
        delimiter=layout.dialect.delimiter[0] if layout.dialect.delimiter else 0,
        point=ord("," if layout.dialect.decimal_comma else "."),
        weighted=layout.weighted,
        extra=layout.extra,
        least_id=layout.least_id,
        greatest_id=layout.greatest_id,
        signed=layout.signed,
    )
