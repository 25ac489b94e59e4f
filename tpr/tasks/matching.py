"""Maximum bipartite matching, and the minimum vertex cover that proves it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from tpr.core.arrays import Vector, as_numbers, as_objects, narrow, nonzero_entries, stored_entries
from tpr.core.errors import InputError
from tpr.core.graph import Graph, check_size
from tpr.core.messages import Option
from tpr.core.problem import pose
from tpr.core.results import ProgressCallback, Result
from tpr.core.tabulating import Columns
from tpr.kernels.primitives.arcs import Arcs
from tpr.tasks.flows.question import Question
from tpr.tasks.methods import Auto
from tpr.tasks.racing.race import raced
from tpr.tasks.session import Session
from tpr.tasks.sides import Sides, sides_of

_DAMAGED = "the matrix is damaged: its indices do not fit its shape"
_NARROW = "took this for a matrix with two columns: give pairs as a dict of two columns"


class Entries(NamedTuple):
    """A matrix's pattern, checked: in compressed rows if it has `offsets`, else as listed."""

    height: int
    width: int
    offsets: Vector | None
    listed_rows: Vector | None
    columns: Vector

    @property
    def n(self) -> int:
        return self.height + self.width

    @property
    def m(self) -> int:
        return len(self.columns)

    @property
    def rows(self) -> Vector:
        if self.offsets is None:
            assert self.listed_rows is not None
            return self.listed_rows
        return np.repeat(np.arange(self.height, dtype=np.int32), np.diff(self.offsets))


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Matching(Result):
    size: int
    pairs: Vector  # a row (row, column) for each, by row
    cover_rows: Vector  # these rows and these columns, `size` in all, touch every entry
    cover_columns: Vector
    _chosen: Any = None  # the matched rows of the caller's pandas table, if that listed the pairs

    def to_frame(self) -> Any:
        """The pairs as a pandas frame, with two columns of names.

        Returns
        -------
        pandas.DataFrame
            If the input was a pandas table of pairs, these are its matched rows, with its order, index and
            column names. Of a pair that is listed twice, the first row is taken. For any other input, the
            columns are `row` and `column`.

        Examples
        --------
        >>> import pandas as pd
        >>> can_do = pd.DataFrame({"person": ["Ann", "Ann", "Bo"], "job": ["bar", "till", "bar"]})
        >>> tpr.bipartite_matching(can_do).to_frame()
          person   job
        1    Ann  till
        2     Bo   bar
        """
        return super().to_frame() if self._chosen is None else self._chosen.copy()

    def _glimpse(self) -> Columns:
        if self._chosen is None or not self._chosen.columns.is_unique:
            return self._columns()
        return {name: cells.to_numpy() for name, cells in self._chosen.items()}

    def _columns(self) -> Columns:
        return {"row": self.pairs[:, 0], "column": self.pairs[:, 1]}

    def _answer(self) -> dict[str, Any]:
        return {"size": self.size}


