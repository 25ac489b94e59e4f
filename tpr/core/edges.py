"""Checks a caller's lists of tails and heads, and numbers the vertices if they have names."""

import itertools
import operator
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from tpr.core.arrays import (
    Vector,
    as_ids,
    as_numbers,
    as_objects,
    as_weights,
    in_seconds,
    is_masked,
    numbered,
    read_only,
)
from tpr.core.errors import InputError
from tpr.core.rows import Rows, in_order_of


class Edges(NamedTuple):
    n: int
    tails: Vector
    heads: Vector
    weights: Any  # as given, without those of masked ends
    durations: Vector | None
    labels: Vector | None
    rows: Rows | None


def checked_edges(tails: Any, heads: Any, weights: Any, n: int | None, durations: Any) -> Edges:
    rows = _rows_of([tails, heads, weights])
    if any(isinstance(each, np.ndarray) and is_masked(each) for each in (tails, heads)):
        tails, heads, weights, kept = _without_masked_ends(tails, heads, weights)
        rows = Rows(len(kept), forward=kept)
    if hasattr(durations, "iloc"):
        is_named = _holds_names(tails) or _holds_names(heads)
        durations = (
            dict(durations.items())
            if is_named
            else in_order_of(durations, range(len(durations)), "durations")
        )
    labels = None
    if _holds_names(tails) or _holds_names(heads):
        tails, heads, labels = _number_names(tails, heads, durations)
        if n is not None and _as_count(n) != len(labels):
            raise InputError(f"the arcs name {len(labels):,} vertices, but n is {n}")
        n, durations = len(labels), None if durations is None else list(durations.values())
    tail_ids, last_tail = as_ids(tails, "tails")
    head_ids, last_head = as_ids(heads, "heads")
    last = max(last_tail, last_head)
    if durations is not None:
        durations = read_only(as_weights(in_seconds(durations), "durations")[0])
        n = len(durations) if n is None else n
        if len(durations) != n:
            raise InputError(f"there are {len(durations):,} durations for {n} vertices")
    n = last + 1 if n is None else _as_count(n)
    return Edges(n, tail_ids, head_ids, weights, durations, labels, rows)


def _rows_of(columns: list[Any]) -> Rows | None:
    """Those of pandas Series, which must not list the same labels in two orders."""
    first, *others = [each.index for each in columns if hasattr(each, "iloc")] or [None]
    for other in others:
        if not other.equals(first) and len(other) == len(first) and other.isin(first).all():
            raise InputError(
                "these Series list their rows in different orders: put them in one frame, or pass "
                ".to_numpy() to pair them by position"
            )
    return None if first is None else Rows(len(first), first)


def _without_masked_ends(tails: Any, heads: Any, weights: Any) -> tuple[Vector, Vector, Any, Vector]:
    if weights is not None and not is_masked(weights):
        weights = as_numbers(weights, "weights")
    if len({np.shape(each) for each in (tails, heads, weights) if each is not None}) > 1:
        raise InputError("tails, heads and weights must have one length")
    kept = ~(np.ma.getmaskarray(tails) | np.ma.getmaskarray(heads))
    return np.asarray(tails)[kept], np.asarray(heads)[kept], None if weights is None else weights[kept], kept


def _holds_names(ends: Any) -> bool:
    if isinstance(ends, (list, tuple)):
        return any(issubclass(kind, (str, bytes)) for kind in set(map(type, ends)))
    if not hasattr(ends, "__array__") or (array := np.asarray(ends)).ndim != 1:
        return False
    return array.dtype.kind in "UST" or (array.dtype.kind == "O" and _holds_names(array.tolist()))


def _number_names(tails: Any, heads: Any, durations: Any) -> tuple[Vector, Vector, Vector]:
    if durations is not None and not isinstance(durations, Mapping):
        raise InputError("for named vertices, give the durations as a mapping from name to duration")
    try:
        ends = [
            each if isinstance(each, (list, tuple)) else np.asarray(each).tolist() for each in (tails, heads)
        ]
        if len(ends[0]) != len(ends[1]):
            raise InputError(f"there are {len(ends[0]):,} tails but {len(ends[1]):,} heads")
        ids, names = numbered(itertools.chain.from_iterable(zip(*ends, strict=True)), durations or ())
        if any(name is None or name != name for name in names):
            raise InputError("a name is missing, but an arc needs both its ends")
    except TypeError:
        raise InputError("tails and heads must be sequences of numbers or names, with none missing") from None
    if durations is not None and len(names) > len(durations):
        raise InputError(f"{names[len(durations)]!r} has no duration")
    return ids[0::2], ids[1::2], read_only(as_objects(names))


def _as_count(n: Any) -> int:
    try:
        count = operator.index(n)
    except TypeError:
        count = -1
    if count < 0:
        raise InputError(f"n must be a whole number of vertices, not {n!r}")
    return count
