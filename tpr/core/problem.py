"""A task's whole question: a graph's columns, joined with a call's arguments. `pose` alone builds it.

Solvers reduce a problem to what their kernels take. Verifiers check the answer against the problem itself.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, cast

import numpy as np

from tpr.core.arrays import (
    EXACT_IN_FLOAT,
    Vector,
    as_vector,
    as_weights,
    distinct,
    exact_sum,
    in_seconds,
    read_only,
    span_of,
)
from tpr.core.errors import InputError
from tpr.core.graph import Graph
from tpr.core.messages import Option
from tpr.core.roles import BORROWED, DUTIES, UNPRICED, UNTOLD
from tpr.core.rows import in_order_of
from tpr.core.scale import as_typed

_NOBODY = read_only(np.empty(0, np.intp))
_FLOW_TASKS = ("maxflow", "min-cost-flow", "min-cut", "cut-tree", "critical-links")
_REFUSED = {  # what a role is called, and how an input is read without it
    "lower": ("lower bounds", f"their column in {Option('ignore')}, or remove them"),
    "vertex_capacities": ("the capacities of vertices", Option("ignore", "vertex.capacity")),
    "zones": ("zones", Option("ignore", "zones")),
}


class Problem(NamedTuple):
    """A role is None if it limits nothing. A two-way row is two arcs, and a flow may use only one of them."""

    graph: Graph  # with the task's weights. Its other columns are not the problem's
    sources: Vector = _NOBODY  # positions
    sinks: Vector = _NOBODY
    costs: Vector | None = None
    lower: Vector | None = None  # on one arc of a two-way row, it also settles the direction
    supplies: Vector | None = None
    vertex_capacities: Vector | None = (
        None  # for what leaves a vertex or is used up there; at a sink, what enters
    )
    zones: Vector | None = None  # only a source or a supplier sends, and only a sink or a consumer receives
    durations: Vector | None = None
    spare: bool = False  # a supply need not be used up
    partial: bool = False  # nor need a demand be met, but as much as can be is delivered
    blur: float = 0  # the share of their total by which the supplies may be off, in single precision


def pose(task: str, graph: Any, **given: Any) -> Problem:
    """`given` has arguments by role, which replace the graph's columns unless they are None."""
    if not isinstance(graph, Graph):
        raise InputError(
            f"expected a tpr.Graph, not {type(graph).__name__}: make one with tpr.read or Graph.from_edges, "
            "from_scipy, from_networkx or from_dense"
        )
    if task == "min-cost-flow" and given.get("costs") is None and UNPRICED in graph.by_task:
        graph = graph.for_task(UNPRICED).with_columns(costs=graph.weights)
    duty, spare = DUTIES.get(task) or BORROWED[task], bool(given.pop("spare", False))
    graph, partial = (
        graph.for_task(task if task in DUTIES else duty.weighs_as),
        bool(given.pop("partial", False)),
    )
    if task in _FLOW_TASKS and not graph.weight_range[0] >= 0:
        raise refuse_arc(graph, ~(graph.weights_of() >= 0), "a capacity must be zero or more")
    problem = Problem(graph, spare=spare)
    stated = {role: each for role, each in graph.columns.items() if role not in duty.irrelevant}
    if "sink" in given:
        problem = _with_terminals(problem, given.pop("source"), given.pop("sink"), given, stated)
    for role, checked in _CHECKED.items() if stated or given else ():
        if (column := given.get(role)) is None and isinstance(column := stated.get(role), str):
            raise InputError(column)
        if column is not None and (values := checked(problem, column)) is not None:
            if role not in duty.obeys:
                raise InputError(
                    f"{task} cannot obey {_REFUSED[role][0]}: read the input with {_REFUSED[role][1]}"
                )
            problem = problem._replace(**cast(Any, {role: values}))
    if problem.supplies is not None:
        problem = problem._replace(
            blur=blur_of(given.get("supplies")), spare=spare or partial, partial=partial
        )
    if "anchors" in stated and given.get("durations") is not None:
        problem = problem._replace(graph=_with_lags_for(graph, problem.durations))
    if task == "min-cost-flow" and problem.costs is None:
        raise InputError(
            "the graph has no costs: give one for each arc, as costs= or in a column called cost"
        )
    if task == "min-cost-flow" and _asks_nothing(problem, given):
        raise InputError(
            f"nothing is to be shipped: give {Option('supplies')}, or {Option('source')} and {Option('sink')}"
        )
    if task == "min-cut" and has_untold_direction(graph) and not is_mirrored(graph):
        raise InputError(
            "the input does not say whether its edges run both ways, and the cut depends on that: "
            f"read it with {Option('undirected', True)} or {Option('undirected', False)}"
        )
    if problem.lower is not None or problem.costs is not None:
        refuse_clashes(problem)
    return problem


