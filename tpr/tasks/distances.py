"""A table of the distances between many sources and many targets."""

import contextlib
import math
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.errors import InputError, OutOfMemoryError
from tpr.core.graph import Graph
from tpr.core.messages import Option
from tpr.core.problem import Problem, in_given_order
from tpr.core.results import LazyResult, ProgressCallback
from tpr.core.tabulating import Columns, where
from tpr.kernels.runtime.allowance import free_memory
from tpr.kernels.runtime.forking import cached_property
from tpr.tasks.session import Session
from tpr.tasks.shortest import check_limit, note_one_way, with_lengths

if TYPE_CHECKING:
    from tpr.tasks.many.lengths import Lengths

_CELLS_AT_ONCE, _CHECKED_AT_ONCE = 1 << 24, 1 << 21
_COPIES = 5  # of a share, that the way back to the caller's numbers may take
_UNWATCHED_CELLS = 1 << 22


class _Totals(NamedTuple):
    routes: int = 0
    longest: Any = None

    def with_rows(self, rows: Vector) -> "_Totals":
        if not (count := int(np.count_nonzero(is_known := rows < np.inf))):
            return self
        longest = rows.max(where=is_known, initial=-np.inf)
        return _Totals(self.routes + count, longest if self.longest is None else max(longest, self.longest))


class _Found(NamedTuple):
    is_whole: bool
    is_limited: bool
    totals: _Totals | None  # if it was streamed


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Distances(LazyResult[_Found]):
    sources: Vector  # names
    targets: Vector
    # By source and target, with inf where there is no route. Floats, unless an integer is too large.
    # From a .npy output it is mapped, and after a .csv output it is None.
    matrix: Any

    @cached_property
    def _totals(self) -> _Totals:
        return self._found.totals or _Totals().with_rows(self.matrix)

    @property
    def routes(self) -> int:
        """How many of the pairs have one."""
        return self._totals.routes

    @property
    def longest(self) -> Any:
        longest = self._totals.longest
        return longest if longest is None else int(longest) if self._found.is_whole else float(longest)

    def _columns(self, height: int | None = None) -> Columns:
        if self.matrix is None:
            raise InputError("these distances are in their file, and not in memory")
        values = np.ravel(self.matrix[:height])
        cells = np.flatnonzero(values < np.inf) if self._found.is_limited else np.arange(len(values))
        (rows, columns), is_known = np.divmod(cells, max(len(self.targets), 1)), values[cells] < np.inf
        known = np.where(is_known, values[cells], 0).astype(np.int64 if self._found.is_whole else np.float64)
        return {
            "source": self.sources[rows],
            "target": self.targets[columns],
            "distance": where(is_known, known),
        }

    def _glimpse(self) -> Columns:
        return {} if self.matrix is None else self._columns(_UNWATCHED_CELLS // max(len(self.targets), 1) + 1)

    def _answer(self) -> dict[str, Any]:
        return {"sources": len(self.sources), "targets": len(self.targets)}


def distances(
    graph: Graph,
    sources: Any = None,
    targets: Any = None,
    limit: float | None = None,
    *,
    output: Any = None,
    method: str = "auto",
    verify: bool = False,
    progress: ProgressCallback | None = None,
    timeout: float | None = None,
) -> Distances:
    """The length of the shortest route from each source to each target.

    Parameters
    ----------
    graph : Graph
        Its weights are the lengths. They may be negative, and an infinite one is no arc.
    sources, targets : list of names, or a boolean for each vertex
        By default, all vertices. `graph.zones` gives a road file's zones.
    limit : number
        What lies further away is left unreached, and costs no time.
    output : path
        Write the table there as it is found, so that it need not fit in memory: as .npy, or as .csv with a
        row for each pair.
    method, verify, progress, timeout
        As for every task: see `tpr.Result`.

    Returns
    -------
    Distances
        `matrix` has a row for each of the `sources` and a column for each of the `targets`, with inf where
        there is no route.

    Raises
    ------
    NegativeCycleError
        If a source reaches a cycle of negative length.

    Examples
    --------
    >>> roads = tpr.Graph.from_edges(["a", "b", "a"], ["b", "c", "c"], [2, 3, 9])
    >>> tpr.distances(roads, ["a", "c"]).matrix.tolist()
    [[0.0, 2.0, 5.0], [inf, inf, 0.0]]
    """
    from tpr.tasks.many import sharing, streams
    from tpr.tasks.many.lengths import lengths_of

    graph = (problem := with_lengths(graph, "auto")).graph
    rows, columns = in_given_order(graph, sources, "source"), in_given_order(graph, targets, "target")
    check_limit(limit)
    limit, names = None if limit == math.inf else limit, (graph.names_of(rows), graph.names_of(columns))
    ending, cells = output and streams.ending_of(output), len(rows) * len(columns)
    if not ending and cells > _UNWATCHED_CELLS and 8 * (cells + _COPIES * _CELLS_AT_ONCE) > free_memory():
        raise OutOfMemoryError(
            f"a table of {len(rows):,} by {len(columns):,} distances does not fit in memory: "
            f"write it to a .csv or .npy file with {Option('output')}"
        )
    matrix, totals = None, _Totals() if ending else None
    with (
        Session("distances", graph, method, verify, progress, timeout) as session,
        streams.writing(output, *names, limit is not None) if ending else contextlib.nullcontext() as write,
    ):
        session.run.method = "lanes"
        lengths = lengths_of(problem, rows, session)
        work = partial(_rows, problem if verify else None, lengths, rows, columns, limit)
        most = _CHECKED_AT_ONCE // max(graph.n, 1) if verify else _CELLS_AT_ONCE // max(len(columns), 1)
        for share, part in sharing.in_shares(work, len(rows), max(most, 16 * session.run.threads), session):
            if totals is not None and write is not None:
                write(share, part)
                totals = totals.with_rows(part)
            elif len(part) == len(rows):
                matrix = part
            else:
                matrix = np.empty((len(rows), len(columns))) if matrix is None else matrix
                (matrix := matrix.astype(np.result_type(matrix, part), copy=False))[share] = part
            if limit is None and not share.start and np.any(is_cut_off := part[:1] == np.inf):
                note_one_way(problem._replace(sources=rows[:1]), columns[is_cut_off[0]], session)
        report = session.report()
    matrix = np.load(output, mmap_mode="r" if cells else None) if ending == ".npy" else matrix
    found = _Found(graph.weights_of(slice(0)).dtype.kind == "i", limit is not None, totals)
    return Distances(sources=names[0], targets=names[1], matrix=matrix, **report).resting_on(found)


def _rows(
    checked: Problem | None,
    lengths: "Lengths",
    sources: Vector,
    targets: Vector,
    limit: Any,
    share: slice,
    session: Session,
) -> Vector:
    """A proof needs the distances to all vertices; and beside negative lengths, those beyond the limit."""
    from tpr.tasks.many.lengths import table_of

    if checked is None:
        return table_of(lengths, sources[share], targets, limit, session.run)
    bound = limit if lengths.potentials is None else None
    table = table_of(lengths, sources[share], np.arange(checked.graph.n), bound, session.run)
    with session.verifying():
        from tpr.verify.routes import check_table

        check_table(checked, sources[share], table, bound)
    table = table[:, targets]
    return table if bound == limit else np.where(table <= limit, table, np.inf)
