"""A network with lower bounds and supplies: as the caller gave it, and in whole units."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from tpr.core.arrays import INT32_MAX, INT64_MAX, Vector, as_vector, as_weights, exact_sum, read_only
from tpr.core.edges import in_order_of
from tpr.core.errors import InputError
from tpr.core.graph import Graph
from tpr.core.scale import Scale
from tpr.kernels.costs.problem import MOST_FLOW
from tpr.kernels.primitives.arcs import Arcs

_FLOAT_BITS = 56
ROUNDING = 1e-9  # the share of their total by which floats may fail to balance


class Whole(NamedTuple):
    """With the lower bounds sent already, so that each flow is from zero up."""

    arcs: Arcs  # its weights are the room above those
    lower: Vector | None
    supplies: Vector
    most: int  # stands for any greater room
    scale: Scale

    def numbers(self, above: Vector, graph: Graph) -> Vector:
        """The caller's flows, from those above the lower bounds."""
        flows = self.scale.numbers(above if self.lower is None else above + self.lower)
        return (
            flows
            if self.scale.is_exact
            else np.clip(flows, 0 if graph.lower is None else graph.lower, graph.weights)
        )


def of_each_arc(graph: Graph, given: Any, what: str) -> Vector:
    """Finite numbers. One stands for all."""
    if getattr(given, "ndim", 0) == 0 and not hasattr(given, "__len__"):
        given = np.repeat(as_vector([given], what), graph.m)
    values, least, greatest = as_weights(in_order_of(given, graph.rows and graph.rows.labels, what), what)
    values = graph.rows.spread(values, graph.m) if graph.rows else values
    if len(values) != graph.m:
        raise InputError(f"{what} has {len(values):,} entries, but the graph has {graph.m:,} arcs")
    if not math.isfinite(least) or not math.isfinite(greatest):
        arc = int(np.isfinite(values).argmin())
        raise InputError(f"{what} must be finite, but {graph.describe_arc(arc)} has {values[arc]}")
    return read_only(values, (least, greatest))


def of_each_vertex(graph: Graph, given: Any, what: str, default: float) -> Vector:
    """From an array by position, or a mapping or a pandas Series by name."""
    if not isinstance(given, Mapping) and not hasattr(given, "iloc"):
        values = as_vector(given, what)
        if len(values) != graph.n:
            raise InputError(f"{what} has {len(values):,} entries, but the graph has {graph.n:,} vertices")
        return values
    stated = as_vector(list(given.values()) if isinstance(given, Mapping) else given, what)
    places = graph.positions(list(given.keys()), f"vertex in {what}:")
    if (counts := np.bincount(places)).max(initial=0) > 1:
        raise InputError(f"{what} names {graph.name_of(int(counts.argmax()))!r} twice")
    is_huge = stated.dtype.kind != "f" and stated.max(initial=0) >= 2**53
    values = np.full(graph.n, default, stated.dtype if default == 0 else object if is_huge else np.float64)
    values[places] = stated
    return values


def with_lower(graph: Graph, given: Any) -> Graph:
    """These lower bounds, or the graph's own; None if all are zero."""
    lower = graph.lower if given is None else given
    if lower is None or not (lower := of_each_arc(graph, lower, "lower")).any():
        return graph if graph.lower is None else replace(graph, lower=None)
    if given is None and graph.is_undirected:
        raise InputError("an undirected edge cannot have a lower bound: which way would it hold?")
    if (is_above := lower > graph.weights_of()).any():
        arc = int(is_above.argmax())
        raise InputError(
            f"{graph.describe_arc(arc)} must carry {lower[arc]}, above its capacity {graph.weights_of(arc)}"
        )
    return replace(graph, lower=lower)