def _asks_nothing(problem: Problem, given: dict[str, Any]) -> bool:
    if problem.graph.task == "assignment" and problem.graph.read_as.get("cost") == "value":
        return given.get("supplies") is None and not len(problem.sources)  # a matrix's only tell its sides
    is_free = problem.supplies is None and problem.lower is None and not len(problem.sources)
    return is_free and np.min(np.asarray(problem.costs), initial=0) >= 0


def has_untold_direction(graph: Graph) -> bool:
    return graph.columns.get("direction") == UNTOLD and not graph.is_undirected


def is_mirrored(graph: Graph) -> bool:
    """Whether each arc has a reverse of its own, with its weight."""
    ends, weights = (graph.tails, graph.heads), graph.weights_of()
    one, other = (np.lexsort((weights, *each)) for each in (ends, ends[::-1]))
    return all(np.array_equal(a[one], b[other]) for a, b in (ends, ends[::-1], (weights, weights)))


def refuse_arc(graph: Graph, bad: Vector, rule: str) -> InputError:
    arc = int(bad.argmax())
    weight = "inf" if graph.infinite_arcs()[arc] else graph.weights_of(arc)
    return InputError(f"{graph.describe_arc(arc)} has the weight {weight}, but {rule}")


def vertices_of(graph: Graph, given: Any, role: str) -> Vector:
    """The positions of one name, or of several; sorted, without repeats."""
    if given is None:
        raise InputError(f"the graph does not name a {role}: give one ({Option(role)})")
    several = isinstance(given, (list, set, frozenset, range, tuple)) or (
        hasattr(given, "__array__") and np.ndim(given) > 0
    )
    if not several or given in graph:
        return np.array([graph.position(given, role)])
    if not len(positions := graph.positions(given, role)):
        raise InputError(f"give at least one {role}")
    return distinct(positions)


def in_given_order(graph: Graph, given: Any, role: str) -> Vector:
    """The positions of one name or of several; by default, of all vertices."""
    if given is None:
        return np.arange(graph.n)
    is_one = (
        isinstance(given, str)
        or not hasattr(given, "__iter__")
        or (isinstance(given, tuple) and given in graph)
    )
    return np.array([graph.position(given, role)]) if is_one else graph.positions(given, role)


def _with_terminals(
    problem: Problem, source: Any, sink: Any, given: dict[str, Any], stated: dict[str, Any]
) -> Problem:
    """Where a task takes supplies or terminals, the call's come first, and then the input's supplies."""
    graph, has_own = problem.graph, source is not None or sink is not None
    if has_own and given.get("supplies") is not None:
        raise InputError("give supplies, or a source and a sink, but not both")
    has_supplies = given.get("supplies") is not None or "supplies" in stated
    if "supplies" in given and not has_own and (has_supplies or graph.source is None or graph.sink is None):
        return problem
    stated.pop("supplies", None)
    sources = vertices_of(graph, graph.source if source is None else source, "source")
    sinks = vertices_of(graph, graph.sink if sink is None else sink, "sink")
    may_meet = len(sources) + len(sinks) > 2 or sources[0] == sinks[0]
    if may_meet and len(both := np.intersect1d(sources, sinks, assume_unique=True)):
        raise InputError(f"{graph.name_of(both[0])!r} is both the source and the sink")
    return Problem(graph, sources, sinks)


