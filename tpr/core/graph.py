"""The Graph: a list of arcs in numpy arrays, with names, and with the input's other columns by role."""

import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from itertools import permutations
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from tpr.core.arrays import (
    INT64_MAX,
    Vector,
    as_ids,
    as_vector,
    as_weights,
    in_seconds,
    is_masked,
    is_read_only,
    read_only,
    span_of,
)
from tpr.core.edges import checked_edges
from tpr.core.errors import InputError, did_you_mean
from tpr.core.roles import DUTIES, OF_ARCS
from tpr.core.rows import Rows, in_order_of
from tpr.kernels.runtime.forking import cached_property

if TYPE_CHECKING:
    from typing_extensions import Self

MAX_VERTICES = 500_000_000
MAX_ARCS = 1_000_000_000
_WEIGHT_TYPES = (np.int32, np.int64, np.float64)
_OF_A_TASK = (
    "weight",
    "cost",
    "lower",
    "unit",
    "cost_unit",
    "reverse",
    "vertices",
    "unused",
)  # keys of `read_as`


class Weights(NamedTuple):
    """Those that one task takes in place of the graph's own."""

    values: Vector | None = None  # None: each is 1, unless they are endless
    unlimited: Vector | None = None
    absent: Vector | None = None  # marks the arcs that are none to this task
    are_endless: bool = False
    read_as: Mapping[str, Any] | None = None  # None: as the graph's


def _role(name: str) -> Any:
    return property(lambda graph: None if isinstance(each := graph.columns.get(name), str) else each)


