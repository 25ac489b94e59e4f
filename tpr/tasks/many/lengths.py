"""A road network as the searches in lanes take it: no zones, no negative length, and whole units if it can.

A zone that is a source starts from a vertex of its own, which has the arcs that leave it. Potentials make the
lengths zero or more, as in Johnson's method.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple, TypeVar

import numpy as np

from tpr.core.arrays import EXACT_IN_FLOAT, Vector, read_only
from tpr.core.graph import Graph
from tpr.core.problem import Problem
from tpr.core.scale import Scale
from tpr.kernels.many import tables
from tpr.kernels.many.roads import Sources, TooLongError, infinity_of
from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.runtime.run import Run
from tpr.tasks.session import Session
from tpr.tasks.shortest import search, too_long

Answer = TypeVar("Answer")
_MOST = infinity_of(np.int64) - 1
_USUAL_NARROW = 1 << 21  # a usual length up to which the distances may well fit 32 bits
_SAMPLE = 255
_TIE_BITS = 24  # they decide only which routes are equally long


class Lengths(NamedTuple):
    arcs: Arcs
    kept: Vector  # those of the caller that these are
    starts: Vector  # for each of the caller's vertices
    scale: Scale | None  # None: they are floats
    potentials: Vector | None = None

    def sources(self, homes: Vector) -> Sources:
        return Sources(self.starts[homes], homes.astype(np.int32))


def lengths_of(problem: Problem, sources: Vector, session: Session, is_whole: bool = False) -> Lengths:
    """For these sources. Raises NegativeCycleError if one of them reaches such a cycle."""
    graph, starts = problem.graph, np.arange(problem.graph.n, dtype=np.int32)
    is_open, zones = ~graph.infinite_arcs(), sources[:0]
    if problem.zones is not None:
        zones = np.unique(sources[problem.zones[sources]])
        starts[zones] = graph.n + np.arange(len(zones))
        is_open &= ~problem.zones[graph.tails] | (starts[graph.tails] >= graph.n)
    kept = np.flatnonzero(is_open)
    weights = graph.weights_of(kept)
    scale: Scale | None = Scale()
    if weights.dtype.kind == "f":
        if float(np.abs(weights).max(initial=0)) * graph.n >= 1e307:
            raise too_long()
        scale = Scale.decimal(weights) or (binary_scale(np.abs(weights), _TIE_BITS) if is_whole else None)
    if scale is not None:
        weights = scale.whole(weights, _MOST) if weights.min(initial=0) >= 0 else _signed(weights, scale)
    arcs = Arcs(graph.n + len(zones), starts[graph.tails[kept]], graph.heads[kept], weights)
    lengths = Lengths(arcs, kept, starts, scale)
    if arcs.has_negative_weight():
        lengths = _reduced(lengths, graph.names_of(np.r_[: graph.n, zones]), starts[sources], session)
    return _only(lengths, lengths.arcs.tails != lengths.arcs.heads)


def binary_scale(sizes: Vector, bits: int, times: int = 1) -> Scale:
    """So that `times` their sum fits, unless a few huge ones would leave the usual ones fewer `bits`."""
    positive = sizes[sizes > 0]
    largest, usual = (math.frexp(each(positive))[1] for each in (np.max, np.median))
    total = math.frexp(np.ldexp(positive, -largest).sum() * times)[1] + largest
    return Scale.binary(max(60 - total, bits - usual))


def _signed(weights: Vector, scale: Scale) -> Vector:
    if scale.base > 1 and np.abs(scale.units(weights)).max() >= _MOST:
        raise too_long()
    return scale.whole(weights)


def _only(lengths: Lengths, is_kept: Vector) -> Lengths:
    if is_kept.all():
        return lengths
    arcs = Arcs(lengths.arcs.n, *(each[is_kept] for each in lengths.arcs.columns))
    return lengths._replace(arcs=arcs, kept=lengths.kept[is_kept])


def _reduced(lengths: Lengths, names: Vector, starts: Vector, session: Session) -> Lengths:
    graph = Graph(lengths.arcs.n, *lengths.arcs.columns, labels=names)
    with session.helping():
        potentials, reached, *_ = search(Problem(graph, np.unique(starts)), graph, None, None, session)
    potentials[~reached] = 0
    arcs = (lengths := _only(lengths, reached[graph.tails])).arcs
    if (
        lengths.scale
        and max(-int(potentials.min()), int(potentials.max()), *map(abs, graph.weight_range)) > _MOST // 3
    ):
        raise too_long()
    reduced = np.maximum(arcs.weight_array + potentials[arcs.tails] - potentials[arcs.heads], 0)
    return lengths._replace(arcs=replace(arcs, weights=read_only(reduced)), potentials=potentials)


def in_narrowest(arcs: Arcs, solve: Callable[[Arcs], Answer]) -> Answer:
    """In 32 bits if the distances turn out to fit, which doubles the lanes of a register."""
    weights = arcs.weight_array
    if (
        weights.dtype.kind == "i"
        and np.median(np.append(weights[:: arcs.m // _SAMPLE + 1], 0)) <= _USUAL_NARROW
    ):
        try:
            return solve(
                replace(arcs, weights=np.minimum(weights, infinity_of(np.int32) - 1).astype(np.int32))
            )
        except TooLongError:
            pass
    try:
        return solve(arcs)
    except TooLongError:
        raise too_long() from None


def in_units(arcs: Arcs, sources: Sources, targets: Vector, run: Run) -> Vector:
    """A table of whole distances, with 2^62 where there is no route."""
    table = in_narrowest(arcs, lambda each: tables.fill(each, sources, targets, None, 1, run))
    return table if table.dtype.kind == "i" else np.minimum(table, 2.0**62).astype(np.int64)


def table_of(lengths: Lengths, sources: Vector, targets: Vector, limit: Any, run: Run) -> Vector:
    """In the caller's numbers: floats, or objects if an integer is too large for those."""
    arcs, _, starts, scale, potentials = lengths
    is_turned = 2 * len(targets) < len(sources)  # then it searches backwards, from the targets
    (homes, places), others = (
        _distinct(targets if is_turned else sources),
        starts[sources] if is_turned else targets,
    )
    own = Sources(homes, homes) if is_turned else lengths.sources(homes)
    is_scaled = limit is not None and scale is not None
    limit_in_units = math.floor(Fraction(str(limit)) * int(scale.factor)) if scale and is_scaled else limit
    bound, divisor = (limit_in_units, scale.factor if scale else 1) if potentials is None else (None, 1)
    table = in_narrowest(
        arcs.reversed() if is_turned else arcs,
        lambda each: tables.fill(each, own, others.astype(np.int32), bound, divisor, run),
    )
    table = table if places is None else table[places]
    table = np.ascontiguousarray(table.T) if is_turned else table
    if potentials is not None or table.dtype.kind == "i":
        is_known = table < (_MOST if table.dtype.kind == "i" else np.inf)
        table = np.where(is_known, table, 0).astype(arcs.value_type)
        if potentials is not None:
            table += potentials[targets] - potentials[starts[sources], None]
            is_known &= limit is None or table <= limit_in_units
        is_huge = scale == Scale() and np.abs(table[is_known]).max(initial=0) >= EXACT_IN_FLOAT
        table = np.where(
            is_known, table.astype(object) if is_huge else (scale or Scale()).numbers(table), np.inf
        )
    if arcs.n > len(starts):  # a zone's way to itself is no round trip
        order = np.argsort(targets)
        first, end = (np.searchsorted(targets[order], sources, side) for side in ("left", "right"))
        rows = np.repeat(np.arange(len(sources)), end - first)
        table[rows, order[np.arange(len(rows)) + (end - np.cumsum(end - first))[rows]]] = 0
    return table


def _distinct(vertices: Vector) -> tuple[Vector, Vector | None]:
    """And where each stands among those, if any is repeated."""
    found, places = np.unique(vertices, return_inverse=True)
    return (
        (vertices.astype(np.int32), None) if len(found) == len(vertices) else (found.astype(np.int32), places)
    )
