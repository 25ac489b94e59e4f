"""Which row of the caller's table each arc came from."""

from typing import Any, NamedTuple

import numpy as np

from tpr.core.arrays import Vector, as_numbers, is_masked
from tpr.core.errors import InputError
from tpr.kernels.runtime.forking import cached_property


class Rows(NamedTuple):
    """The arcs are those of the rows that run `forward`, and then the reverses of those that run `back`."""

    size: int
    labels: Any = None  # the table's index, if it has one
    forward: Any = True  # each is a mask of the rows, or one answer for all
    back: Any = False
    turned: Any = False  # rows whose first arc runs against them

    @property
    def are_the_arcs(self) -> bool:
        return self.forward is True and self.back is False

    def among(self, is_edge: Vector) -> "Rows":
        """Of a longer table, where these rows are the ones so far."""

        def spread(mask: Any) -> Vector:
            (whole := np.zeros(len(is_edge), bool))[is_edge] = mask
            return whole

        return Rows(len(is_edge), self.labels, *map(spread, self[2:]))

    def of_arcs(self) -> tuple[Vector, Vector]:
        """Each arc's row, and whether it runs against that."""
        forward, back, turned = (np.broadcast_to(each, self.size) for each in self[2:])
        rows = np.concatenate([np.flatnonzero(forward), np.flatnonzero(back)])
        return rows, np.concatenate([turned[forward], ~turned[back]])

    def arcs(self) -> Vector:
        """Each row's first arc, and below those, each row's second. -1 stands for none."""
        arcs = np.full((2, self.size), -1, np.int32)
        has_arc = np.stack([np.broadcast_to(each, self.size) for each in (self.forward, self.back)])
        arcs[has_arc] = np.arange(np.count_nonzero(has_arc), dtype=np.int32)
        return arcs

    def two_way(self) -> Vector:
        """As `arcs`, for the rows that have both."""
        if self.back is False or (self.forward is True and self.back is True):
            return np.arange(2 * self.size * self.back).reshape(2, -1)
        forward, back = (np.broadcast_to(each, self.size) for each in (self.forward, self.back))
        return np.stack(
            [np.flatnonzero(back[forward]), np.flatnonzero(forward[back]) + np.count_nonzero(forward)]
        )

    def used_both_ways(self, flows: Vector) -> Vector:
        """As `two_way`, for the rows whose arcs both have flow."""
        if self.back is False:
            return np.empty((2, 0), np.intp)
        forward, back = (np.broadcast_to(each, self.size) for each in (self.forward, self.back))
        is_used, count = flows != 0, np.count_nonzero(forward)
        is_both = is_used[:count][back[forward]] & is_used[count:][forward[back]]
        return self.two_way()[:, is_both] if is_both.any() else np.empty((2, 0), np.intp)

    def spread(self, values: Vector) -> Vector:
        """Values for the rows, as values for the arcs. Any others stay as they are."""
        return values if self.are_the_arcs or values.shape != (self.size,) else values[self.of_arcs()[0]]

    def only(self, is_kept: Vector) -> "Rows":
        """With these arcs alone."""
        forward, back = np.append(is_kept, False)[self.arcs()]
        return self._replace(forward=forward, back=back)


def in_order_of(series: Any, labels: Any, what: str) -> Any:
    """A pandas Series by its labels, if they are these in another order. Anything else stays as it is."""
    if (
        labels is None
        or not hasattr(series, "iloc")
        or len(series) != len(labels)
        or np.array_equal(series.index, labels)
    ):
        return series
    if not series.index.isin(labels).all():
        return series
    if not series.index.is_unique:
        raise InputError(f"{what} has repeated labels in another order: pass .to_numpy() to go by position")
    return series.loc[list(labels)]


class Choice(NamedTuple):
    shape: tuple[int, ...]  # of what the caller chose
    arcs: Vector
    owners: Any  # for each arc, its place among those
    rows: Vector | None = None  # unless arcs were chosen


class Chooser:
    """Finds the arcs that a caller means by indices, a slice or a mask, in a time that grows with those."""

    def __init__(self, rows: Rows | None, count: int) -> None:
        self._count, self._rows = count, None if rows is None or rows.are_the_arcs else rows
        self._size, self._labels = (rows or Rows(count)).size, rows and rows.labels

    @cached_property
    def _arcs(self) -> Vector:
        """Where no row is missing, a reverse arc, as a cut lists it, stands for its row too."""
        assert self._rows is not None
        arcs = self._rows.arcs()
        return np.hstack([arcs, arcs.compress(arcs[1] >= 0, axis=1)]) if np.all(self._rows.forward) else arcs

    def choose(self, given: Any, by_arc: bool) -> Choice:
        """A mask of all the arcs goes by arcs, unless there are as many rows."""
        if isinstance(given, (set, frozenset)):
            raise InputError("the rows must be in order: use a list, not a set")
        is_index = not isinstance(given, slice)
        if is_masked(given):
            raise InputError("the rows must have no masked entries")
        if is_index:
            given = (
                in_order_of(given, self._labels, "the mask")
                if getattr(given, "dtype", None) == "bool"
                else given
            )
            given = as_numbers(np.array(given) if isinstance(given, range) else given, "the rows")
            is_index = given.dtype.kind != "b"
        if self._rows is None or by_arc or (not is_index and _length(given) == self._count != self._size):
            places = _places(given, self._count, self._count, "arc")
            return Choice(places.shape, places.ravel(), slice(None), places if self._rows is None else None)
        places = _places(given, self._size, self._arcs.shape[1], "row")
        arcs = self._arcs[:, places.ravel()].T
        if is_index and (is_empty := (arcs < 0).all(axis=1)).any():
            raise InputError(f"row {places.flat[is_empty.argmax()]} is no edge of this graph")
        return Choice(places.shape, arcs[arcs >= 0].astype(np.intp), np.nonzero(arcs >= 0)[0], places)

    def in_order(self, values: Any, choice: Choice) -> Any:
        """A pandas Series with the labels of the chosen rows goes by those."""
        if (
            self._labels is None
            or not hasattr(values, "iloc")
            or choice.rows is None
            or (choice.rows >= self._size).any()
        ):
            return values
        return in_order_of(values, self._labels[choice.rows.ravel()], "the values")


def _length(given: Any) -> int | None:
    return None if isinstance(given, slice) else given.size


def _places(given: Any, size: int, end: int, noun: str) -> Vector:
    if isinstance(given, slice):
        return np.arange(*given.indices(size))
    if given.dtype.kind == "b" and given.shape == (size,):
        return np.flatnonzero(given)
    if given.size and given.dtype.kind not in "iu":
        raise InputError(f"the {noun}s must be indices, a slice, or {size:,} booleans")
    if given.size and not -size <= int(given.min()) <= int(given.max()) < end:
        bad = given.max() if int(given.max()) >= end else given.min()
        raise InputError(f"there is no {noun} {bad}: the graph has {size:,}")
    places = given.astype(np.intp)
    return np.where(places < 0, places + size, places)