@dataclass(frozen=True, eq=False, repr=False)
class Graph:
    """A directed multigraph. Build one with `tpr.read` or a `from_` method; it never changes.

    Functions take and report vertices by name. Arrays with an entry for each vertex, and `tails` and
    `heads`, go by position: vertex `v` is called `names[v]`. Without names, the two are the same.
    """

    n: int
    tails: Vector
    heads: Vector
    weights: Vector | None = None  # None: every weight is 1
    weight_range: tuple[float, float] = (1, 1)  # always worked out from the weights
    # Marks the infinite weights where the others are integers too large for floats.
    unlimited: Vector | None = None
    # In these two, text in place of numbers is the question that the input leaves open about them.
    columns: Mapping[str, Vector | str] = field(default_factory=dict)  # by the names in `roles`
    by_task: Mapping[str, Weights | str] = field(default_factory=dict)
    # The input's columns that have no role, for writing: by row, or if called "vertex.NAME", by vertex.
    others: Mapping[Any, Any] = field(default_factory=dict)
    rows: Rows | None = None  # None: arc i is row i
    is_undirected: bool = False  # each edge is two arcs
    labels: Vector | None = None  # None: vertices are called first_id, first_id + 1, ...
    aliases: Vector | None = None  # a second name for each vertex
    first_id: int = 0
    # What the file said or implied.
    source: Any = None
    sink: Any = None
    task: str | None = None
    format: str | None = None
    symmetric: bool = False  # each arc stands for both directions; `read` adds the reverses and clears this
    notes: tuple[str, ...] = field(default=())
    read_as: dict[str, Any] = field(default_factory=dict)

    costs, lower, supplies = _role("costs"), _role("lower"), _role("supplies")
    vertex_capacities, durations = _role("vertex_capacities"), _role("durations")
    zones = _role("zones")  # true where a route or a flow may begin or end, but not pass through

    def __post_init__(self) -> None:
        """Kernels index with these arrays. So any that could still change is copied, and all are checked."""
        (tails, last_tail), (heads, last_head) = as_ids(self.tails, "tails"), as_ids(self.heads, "heads")
        weights, span = self.weights, (1, 1) if self.weights is None else span_of(self.weights)
        if span is None or (weights is not None and weights.dtype not in _WEIGHT_TYPES):
            weights, least, greatest = as_weights(weights, "weights")
            weights = read_only(weights, span := (least, greatest))
        if len(tails) != len(heads):
            raise InputError(f"there are {len(tails):,} tails but {len(heads):,} heads")
        if weights is not None and len(weights) != len(tails):
            raise InputError(f"there are {len(weights):,} weights for {len(tails):,} arcs")
        if (last := max(last_tail, last_head)) >= self.n:
            raise InputError(f"an arc names vertex {last}, but n is {self.n}")
        check_size(self.n, len(tails))
        own = vars(self)
        own.update(tails=tails, heads=heads, weights=weights)
        own["weight_range"] = span if self.unlimited is None else (span[0], np.inf)
        own.update(
            unlimited=_sealed(self.unlimited), labels=_sealed(self.labels), aliases=_sealed(self.aliases)
        )
        own["columns"] = {role: _sealed(each) for role, each in self.columns.items() if each is not None}

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, each.name) for each in fields(self))

    @classmethod
    def from_edges(
        cls, tails: Any, heads: Any, weights: Any = None, n: int | None = None, *, durations: Any = None
    ) -> "Self":
        """A graph with an arc from each tail to its head. The arrays are copied.

        Parameters
        ----------
        tails, heads : array
            Numbers from 0, or names. A masked entry is no arc.
        weights : array
            Capacities or lengths. Without them, each is 1.
        n : int
            The number of vertices, if some have no arc.
        durations : array by position, or mapping by name
            Of the vertices, for `critical_path`.

        Returns
        -------
        Graph

        Examples
        --------
        >>> tpr.Graph.from_edges(["a", "b"], ["b", "c"], [4, 5]).names.tolist()
        ['a', 'b', 'c']
        """
        edges = checked_edges(tails, heads, weights, n, durations)
        columns: Any = {"durations": edges.durations}
        is_plain = type(weights := edges.weights) is np.ndarray and weights.dtype.kind in "iuf"
        graph = cls(
            *edges[:3], weights if is_plain else None, columns=columns, rows=edges.rows, labels=edges.labels
        )
        return graph if is_plain or weights is None else graph.with_weights(weights, by_arc=True)

    def for_task(self, task: str) -> "Self":
        """With the weights of this task: "maxflow" the capacities, say, and "shortest-path" the lengths."""
        if not self.by_task:
            return self
        if isinstance(seen := self.weights_for(task), str):
            raise InputError(seen)
        return self._views.get(task) or self._views.setdefault(task, self._view(seen))

    def weights_for(self, task: str) -> Weights | str:
        own = self.by_task.get(task) or self.by_task.get(DUTIES[task].weighs_as if task in DUTIES else task)
        return own or Weights(self.weights, self.unlimited)

    @cached_property
    def _views(self) -> dict[str, Any]:
        return {}

    def _view(self, seen: Weights) -> "Self":
        read_as = self.read_as
        if seen.read_as is not None and read_as:
            read_as = {key: each for key, each in read_as.items() if key not in _OF_A_TASK} | {"weight": None}
            read_as |= {key: seen.read_as[key] for key in _OF_A_TASK if key in seen.read_as}
        weights = (
            read_only(np.full(self.m, np.inf), (np.inf, np.inf))
            if seen.are_endless and self.m
            else seen.values
        )
        # Beside the costs stand their own capacities, which these weights need not be.
        priced = self.weights_for("min-cost-flow")
        by_task = {"min-cost-flow": priced} if "costs" in self.columns and priced is not seen else {}
        view = replace(self, weights=weights, unlimited=seen.unlimited, by_task=by_task, read_as=read_as)
        return view if seen.absent is None else view.without_arcs(seen.absent)

    def with_columns(self, **columns: Any) -> "Self":
        """By role, with an entry for each arc or each vertex. None takes one away."""
        return replace(self, columns={**self.columns, **columns})

    def with_weights(self, weights: Any, *, by_arc: bool = False) -> "Self":
        """The same graph with other weights, for every task. Its costs, bounds and limits stay.

        Parameters
        ----------
        weights : array
            One for each row of its table, or one for each arc. A masked weight removes its arc.
        by_arc : bool
            They are for the arcs, even if there are as many rows.

        Returns
        -------
        Graph

        Examples
        --------
        >>> tpr.Graph.from_edges([0], [1]).with_weights([7]).weights.tolist()
        [7]
        """
        weights = in_seconds(in_order_of(weights, self.rows and self.rows.labels, "weights"))
        masked = (
            np.ma.getmaskarray(weights) if isinstance(weights, np.ndarray) and is_masked(weights) else None
        )
        values = as_vector(weights if masked is None else weights.data, "weights")
        if self.rows and not by_arc:
            values, masked = self.rows.spread(values), None if masked is None else self.rows.spread(masked)
        if len(values) != self.m:
            raise InputError(f"there are {len(values):,} weights for {self.describe_size()}")
        graph, values = (self, values) if masked is None else (self.without_arcs(masked), values[~masked])
        unlimited = read_only(values == np.inf) if values.dtype.kind == "O" else None
        if unlimited is not None:
            values = np.where(unlimited, INT64_MAX, values).astype(np.int64)
        return replace(graph, weights=values, unlimited=unlimited, by_task={})

    def _with_arcs(self, pick: Callable[[Vector], Vector], **changes: Any) -> "Self":
        """The one way to other arcs: `pick` takes their entries from every column that has one for each."""

        def picked(column: Any) -> Any:
            if isinstance(column, Weights):
                return Weights._make(map(picked, column))
            return read_only(pick(column)) if isinstance(column, np.ndarray) else column

        own = {
            name: picked(getattr(self, name))
            for name in {"tails", "heads", "weights", "unlimited"} - {*changes}
        }
        columns = {role: picked(each) if role in OF_ARCS else each for role, each in self.columns.items()}
        by_task = {task: picked(each) for task, each in self.by_task.items()}
        return replace(self, **own, columns=columns, by_task=by_task, **changes)

    def without_arcs(self, is_gone: Vector) -> "Self":
        tails, heads = (
            each[is_gone & self.is_undirected].astype(np.int64) for each in (self.tails, self.heads)
        )
        is_even = np.array_equal(np.sort(tails << 32 | heads), np.sort(heads << 32 | tails))
        is_kept = ~is_gone
        rows = self.rows.only(is_kept) if self.rows else Rows(self.m, forward=is_kept)
        return self._with_arcs(
            lambda each: each[is_kept], rows=rows, is_undirected=self.is_undirected and is_even
        )

    @cached_property
    def _finite(self) -> "Self":
        kept = self.without_arcs(self.infinite_arcs())
        return replace(kept, unlimited=None, by_task={})

    def without_infinite_arcs(self) -> "Self":
        return self._finite if self.weight_range[1] == np.inf else self

    def undirected(self) -> "Self":
        """The same graph, with each edge running both ways.

        Returns
        -------
        Graph
            These arcs, followed by the reverses. A loop, or a row that runs both ways already, gets none.

        Examples
        --------
        >>> tpr.Graph.from_edges([0], [1]).undirected().tails.tolist()
        [0, 1]
        """
        read_as = {**self.read_as, "direction": "undirected"} if self.read_as else {}
        return self if self.is_undirected else replace(self.mirrored(), is_undirected=True, read_as=read_as)

    def mirrored(self, which: Any = True) -> "Self":
        """With the rows of these arcs running both ways. A loop is its own reverse."""
        which, rows = which & (self.tails != self.heads), self.rows or Rows(self.m)
        check_size(self.n, self.m + int(which.sum()))
        if rows.are_the_arcs:
            ends = (self.tails, self.heads[which]), (self.heads, self.tails[which])
            tails, heads = (read_only(np.concatenate(each)) for each in ends)
            rows = rows._replace(back=True if which.all() else which)
            return self._with_arcs(lambda each: np.r_[each, each[which]], tails=tails, heads=heads, rows=rows)
        arcs = rows.arcs()
        has_arc = (arcs >= 0) | np.append(which, False)[arcs[::-1]]
        order, is_new = np.where(arcs >= 0, arcs, arcs[::-1])[has_arc], (arcs < 0)[has_arc]
        tails, heads = (
            np.where(is_new, b[order], a[order]) for a, b in permutations((self.tails, self.heads))
        )
        rows = rows._replace(forward=has_arc[0], back=has_arc[1])
        return self._with_arcs(lambda each: each[order], tails=tails, heads=heads, rows=rows)

    @property
    def m(self) -> int:
        return len(self.tails)

    @property
    def names(self) -> Vector:
        return self.names_of(np.arange(self.n))

    def names_of(self, vertices: Any) -> Vector:
        positions = np.asarray(vertices, np.int64)
        return positions + self.first_id if self.labels is None else self.labels[positions]

    def name_of(self, vertex: int) -> Any:
        return self.names_of([vertex]).tolist()[0]

    def position(self, name: Any, role: str = "vertex") -> int:
        """The position of the vertex with this name. Text finds a number too, and a number its text."""
        found = self._find(name)
        if found is None:
            known = ""
            if self.labels is None and self.n:
                known = f": the vertices are {self.first_id} to {self.first_id + self.n - 1}"
            raise InputError(f"unknown {role} {name!r}{known}{self.suggestion(name)}")
        return found

    def suggestion(self, name: Any) -> str:
        """The end of a message about an unknown name: a known one that is close to it, if any."""
        if self.labels is None or self.labels.dtype.kind in "iu":
            return ""
        return did_you_mean(str(name), map(str, self.labels.tolist()))

    def positions(self, names: Any, role: str = "vertex") -> Vector:
        """Like `position`, for many names. A boolean for each vertex chooses the true ones."""
        if is_masked(names):
            raise InputError(f"a {role} is masked: give the names of vertices, or a boolean for each")
        index = np.asarray(names.index) if hasattr(names, "iloc") else None
        names = np.asarray(names) if hasattr(names, "__array__") else list(names)
        kinds = (
            {names.dtype.type}
            if isinstance(names, np.ndarray) and names.dtype != object
            else set(map(type, names))
        )
        if kinds & {bool, np.bool_} and True not in self and False not in self:
            if index is not None and kinds <= {bool, np.bool_} and index.tolist() != list(range(len(index))):
                return self.positions(
                    index[np.flatnonzero(names)], role
                )  # a pandas mask with labels of its own
            if kinds - {bool, np.bool_} or np.shape(names) != (self.n,):
                raise InputError(
                    f"a mask needs one boolean for each of the {self.n:,} vertices, and nothing else"
                )
            return np.flatnonzero(names)
        numbered = self.labels is None or self.labels.dtype.kind in "iu"
        if self.n and numbered and (numbers := np.asarray(names)).dtype.kind == "i" and numbers.ndim == 1:
            found = numbers - self.first_id if self.labels is None else np.searchsorted(self.labels, numbers)
            found = np.clip(found, 0, self.n - 1)
            if (self.names_of(found) == numbers).all():
                return found
        return np.array([self.position(name, role) for name in names], np.int64)

    def __contains__(self, name: Any) -> bool:
        return self._find(name) is not None

    def _find(self, name: Any) -> int | None:
        found = self._find_equal(name)
        if found is None and self.aliases is not None:
            return self._by_alias.get(str(name))
        if found is not None and isinstance(name, (bool, np.bool_)):  # True equals 1, but does not name it
            return found if isinstance(self.name_of(found), (bool, np.bool_)) else None
        return found

    def _find_equal(self, name: Any) -> int | None:
        if self.labels is not None and self.labels.dtype.kind not in "iu":
            try:
                return self._positions.get(name, self._positions.get(str(name)))
            except TypeError:
                return None
        try:
            whole = isinstance(name, str) or (isinstance(name, float) and name.is_integer())
            number = int(name) if whole else operator.index(name)
        except (TypeError, ValueError):
            return None
        if self.labels is None:
            return number - self.first_id if 0 <= number - self.first_id < self.n else None
        if abs(number) <= INT64_MAX and self.n:  # most files' ids are sorted
            guess = min(int(self.labels.searchsorted(np.array(number).astype(self.labels.dtype))), self.n - 1)
            if self.labels[guess] == number:
                return guess
        matches = np.flatnonzero(self.labels == number)
        return int(matches[0]) if len(matches) else None

    @cached_property
    def _positions(self) -> dict[Any, int]:
        return dict(zip(self.names.tolist(), range(self.n), strict=True))

    @cached_property
    def _by_alias(self) -> dict[str, int]:
        assert self.aliases is not None
        return dict(zip(self.aliases.tolist(), range(self.n), strict=True))

    def weights_of(self, arcs: Any = slice(None)) -> Vector:
        """The weights of these arcs, ones included."""
        return np.ones(self.m, np.int32)[arcs] if self.weights is None else self.weights[arcs]

    def infinite_arcs(self) -> Vector:
        return np.isposinf(self.weights_of()) if self.unlimited is None else self.unlimited

    def describe_arc(self, arc: int) -> str:
        return f"the arc from {self.name_of(self.tails[arc])!r} to {self.name_of(self.heads[arc])!r}"

    def describe_size(self) -> str:
        has_other_rows = self.rows is not None and self.rows.size != self.m
        return (f"{self.rows.size:,} rows, or " if self.rows and has_other_rows else "") + f"{self.m:,} arcs"

    def __repr__(self) -> str:
        return f"Graph({self.n:,} vertices, {self.m:,} arcs)"


def check_size(vertices: int, arcs: int) -> None:
    if vertices > MAX_VERTICES:
        raise InputError(f"{vertices:,} vertices are more than the limit of {MAX_VERTICES:,}")
    if arcs > MAX_ARCS:
        raise InputError(f"{arcs:,} arcs are more than the limit of {MAX_ARCS:,}")


def _sealed(column: Any) -> Any:
    is_safe = column is None or isinstance(column, str) or is_read_only(column)
    return column if is_safe else read_only(np.array(column))
