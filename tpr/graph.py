"""The Graph: a list of arcs in numpy arrays, with the names and hints that its file gave."""

import math
import operator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from tpr.arrays import INT64_MAX, Vector, as_ids, as_numbers, as_vector, as_weights, read_only
from tpr.errors import InputError

MAX_VERTICES = 500_000_000
MAX_ARCS = 1_000_000_000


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
    weight_range: tuple[float, float] = (1, 1)
    # Marks the infinite weights where the others are integers too large for floats.
    unlimited: Vector | None = None
    uncapacitated: bool = False  # to max-flow, every arc is unlimited
    durations: Vector | None = None  # of the vertices, in a schedule
    labels: Vector | None = None  # None: vertices are called first_id, first_id + 1, ...
    first_id: int = 0
    # What the file said or implied.
    source: Any = None
    sink: Any = None
    task: str | None = None
    format: str | None = None
    symmetric: bool = False  # each arc stands for both directions; `read` adds the reverses and clears this
    notes: tuple[str, ...] = field(default=())

    @classmethod
    def from_edges(
        cls, tails: Any, heads: Any, weights: Any = None, n: int | None = None, *, durations: Any = None
    ) -> "Graph":
        """Arcs from `tails[i]` to `heads[i]` on vertices 0..n-1. The arrays are copied."""
        tail_ids, last_tail = as_ids(tails, "tails")
        head_ids, last_head = as_ids(heads, "heads")
        if len(tail_ids) != len(head_ids):
            raise InputError(f"there are {len(tail_ids):,} tails but {len(head_ids):,} heads")
        last = max(last_tail, last_head)
        if durations is not None:
            durations = read_only(as_weights(durations, "durations")[0])
            n = len(durations) if n is None else n
            if len(durations) != n:
                raise InputError(f"there are {len(durations):,} durations for {n} vertices")
        n = last + 1 if n is None else _as_count(n)
        if last >= n:
            raise InputError(f"an arc names vertex {last}, but n is {n}")
        check_size(n, len(tail_ids))
        graph = cls(n, read_only(tail_ids), read_only(head_ids), durations=durations)
        return graph if weights is None else graph.with_weights(weights)

    @classmethod
    def from_scipy(cls, matrix: Any) -> "Graph":
        """An arc for each stored entry of a square sparse matrix, in any format; zeros included."""
        if not hasattr(matrix, "tocoo"):
            raise InputError("from_scipy takes a SciPy sparse matrix; for an array, use from_dense")
        _check_square(matrix.shape)
        entries = matrix.tocoo()
        return cls.from_edges(entries.row, entries.col, entries.data, n=matrix.shape[0])

    @classmethod
    def from_dense(cls, matrix: Any) -> "Graph":
        """An arc for each non-zero entry of a square array."""
        array = as_numbers(matrix, "the matrix")
        _check_square(array.shape)
        tails, heads = np.nonzero(array)
        return cls.from_edges(tails, heads, array[tails, heads], n=len(array))

    @classmethod
    def from_networkx(cls, graph: Any, weight: str | None = "auto", default: float | None = None) -> "Graph":
        """Keeps the labels. An undirected edge becomes two arcs.

        `weight` names the edge attribute; `auto` takes "capacity" if an edge has it, else "weight". Where
        it is missing, `default` applies: unlimited for a capacity, otherwise 1. If no edge has
        either attribute, capacities are unlimited and lengths are 1.
        """
        if not hasattr(graph, "is_directed") or not hasattr(graph, "edges"):
            raise InputError("from_networkx takes a NetworkX graph")
        edges = list(graph.edges(data=True))
        bare = False
        if weight == "auto":
            present = (key for key in ("capacity", "weight") if any(key in data for *_, data in edges))
            weight = next(present, None)
            bare = weight is None and default is None
        if default is None:
            default = math.inf if weight == "capacity" else 1
        position = {label: v for v, label in enumerate(graph)}
        made = cls.from_edges(
            [position[tail] for tail, _, _ in edges],
            [position[head] for _, head, _ in edges],
            None if weight is None and default == 1 else [data.get(weight, default) for *_, data in edges],
            n=len(position),
        )
        labels = read_only(np.fromiter(position, object, len(position)))
        made = replace(made, labels=labels, uncapacitated=bare)
        return made if graph.is_directed() else made.undirected()

    def with_weights(self, weights: Any) -> "Graph":
        """The same arcs with other weights."""
        values, unlimited = as_vector(weights, "weights"), None
        if len(values) != self.m:
            raise InputError(f"there are {len(values):,} weights for {self.m:,} arcs")
        if values.dtype.kind == "O":
            unlimited = read_only(values == math.inf)
            values = np.where(unlimited, INT64_MAX, values).astype(np.int64)
        values, least, greatest = as_weights(values, "weights")
        extremes = (least, greatest if unlimited is None else math.inf)
        return replace(
            self, weights=read_only(values), weight_range=extremes, unlimited=unlimited, uncapacitated=False
        )

    def undirected(self) -> "Graph":
        """These arcs, followed by the reverse of each one that is not a loop."""
        mirrored = self.tails != self.heads
        check_size(self.n, self.m + int(mirrored.sum()))

        def doubled(forward: Any, backward: Any) -> Any:
            return None if forward is None else read_only(np.concatenate([forward, backward[mirrored]]))

        return replace(
            self,
            tails=doubled(self.tails, self.heads),
            heads=doubled(self.heads, self.tails),
            weights=doubled(self.weights, self.weights),
            unlimited=doubled(self.unlimited, self.unlimited),
            symmetric=False,
        )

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
            raise InputError(f"unknown {role} {name!r}{known}")
        return found

    def positions(self, names: Any, role: str = "vertex") -> Vector:
        """Like `position`, for many names."""
        names = names if isinstance(names, np.ndarray) else list(names)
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
        matches = np.flatnonzero(self.labels == number)
        return int(matches[0]) if len(matches) else None

    @cached_property
    def _positions(self) -> dict[Any, int]:
        return dict(zip(self.names.tolist(), range(self.n), strict=True))

    def weights_of(self, arcs: Any = slice(None)) -> Vector:
        """The weights of these arcs, ones included."""
        return np.ones(self.m, np.int32)[arcs] if self.weights is None else self.weights[arcs]

    def infinite_arcs(self) -> Vector:
        return np.isposinf(self.weights_of()) if self.unlimited is None else self.unlimited

    def describe_arc(self, arc: int) -> str:
        return f"the arc from {self.name_of(self.tails[arc])!r} to {self.name_of(self.heads[arc])!r}"

    def __repr__(self) -> str:
        return f"Graph({self.n:,} vertices, {self.m:,} arcs)"


def check_size(vertices: int, arcs: int) -> None:
    if vertices > MAX_VERTICES:
        raise InputError(f"{vertices:,} vertices are more than the limit of {MAX_VERTICES:,}")
    if arcs > MAX_ARCS:
        raise InputError(f"{arcs:,} arcs are more than the limit of {MAX_ARCS:,}")


def _as_count(n: Any) -> int:
    try:
        count = operator.index(n)
    except TypeError:
        count = -1
    if count < 0:
        raise InputError(f"n must be a whole number of vertices, not {n!r}")
    return count


def _check_square(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(f"an adjacency matrix must be square, but this one has shape {shape}")