def _of_each_arc(graph: Graph, given: Any, role: str) -> Vector:
    """Finite numbers. One stands for all."""
    values = given
    if given is not graph.columns.get(role) or values.dtype.kind == "O":
        if getattr(given, "ndim", 0) == 0 and not hasattr(given, "__len__"):
            values = np.repeat(as_vector([given], role), graph.m)
        elif graph.rows:
            values = graph.rows.spread(as_vector(in_order_of(given, graph.rows.labels, role), role))
        values, least, greatest = as_weights(values, role)
        values = read_only(values, (least, greatest))
    if len(values) != graph.m:
        raise InputError(f"{role} has {len(values):,} entries, but the graph has {graph.describe_size()}")
    if not all(map(math.isfinite, span_of(values) or ())):
        arc = int(np.isfinite(values).argmin())
        raise InputError(f"{role} must be finite, but {graph.describe_arc(arc)} has {values[arc]}")
    return values


def _of_each_vertex(graph: Graph, given: Any, role: str, default: float | None) -> Vector:
    """From an array by position, or a mapping or a pandas Series by name. With no default, each needs one."""
    names = list(given.keys()) if isinstance(given, Mapping) or hasattr(given, "iloc") else None
    stated = as_vector(in_seconds(list(given.values()) if isinstance(given, Mapping) else given), role)
    if names is None or (
        hasattr(given, "iloc") and names == list(range(graph.n)) and not all(map(graph.__contains__, names))
    ):
        if len(stated) != graph.n:
            raise InputError(f"{role} has {len(stated):,} entries, but the graph has {graph.n:,} vertices")
        return stated
    places = graph.positions(names, f"vertex in {role}:")
    if (counts := np.bincount(places, minlength=graph.n)).max(initial=0) > 1:
        raise InputError(f"{role} names {graph.name_of(int(counts.argmax()))!r} twice")
    if default is None and not counts.all():
        raise InputError(f"{graph.name_of(int(counts.argmin()))!r} has no duration")
    is_huge = stated.dtype.kind != "f" and stated.max(initial=0) >= EXACT_IN_FLOAT
    values = np.full(
        graph.n, default or 0, stated.dtype if not default else object if is_huge else np.float64
    )
    values[places] = stated
    return values


def _finite_of_each_vertex(graph: Graph, given: Any, role: str, default: float | None) -> Vector:
    if role == "supplies" and str(getattr(given, "name", "")).lower() in ("demand", "demands"):
        raise InputError("the supplies are called demand: negate them if they are demands, and rename them")
    values = as_weights(stated := _of_each_vertex(graph, given, role, default), role)[0]
    if not (is_finite := np.isfinite(values)).all():
        raise InputError(
            f"{role} must be finite, but that of {graph.name_of(int(is_finite.argmin()))!r} is not"
        )
    return read_only(balanced(values, stated) if role == "supplies" else values)


def blur_of(*supplies: Any) -> float:
    return 2.0**-22 * any(getattr(each, "dtype", None) == np.float32 for each in supplies)


def balanced(supplies: Vector, given: Any) -> Vector:
    """Where single-precision supplies nearly balance, the demands are scaled so that they do."""
    if not blur_of(given):
        return supplies
    total, demand = exact_sum(supplies[supplies > 0]), -exact_sum(supplies[supplies < 0])
    is_near = 0 < abs(total - demand) < 1e-5 * total
    return np.where(supplies < 0, supplies * (total / demand), supplies) if is_near else supplies


