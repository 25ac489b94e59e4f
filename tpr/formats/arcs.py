"""Collects the arcs of a text file block by block: by the tokenizer kernel where it can, else in numpy."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from tpr.core import device
from tpr.core.arrays import INT64_MAX, Vector, as_weights, read_only
from tpr.core.errors import InputError
from tpr.core.graph import Graph, check_size
from tpr.formats import numbers
from tpr.formats.fields import Fields, in_parts
from tpr.formats.source import Origin, Source
from tpr.kernels.runtime.allowance import free_memory
from tpr.kernels.runtime.tuning import tuning

_CHECK_EVERY_ARCS = 1 << 22
_PATIENCE = 4  # blocks in a row that the kernel may give up on
_BYTES_PER_VERTEX, _BYTES_PER_ARC = 48, 24  # about what the leanest task needs, reading included
_ALWAYS_FITS = 1 << 27


class Layout(NamedTuple):
    """The regular line of a file: `[tag] tail head [weight] [extra fields]`. The first three are bytes."""

    tag: int = 0
    delimiter: int = 0
    point: int = ord(".")
    weighted: bool = True
    extra: int = 0
    least_id: int = 0
    greatest_id: int = INT64_MAX
    signed: bool = True


class ArcCollector:
    def __init__(self, source: Source) -> None:
        self.source, self.count = source, 0
        self._columns: tuple[list[Vector], ...] = ([], [], [])

    def add(self, tails: Vector, heads: Vector, weights: Vector | None = None) -> None:
        for column, values in zip(self._columns, (tails, heads, weights), strict=True):
            if values is not None:
                column.append(numbers.compact(values))
        self.count += len(tails)
        if self.count % _CHECK_EVERY_ARCS < len(tails):
            claim(self.source, 0, self.count)

    def add_rows(self, fields: Fields, rows: Any, layout: Layout) -> None:
        """Rows that are known to be as wide as the layout needs."""
        first, span = fields.first[rows] + bool(layout.tag), (layout.least_id, layout.greatest_id)
        tails, heads = (numbers.integers(fields, first + end, "a vertex", *span) for end in (0, 1))
        weights = numbers.weights(fields, first + 2, signed=layout.signed) if layout.weighted else None
        self.add(tails, heads, weights)

    def read(self, skip: int, layout: Layout, general: Callable[[bytes, int], None]) -> None:
        """Read on from line `skip`. `general` takes what is not all regular lines, and its first line."""
        parse = block_parser(layout, self.source.report) if is_worth_a_kernel(self.source) else None
        line, misses = skip + 1, 0
        for block in self.source.blocks(skip):
            parsed = parse(block) if parse and misses < _PATIENCE else None
            misses = 0 if parsed else (misses + 1) % (4 * _PATIENCE)
            for tails, heads, weights in parsed[0] if parsed else ():
                self.add(tails, heads, weights if layout.weighted else None)
            line += parsed[1] if parsed else 0
            for part in () if parsed else in_parts(block):
                general(part, line)
                line += part.count(b"\n")

    def arrays(self) -> tuple[Vector, Vector, Vector | None]:
        tails, heads, weights = self._columns
        return numbers.join(tails), numbers.join(heads), numbers.join(weights) if weights else None

    def graph(self, n: int, first_id: int, **hints: Any) -> Graph:
        """For ids that have been checked to run from `first_id`."""
        return assemble(n, *self.arrays(), first_id=first_id, **hints)


def is_worth_a_kernel(source: Source) -> bool:
    return source.size * (4 if source.packer else 1) >= tuning.tokenize_from


def block_parser(layout: Layout, report: Callable[[str], object]) -> Callable[[bytes], Any]:
    """`Tokenizer.parse` for such lines. It runs on the CPU, whatever the arch."""
    from tpr.kernels.runtime.run import Run
    from tpr.kernels.text.tokenizer import Shape, Tokenizer

    tokenizer = Tokenizer(Shape(**layout._asdict()))

    def listen(phase: str, _: object) -> None:
        if phase == "compile":
            report(phase)

    def parse(block: bytes) -> Any:
        with device.tpr_errors():
            try:
                backend = device.backend("cpu", listen)
            except InputError:
                return None
            with Run(backend, device.thread_count(), listener=listen):
                return tokenizer.parse(block)

    return parse


def assemble(
    n: int, tails: Vector, heads: Vector, weights: Any = None, first_id: int = 0, **hints: Any
) -> Graph:
    """Takes the arrays over, rather than copying them."""
    if first_id:
        tails -= first_id
        heads -= first_id
    tails, heads = (read_only(each.astype(np.int32, copy=False)) for each in (tails, heads))
    return weighed(Graph(n, tails, heads, first_id=first_id, **hints), weights)


def weighed(graph: Graph, weights: Vector | None) -> Graph:
    if weights is not None and weights.dtype == np.int32 and len(weights):
        return replace(graph, weights=read_only(weights))
    return graph if weights is None else graph.with_weights(weights, by_arc=True)


def with_durations(graph: Graph, durations: Vector) -> Graph:
    checked = read_only(as_weights(durations, "durations")[0])
    return replace(graph, task="critical-path").with_columns(durations=checked)


def require_count(origin: Origin, found: int, declared: int, what: str, line: int) -> None:
    if found != declared:
        advice = "; it may be cut short" * bool(found < declared)
        raise origin.error(
            f"this line declares {declared:,} {what}, but the file has {found:,}{advice}", line
        )


def check_claim(vertices: int, arcs: int) -> None:
    """Refuses sizes beyond the limits or the memory, before anything is allocated."""
    check_size(vertices, arcs)
    needed = vertices * _BYTES_PER_VERTEX + arcs * _BYTES_PER_ARC
    if needed > _ALWAYS_FITS and needed > (free := free_memory()):
        size = f"{vertices:,} vertices and {arcs:,} arcs"
        raise InputError(f"{size} need about {needed >> 20:,} MiB of memory, and {free >> 20:,} MiB are free")


def claim(origin: Origin, vertices: int, arcs: int, line: int | None = None) -> None:
    try:
        check_claim(vertices, arcs)
    except InputError as error:
        raise origin.error(error.cause, line) from None