def extended(graph: Graph, vertices: int, tails: Any, heads: Any, capacities: Any) -> Graph:
    """With more vertices, and more arcs that cost nothing. It has no names."""
    tails, heads, capacities = np.broadcast_arrays(tails, heads, capacities)
    weights, unlimited = graph.weights_of(), np.concatenate([graph.infinite_arcs(), capacities == np.inf])
    finite = np.where(capacities == np.inf, 0, capacities)
    is_whole = weights.dtype.kind == "i" and ((finite == finite // 1) & (finite <= INT64_MAX)).all()
    kind: Any = np.int64 if is_whole else np.float64
    if is_whole and not unlimited.any() and finite.max(initial=0) <= INT32_MAX:
        kind = weights.dtype
    weights = np.concatenate([weights, finite], dtype=kind, casting="unsafe")
    if unlimited.any():
        weights[unlimited] = INT64_MAX if is_whole else np.inf

    def padded(values: Vector | None, count: int) -> Vector | None:
        return None if values is None else read_only(np.pad(values, (0, count)))

    return Graph(
        graph.n + vertices,
        read_only(np.concatenate([graph.tails, tails], dtype=np.int32)),
        read_only(np.concatenate([graph.heads, heads], dtype=np.int32)),
        read_only(weights),
        unlimited=unlimited if is_whole and unlimited.any() else None,
        costs=padded(graph.costs, len(tails)),
        lower=padded(graph.lower, len(tails)),
        supplies=padded(graph.supplies, vertices),
    )


def drawing_on_a_hub(graph: Graph, givers: Vector) -> Graph:
    """These vertices get up to their supplies from a new one. What they do not need then costs no work."""
    assert graph.supplies is not None
    return extended(
        replace(graph, supplies=np.minimum(graph.supplies, 0)), 1, graph.n, givers, graph.supplies[givers]
    )


def forced(graph: Graph) -> float:
    """At least all the flow that supplies and lower bounds call for."""
    parts = (each for each in (graph.supplies, graph.lower) if each is not None)
    return float(sum(np.abs(each.astype(np.float64)).sum() for each in parts))


def in_whole_units(graph: Graph, most: float, hub: int | None = None) -> Whole:
    """No arc needs more than `most` above its lower bound. The hub's supply balances the others."""
    capacities, lower = graph.weights_of(), graph.lower
    supplies = np.zeros(graph.n, np.int64) if graph.supplies is None else graph.supplies
    top = (most + forced(graph) * (lower is not None)) * (1 + 1e-12)
    scale = _scale_for(graph, supplies, top)
    if top * (scale.factor if scale.is_exact else 0) > MOST_FLOW + 2**23:
        raise InputError("the supplies and bounds are too large: the flows may not fit 64 bits")
    most_units = math.ceil(scale.units(most * (1 + 1e-12))) + 1 + (0 if scale.is_exact else graph.n)
    if scale.base != 1 or lower is not None or capacities.dtype.kind == "f":
        limit = math.ceil(scale.units(top)) + 2 + graph.n
        with np.errstate(invalid="ignore"):
            is_ample = scale.units(capacities) >= limit
        capacities = np.where(is_ample, limit, scale.whole(np.where(is_ample, 0, capacities)))
    supplies = scale.whole(supplies)
    if lower is not None:
        capacities -= (lower := scale.whole(lower))
        np.add.at(supplies, graph.heads, lower)
        np.subtract.at(supplies, graph.tails, lower)
    if (surplus := exact_sum(supplies)) and hub is not None:
        supplies[hub] -= surplus
    elif surplus and not scale.is_exact and abs(surplus) <= ROUNDING * exact_sum(np.abs(supplies)) + graph.n:
        supplies[np.abs(supplies).argmax()] -= surplus
    return Whole(Arcs(graph.n, graph.tails, graph.heads, capacities), lower, supplies, most_units, scale)


def _scale_for(graph: Graph, supplies: Vector, top: float) -> Scale:
    capacities = graph.weights_of()
    floats = [each for each in (supplies, graph.lower) if each is not None and each.dtype.kind == "f"]
    if not floats and capacities.dtype.kind != "f":
        return Scale()
    if top == math.inf:
        raise InputError("the supplies and bounds are too large: their sum does not fit 64 bits")
    binding = [capacities[capacities <= top + 1]] * (capacities.dtype.kind == "f")
    scale = Scale.decimal(np.concatenate([*floats, *binding], dtype=np.float64), MOST_FLOW)
    if scale is not None and top * scale.factor <= MOST_FLOW:
        # Whole capacities are floats if one of them is infinite.
        return Scale() if not floats and not scale.exponent and graph.weight_range[1] == math.inf else scale
    return Scale.binary(min(_FLOAT_BITS, 60 - graph.m.bit_length()) - math.frexp(top)[1])
