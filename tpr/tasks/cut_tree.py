"""The flow between every two vertices of an undirected graph, as Gomory and Hu's tree."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.errors import InputError
from tpr.core.graph import Graph
from tpr.core.messages import Option
from tpr.core.problem import is_mirrored, pose
from tpr.core.results import LazyResult, ProgressCallback
from tpr.core.tabulating import Columns
from tpr.kernels.runtime.forking import cached_property
from tpr.tasks.session import Session


class _Found(NamedTuple):
    names: Graph  # with no arcs
    parents: Vector  # the root is its own
    weights: Vector  # of the edge above each vertex; the root's is the greatest


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CutTree(LazyResult[_Found]):
    edges: Vector  # n - 1 pairs of names. Without one, the tree falls into the sides of their lightest cut
    weights: Vector  # the flow between the two of each

    def value(self, a: Any, b: Any) -> Any:
        """The maximum flow between two vertices: the least weight on the tree's path between them."""
        one, other = map(self._found.names.position, (a, b))
        if one == other:
            raise InputError(f"{a!r} is both the source and the sink")
        depths, jumps = self._jumps
        (one, other), passed = sorted((one, other), key=depths.__getitem__), list[Any]()
        for power, (above, least) in enumerate(jumps):
            if depths[other] - depths[one] >> power & 1:
                passed, other = [*passed, least[other]], above[other]
        for above, least in jumps[::-1]:
            if above[one] != above[other]:
                passed, one, other = [*passed, least[one], least[other]], above[one], above[other]
        return np.asarray(
            min(passed + [self._found.weights[each] for each in (one, other) if one != other])
        ).item()

    @cached_property
    def _jumps(self) -> tuple[Vector, list[tuple[Vector, Vector]]]:
        """The depths; and for each power of two, the vertex that far up and the least weight on the way."""
        above, least = self._found[1:]
        depths, jumps = (above != np.arange(len(above))).astype(np.int32), [(above, least)]
        while depths[above].any():
            depths, above, least = depths + depths[above], above[above], np.minimum(least, least[above])
            jumps.append((above, least))
        return depths, jumps

    def _columns(self) -> Columns:
        return {"vertex": self.edges[:, 0], "parent": self.edges[:, 1], "flow": self.weights}

    def _answer(self) -> dict[str, Any]:
        return {"weights": self.weights}


def cut_tree(
    graph: Graph,
    *,
    method: str = "auto",
    verify: bool = False,
    progress: ProgressCallback | None = None,
    timeout: float | None = None,
) -> CutTree:
    """A tree that holds the maximum flow, and a minimum cut, between every two vertices.

    Parameters
    ----------
    graph : Graph
        Undirected. Its weights are the capacities.
    method, verify, progress, timeout
        As for every task: see `tpr.Result`.

    Returns
    -------
    CutTree
        `value(a, b)` is the flow between two vertices. `edges` and `weights` are the tree itself.

    Examples
    --------
    >>> pipes = tpr.Graph.from_edges(["a", "b", "c", "c"], ["b", "c", "a", "d"], [4, 3, 2, 1]).undirected()
    >>> tree = tpr.cut_tree(pipes)
    >>> tree.value("a", "b"), tree.value("a", "d"), sorted(tree.weights.tolist())
    (6, 1, [1, 5, 6])
    """
    from tpr.kernels.many.cut_tree import grow
    from tpr.kernels.many.roads import TooLongError
    from tpr.kernels.primitives.arcs import Arcs
    from tpr.tasks.many.capacities import Capacities, single_value, whole_flow

    graph = (problem := pose("cut-tree", graph)).graph
    if not is_mirrored(graph):
        raise InputError(
            "a cut tree needs edges that run both ways, with one capacity: "
            f"read the input with {Option('undirected', True)}, or use max-flows for some pairs"
        )

    def hard(residual: Arcs, sink: int) -> tuple[int, Vector]:
        session.run.count(handed_over=1)
        return whole_flow(residual, graph.n, sink, False, session)[:2]

    with Session("cut-tree", graph, method, verify, progress, timeout) as session, session.run.on_cpu():
        capacities = Capacities.of(graph)
        try:
            parents, units = grow(
                Arcs(graph.n, graph.tails, graph.heads, capacities.units), session.run, hard
            )
        except TooLongError:
            raise capacities.refusal() from None
        below = np.flatnonzero(parents != np.arange(graph.n))
        units[parents == np.arange(graph.n)] = units.max(initial=0)
        weights = capacities.numbers(units, units >= capacities.endless)
        if verify:
            with session.verifying():
                from tpr.verify.many_flows import check_cut_tree

                check_cut_tree(problem, parents, weights, lambda each: single_value(each, session))
        edges = np.column_stack([graph.names_of(below), graph.names_of(parents[below])])
        report = session.report_of_cpu("gusfield")
    names = Graph(
        graph.n, below[:0], below[:0], labels=graph.labels, aliases=graph.aliases, first_id=graph.first_id
    )
    return CutTree(edges=edges, weights=weights[below], **report).resting_on(_Found(names, parents, weights))