@raced
def bipartite_matching(
    matrix: Any,
    *,
    method: str = "auto",
    verify: bool = False,
    progress: ProgressCallback | None = None,
    timeout: float | None = None,
) -> Matching:
    """Make as many pairs as possible, with nobody in two.

    Parameters
    ----------
    matrix : table of pairs, Graph, sparse matrix or array
        The pairs that are allowed: a table's rows, a Graph's arcs, a sparse matrix's stored entries, or an
        array's that are not zero.
    method, verify, progress, timeout
        As for every task: see `tpr.Result`.

    Returns
    -------
    Matching
        `size`, and the `pairs`: by name, if the input has names. `cover_rows` and `cover_columns` touch every
        allowed pair, which proves that no more can be made. For a pandas table of pairs, `to_frame()` gives
        the matched rows under the table's own index and column names.

    Examples
    --------
    >>> can_do = {"person": ["Ann", "Ann", "Bo"], "job": ["bar", "till", "bar"]}
    >>> tpr.bipartite_matching(can_do).pairs.tolist()
    [['Ann', 'till'], ['Bo', 'bar']]
    """
    if (
        isinstance(matrix, list)
        and matrix
        and isinstance(matrix[0], (list, tuple))
        and str in map(type, matrix[0])
    ):
        raise InputError("a list is taken for a matrix: give pairs as a frame, or as a dict of two columns")
    table = None
    if isinstance(matrix, Mapping) or (
        hasattr(matrix, "columns") and not isinstance(matrix, Entries | Graph)
    ):
        table, matrix = matrix, _from_frame(matrix)
    if isinstance(matrix, Graph):
        return _by_name(matrix, table, method=method, verify=verify, progress=progress, timeout=timeout)
    is_transposed = getattr(matrix, "format", None) == "csc"
    entries = matrix if isinstance(matrix, Entries) else _entries_of(matrix.T if is_transposed else matrix)

    with Session("matching", entries, method, verify, progress, timeout, method != "auto") as session:
        is_narrow = entries.width == 2 and isinstance(matrix, (list, np.ndarray))
        if is_narrow and (as_numbers(matrix, "the matrix", 0) > 1).any():
            session.note(_NARROW)
        is_own = method == "double-push" or (method, session.arch) == ("auto", "cpu")
        pairs, cover_rows, cover_columns = (_on_the_rows if is_own else _as_a_flow)(entries, session)
        if verify:
            with session.verifying():
                from tpr.verify.matching import check_matching

                shape = entries.height, entries.width
                check_matching(shape, entries.rows, entries.columns, pairs, cover_rows, cover_columns)
        if is_transposed:
            partners = np.full(entries.width, -1, pairs.dtype)
            partners[pairs[:, 1]] = pairs[:, 0]
            rows = np.flatnonzero(partners >= 0)
            pairs = np.column_stack([rows.astype(pairs.dtype), partners[rows]])
            cover_rows, cover_columns = cover_columns, cover_rows
        return Matching(
            size=len(pairs),
            pairs=pairs,
            cover_rows=cover_rows,
            cover_columns=cover_columns,
            **session.report(),
        )


def _from_frame(frame: Any) -> Any:
    """A table of pairs; or a matrix, if it is of zeros and ones, or has named rows or bare columns."""
    from tpr.formats.matrices import two_sided

    if not hasattr(frame, "iloc") or any(each.kind not in "biuf" for each in frame.dtypes):
        return _listed_pairs(frame)
    values, has_named_rows = frame.to_numpy(np.float64, na_value=0), frame.index.dtype.kind not in "iu"
    has_named_columns, is_pattern = frame.columns.dtype.kind not in "iu", np.isin(values, (0, 1)).all()
    if has_named_columns and not has_named_rows and frame.columns.name is None and not is_pattern:
        return _listed_pairs(frame)
    rows, columns = nonzero_entries(values)
    return two_sided(as_objects(frame.index), as_objects(frame.columns), rows, columns, None)


def _listed_pairs(table: Any) -> Graph:
    from tpr.formats.dispatch import read_frame

    try:
        return read_frame(table, format="edges", weight="none", task="matching")
    except InputError as error:
        advice = "Options for reading go to Graph.from_table, and its graph to bipartite_matching"
        raise InputError(f"{error.message.source}. {advice}") if error.options else error from None


def _by_name(graph: Graph, table: Any, **options: Any) -> Matching:
    sides = sides_of(graph := pose("matching", graph).graph)
    found, (rows, columns) = (
        bipartite_matching(Entries(*sides.shape, None, sides.rows, sides.columns), **options),
        sides.names,
    )
    pairs = np.column_stack([rows[found.pairs[:, 0]], columns[found.pairs[:, 1]]])
    if graph.weights is not None and not graph.weights.all():
        if (
            graph.read_as.get("weight")
            and graph.weight_range == (0, 1)
            and np.isin(graph.weights, (0, 1)).all()
        ):
            raise InputError(
                f"{graph.read_as['weight']!r} may say which pairs are allowed: take out the rows with 0, "
                f"or allow all with {Option('weight', 'none')}"
            )
        note = "every listed pair is allowed, even with a weight of 0: take out those that are not"
        found = replace(found, notes=(*found.notes, note))
    if hasattr(table, "iloc") and graph.rows is not None:
        listed = graph.rows.of_arcs()[0][sides.arcs]
        chosen = _cells_of(table, _first_rows(listed, sides, found.pairs), graph.read_as["ends"])
        found = replace(found, _chosen=chosen)
    elif hasattr(table, "iloc") and table.shape[1] == 2 and (table > 1).any(axis=None):
        found = replace(found, notes=(*found.notes, _NARROW))
    return replace(
        found, pairs=pairs, cover_rows=rows[found.cover_rows], cover_columns=columns[found.cover_columns]
    )