def _vertex_capacities(problem: Problem, given: Any) -> Vector | None:
    graph, role = problem.graph, "vertex_capacities"
    if getattr(given, "ndim", 0) == 0 and not hasattr(
        given, "__len__"
    ):  # for all but where flow begins or ends
        one = as_vector([given], role).tolist()[0]
        given = np.full(
            graph.n, one, object if isinstance(one, int) and one >= EXACT_IN_FLOAT else np.float64
        )
        given[problem.sources] = given[problem.sinks] = np.inf
        if problem.supplies is not None:
            given[problem.supplies != 0] = np.inf
    limits = np.array(_of_each_vertex(graph, given, role, np.inf))
    if not (is_valid := (limits >= 0).astype(bool)).all():
        v = int(is_valid.argmin())
        raise InputError(
            f"{graph.name_of(v)!r} has the capacity {limits[v]}, but a capacity must be zero or more"
        )
    return limits if (limits < np.inf).any() else None


_CHECKED: dict[str, Callable[[Problem, Any], Vector | None]] = {
    "costs": lambda problem, given: _of_each_arc(problem.graph, given, "costs"),
    "lower": lambda problem, given: (
        lower if (lower := _of_each_arc(problem.graph, given, "lower")).any() else None
    ),
    "supplies": lambda problem, given: _finite_of_each_vertex(problem.graph, given, "supplies", 0),
    "durations": lambda problem, given: _finite_of_each_vertex(problem.graph, given, "durations", None),
    "vertex_capacities": _vertex_capacities,
    "zones": lambda _, given: given if given.any() else None,
}


def _with_lags_for(graph: Graph, durations: Any) -> Graph:
    """A lag runs from a finish to a start. So that of any other link changes with the durations."""
    shares, lags = graph.columns["anchors"], 0 if graph.weights is None else graph.weights
    assert isinstance(shares, np.ndarray)
    growth = durations.astype(np.result_type(durations, np.int64)) - graph.durations
    lags = lags + shares[:, 0] * growth[graph.tails] + shares[:, 1] * growth[graph.heads]
    return graph.with_weights(
        as_typed(lags, durations, graph.durations, graph.weights, times=shares), by_arc=True
    )


def refuse_clashes(problem: Problem) -> None:
    """What contradicts itself, and what has no answer short of trying the directions one by one."""
    graph, lower, costs = problem.graph, problem.lower, problem.costs

    def refuse(arcs: Vector, rule: str) -> None:
        if len(arcs):
            raise InputError(f"{graph.describe_arc(arcs[0])} {rule}")

    if lower is not None:
        above = np.flatnonzero(lower > graph.weights_of())[:1]
        refuse(above, f"must carry {lower[above].sum()}, above its capacity {graph.weights_of(above).sum()}")
        is_limited = np.zeros(graph.n, bool) if problem.zones is None else problem.zones
        if problem.vertex_capacities is not None:
            is_limited = is_limited | (problem.vertex_capacities < np.inf)
        turning = np.flatnonzero(lower < 0)
        turning = turning[is_limited[graph.tails[turning]] | is_limited[graph.heads[turning]]]
        refuse(turning, "has a negative lower bound at a zone or a limited vertex: add an arc back instead")
    has_gain = costs is not None and (span_of(costs) or (0,))[0] < 0
    if graph.rows is not None and (lower is not None or has_gain):
        both = graph.rows.two_way()
        if lower is not None:
            is_unclear = (lower[both] > 0).all(axis=0) | (lower[both] < 0).any(axis=0)
            refuse(
                both[0, is_unclear], "runs both ways, so its lower bound has no direction: make it one-way"
            )
            both = both[:, ~lower[both].any(axis=0)]
        if costs is not None:
            gains = (costs[both[0]] < -costs[both[1]]) & graph.weights_of(both).all(axis=0)
            refuse(
                both[0, gains],
                "runs both ways at a negative cost, so tpr cannot choose its direction: make it one-way",
            )
