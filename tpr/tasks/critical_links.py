"""What each link is worth to a maximum flow: the loss if it closes, and the gain if it has no limit.

Both are small flows in what one maximum flow leaves. A closed link loses what cannot go round it. Only a link
from where the source still reaches to where the sink is still reached can gain: the less of what can come to
it, and of what can go on.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tpr.core.arrays import Vector, chain_ends
from tpr.core.graph import Graph
from tpr.core.problem import Problem, pose
from tpr.core.results import ProgressCallback
from tpr.core.tabulating import Columns
from tpr.kernels.primitives.arcs import Arcs
from tpr.tasks.many.by_row import RowResult, rows_of, summed
from tpr.tasks.session import Session, named


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CriticalLinks(RowResult):
    value: Any  # of the maximum flow
    source: Any
    sink: Any
    # These are for each row of the table. A two-way row closes, or loses its limit, both ways.
    losses: Vector
    gains: Vector  # inf if the flow would then have no limit
    in_every_cut: Vector  # of the minimum ones; without rows that have no capacity

    def _figures(self) -> Columns:
        return {"loss": self.losses, "gain": self.gains, "in_every_cut": self.in_every_cut.view(np.int8)}

    def _answer(self) -> dict[str, Any]:
        return {"value": self.value, "critical": int(np.count_nonzero(self.losses))}


def critical_links(
    graph: Graph,
    source: Any = None,
    sink: Any = None,
    *,
    method: str = "auto",
    verify: bool = False,
    progress: ProgressCallback | None = None,
    timeout: float | None = None,
) -> CriticalLinks:
    """For each link alone, how much less can flow if it closes, and how much more if it has no limit.

    Parameters
    ----------
    graph : Graph
        Its weights are the capacities. Its zones and vertex capacities hold as in `max_flow`.
    source, sink : name, or list of names
        They default to those of the file.
    method, verify, progress, timeout
        As for every task: see `tpr.Result`.

    Returns
    -------
    CriticalLinks
        `value` is the maximum flow. `losses`, `gains` and `in_every_cut` have an entry for each row.

    Raises
    ------
    UnboundedFlowError
        If a path of unlimited arcs joins the terminals.

    Examples
    --------
    >>> pipes = tpr.Graph.from_edges(["well", "well", "pump"], ["pump", "town", "town"], [5, 1, 3])
    >>> links = tpr.critical_links(pipes, "well", "town")
    >>> links.value, links.losses.tolist(), links.gains.tolist()
    (4, [3, 1, 3], [0.0, inf, 2.0])
    """
    from tpr.tasks.many.capacities import single_flow, single_value
    from tpr.tasks.shortest import note_one_way

    graph = (problem := pose("critical-links", graph, source=source, sink=sink)).graph
    with Session("critical-links", graph, method, verify, progress, timeout) as session, session.run.on_cpu():
        value, losses, gains, in_every_cut = _worth(problem, session)
        if verify:
            with session.verifying():
                from tpr.verify.many_flows import check_links

                proved, claims = single_flow(problem, session, True), (value, losses, gains, in_every_cut)
                check_links(problem, proved, *claims, lambda each: single_value(each, session))
        if not value:
            note_one_way(problem, problem.sinks, session)
        return CriticalLinks(
            value=value,
            source=named(graph, problem.sources),
            sink=named(graph, problem.sinks),
            losses=losses,
            gains=gains,
            in_every_cut=in_every_cut,
            **session.report_of_cpu("two-ended"),
        ).resting_on(graph)


def _worth(problem: Problem, session: Session) -> tuple[Any, Vector, Vector, Vector]:
    from tpr.kernels.many.flows import MOST, Jobs, Network
    from tpr.tasks.flows.reduction import Reduction
    from tpr.tasks.many.capacities import Capacities, single_flow, values_of, whole_flow
    from tpr.tasks.shortest import reached_from

    graph, question = problem.graph, (reduction := Reduction(problem)).question
    capacities, source, sink = Capacities.of(question.graph), question.sources[0], question.sinks[0]
    tails, heads, units = (arcs := replace(question.arcs(), weights=capacities.units)).columns
    value, sink_side, flows, _ = whole_flow(arcs, source, sink, True, session)
    if value >= capacities.endless or flows is None:
        single_flow(problem, session)  # which names an endless path
        raise capacities.refusal()
    spare, used = units > flows, flows > 0
    residual = Arcs(arcs.n, np.r_[tails[spare], heads[used]], np.r_[heads[spare], tails[used]])
    is_tight = (reached_from(residual, np.array([source]), session)[tails] & sink_side[heads])[: graph.m]
    tight = np.flatnonzero(is_tight if reduction.closed is None else is_tight & ~reduction.closed)
    loaded, partner = np.flatnonzero(used[: graph.m]), np.full(graph.m, -1)
    both = rows_of(graph).two_way()
    partner[both] = both[::-1]

    leaders, places = np.unique(_leaders(arcs, loaded, partner, [source, sink]), return_inverse=True)
    chained, loaded = loaded, loaded[leaders]

    # One job for each chain; then for each vertex that a tight arc leaves, and each that one enters.
    feeds, drains = np.setdiff1d(tails[tight], source), np.setdiff1d(heads[tight], sink)
    most = capacities.endless - value
    jobs = Jobs(
        np.r_[tails[loaded], [source] * len(feeds), drains].astype(np.int32),
        np.r_[heads[loaded], feeds, [sink] * len(drains)].astype(np.int32),
        np.r_[flows[loaded], np.full(len(feeds) + len(drains), most)],
        np.column_stack([loaded, partner[loaded]]).astype(np.int32).ravel(),
    )
    values = values_of(Network(arcs, flows, session.run), jobs, session)
    losses, gains, room = np.zeros(graph.m, np.int64), np.zeros(graph.m, np.int64), np.full(arcs.n, most)
    losses[chained] = (flows[loaded] - values[: len(loaded)])[places]
    room[np.r_[feeds, drains]] = values[len(loaded) :]
    gains[tight] = np.minimum(room[tails[tight]], room[heads[tight]])
    if (
        capacities.endless == MOST
        and ((gains == most) & ((tails != source) | (heads != sink))[: graph.m]).any()
    ):
        raise capacities.refusal()
    losses, gains, is_full = (summed(graph, each) for each in (losses, gains, gains * used[: graph.m]))
    return (
        np.asarray(capacities.scale.numbers(value)).item(),
        capacities.scale.numbers(losses),
        capacities.numbers(gains, gains >= most),
        is_full > 0,
    )


def _leaders(arcs: Arcs, loaded: Vector, partner: Vector, terminals: list[int]) -> Vector:
    """For each loaded arc, the one that stands for its chain. Rows that meet no others close as one."""
    halves = np.full(arcs.m, 2)
    halves[np.flatnonzero(partner >= 0)] = 1
    is_inner = np.bincount(arcs.tails, halves, arcs.n) + np.bincount(arcs.heads, halves, arcs.n) == 4
    tails, heads, own = arcs.tails[loaded], arcs.heads[loaded], np.arange(len(loaded))
    is_inner &= (np.bincount(tails, minlength=arcs.n) == 1) & (np.bincount(heads, minlength=arcs.n) == 1)
    is_inner[terminals] = False
    (leaving := np.zeros(arcs.n, np.int64))[tails] = own
    ahead = np.where(is_inner[heads] & (loaded[leaving[heads]] != partner[loaded]), leaving[heads], own)
    return chain_ends(ahead)