def _first_rows(listed: Vector, sides: Sides, pairs: Vector) -> Vector:
    """For each pair, the first of the table's rows that lists it. They come in the table's order."""
    partners = np.full(sides.shape[0], -1)
    partners[pairs[:, 0]] = pairs[:, 1]
    is_matched = partners[sides.rows] == sides.columns
    firsts = np.full(sides.shape[0], np.iinfo(np.int64).max)
    np.minimum.at(firsts, sides.rows[is_matched], listed[is_matched])
    return np.sort(firsts[pairs[:, 0]])


def _cells_of(frame: Any, rows: Vector, ends: list[str | int]) -> Any:
    """A copy of the two columns that were read as the ends. Either may be a level of the index."""
    from tpr.formats.source import Origin
    from tpr.formats.tables.frames import table_of

    names, chosen = table_of(frame, Origin("the table")).names, frame.iloc[rows]
    places = np.array([end - 1 if isinstance(end, int) else names.index(end) for end in ends])
    flat = chosen.reset_index(allow_duplicates=True)  # the levels come first here, and last to the reader
    return flat.iloc[:, (places + frame.index.nlevels) % flat.shape[1]].set_axis(chosen.index)


def _entries_of(matrix: Any) -> Entries:
    matrix = matrix if hasattr(matrix, "tocoo") else as_numbers(matrix, "the matrix", 0)
    if len(matrix.shape) != 2:
        raise InputError(f"the matrix must have two dimensions, but has shape {matrix.shape}")
    height, width = map(int, matrix.shape)
    offsets = rows = None
    if isinstance(matrix, np.ndarray):
        rows, columns = nonzero_entries(matrix)
    elif getattr(matrix, "format", None) == "csr":
        offsets, columns = matrix.indptr, matrix.indices[: matrix.indptr[-1]]
    else:
        rows, columns = (listed := stored_entries(matrix)).row, listed.col
    check_size(height + width + 2, len(columns) + height + width)
    # SciPy lets a caller overwrite these arrays with anything, even during the call. So check copies.
    offsets = None if offsets is None else _copy_below(offsets, len(columns) + 1)
    rows, columns = None if rows is None else _copy_below(rows, height), _copy_below(columns, width)
    if offsets is not None:
        is_sound = len(offsets) == height + 1 and offsets[0] == 0 and offsets[-1] == len(columns)
        is_sound = is_sound and not (offsets[1:] < offsets[:-1]).any()
    else:
        is_sound = rows is not None and len(rows) == len(columns)
    if not is_sound:
        raise InputError(_DAMAGED)
    return Entries(height, width, offsets, rows, columns)


def _copy_below(indices: Vector, limit: int) -> Vector:
    copy, least, greatest = narrow(indices)
    if len(copy) and not 0 <= least <= greatest < limit:
        raise InputError(_DAMAGED)
    return copy


def _on_the_rows(entries: Entries, session: Session) -> tuple[Vector, Vector, Vector]:
    method = session.method(Auto.of("matching", "double-push", "double-push"))
    if entries.offsets is None:
        pattern = Arcs(max(entries.height, entries.width), entries.rows, entries.columns)
    else:
        pattern = method.Compressed(entries.offsets, entries.columns)
    matched: tuple[Vector, Vector, Vector] = method.maximum_matching(
        pattern, entries.height, entries.width, session.run
    )
    return matched


def _as_a_flow(entries: Entries, session: Session) -> tuple[Vector, Vector, Vector]:
    from tpr.tasks.flows.maximum import maximum_flow

    rows, columns, height = entries.rows, entries.columns, entries.height
    source, sink = entries.n, entries.n + 1
    graph = Graph.from_edges(
        np.concatenate([rows, np.full(height, source), np.arange(height, source)], dtype=np.int32),
        np.concatenate([columns + height, np.arange(height), np.full(entries.width, sink)], dtype=np.int32),
        # An entry's arc is never full, so a minimum cut holds only terminal arcs: the cover.
        np.repeat(np.array([2, 1], np.int32), [len(rows), source]),
        n=sink + 1,
    )
    question = Question(graph, np.array([source]), np.array([sink]))
    _, sink_side, flows, _ = maximum_flow(question, True, session).whole
    assert flows is not None
    used = np.flatnonzero(flows[: len(rows)])
    used = used[np.argsort(rows[used], kind="stable")]
    pairs = np.column_stack([rows[used], columns[used]])
    return pairs, np.flatnonzero(sink_side[:height]), np.flatnonzero(~sink_side[height:source])
