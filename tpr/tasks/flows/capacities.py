"""Brings any capacities into the range that the kernels add without overflow, and the answer back.

Capping every arc just above the flow's value changes no minimum cut. So capacities that stand for
"unlimited" cost nothing, and floats become integers on a scale that suits the answer, not the largest arc.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from tpr.core.arrays import INT64_MAX, Vector, decimal_places, exact_sum
from tpr.core.errors import InputError
from tpr.kernels.maxflow.answer import Cut, crossing_arcs
from tpr.kernels.maxflow.network.settling import settle
from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.runtime.run import current

NARROW = 2**30 - 1  # two opposite arcs share 32 bits
WIDE = 2**60
_TERMINAL_TOTAL = 2**61
_SEED_RATIO = 16  # to a typical arc, below which a terminal arc is not looked at
_FLOAT_BITS = 58
_FLOAT_ERROR = 2.5e-10


class Scale(NamedTuple):
    """A capacity is so many units: itself times 10^places, exactly; or times 2^shift, rounded."""

    places: int = 0
    shift: int | None = None

    def units(self, capacities: Vector) -> Vector:
        """As floats, unrounded."""
        with np.errstate(over="ignore", under="ignore"):
            return capacities * 10.0**self.places if self.shift is None else np.ldexp(capacities, self.shift)

    def floats(self, units: Any) -> Any:
        with np.errstate(under="ignore"):
            return units / 10**self.places if self.shift is None else np.ldexp(units * 1.0, -self.shift)

    def is_fine_for(self, value: float, arcs: int) -> bool:
        """Each arc of a cut is off by less than one unit."""
        return self.shift is None or value == 0 or self.floats(arcs) <= _FLOAT_ERROR * value


class Problem(NamedTuple):
    solve: Callable[[Arcs, int, int, bool], Cut]
    source: int
    sink: int
    flows: bool

    def terminal_totals(self, arcs: Arcs) -> tuple[Any, Any]:
        capacities = arcs.weight_array
        return exact_sum(capacities[arcs.tails == self.source]), exact_sum(
            capacities[arcs.heads == self.sink]
        )


class Seeds(NamedTuple):
    """Terminal arcs far above all else at their vertices. No minimum cut has one, by whatever margin."""

    arcs: Vector
    room: Vector  # the capacity by which the flow could go on, or arrive

    def cap(self, whole: Vector, scale: Callable[[Vector], Vector] = np.asarray) -> None:
        """Just above the room, however the other arcs were rounded."""
        most = np.minimum(scale(self.room) * (1 + 1e-6), 2.0**62).astype(np.int64) + len(whole) + 1
        whole[self.arcs] = np.minimum(whole[self.arcs], most)


def _hard_seeds(problem: Problem, arcs: Arcs) -> Seeds:
    """Their totals would overflow, and the funnel that prevents it hides the terminal arcs from `auto`."""
    capacities, found = arcs.weight_array, [Seeds(np.empty(0, np.intp), np.empty(0))]
    inner = capacities[(arcs.tails != problem.source) & (arcs.heads != problem.sink)]
    typical = np.median(inner[:: len(inner) // 99 + 1]) if len(inner) else 0
    for terminal, other, near, far in (
        (problem.source, problem.sink, arcs.tails, arcs.heads),
        (problem.sink, problem.source, arcs.heads, arcs.tails),
    ):
        large = np.flatnonzero((near == terminal) & (far != other) & (capacities / _SEED_RATIO > typical))
        if len(large):
            room = np.bincount(near, capacities, arcs.n)[far[large]]
            is_hard = capacities[large] / 2 > room
            found.append(Seeds(large[is_hard], room[is_hard]))
    return Seeds(*map(np.concatenate, zip(*found, strict=True)))


def solve_any(problem: Problem, arcs: Arcs, greatest: float) -> tuple[Cut, Scale]:
    """The cut's flows are in the scale's units."""
    if arcs.value_type.kind == "f":
        return _solve_floats(problem, arcs)
    if greatest <= NARROW:
        return problem.solve(arcs, problem.source, problem.sink, problem.flows), Scale()
    if len((seeds := _hard_seeds(problem, arcs)).arcs):
        seeds.cap(capacities := arcs.weight_array.copy())
        arcs = replace(arcs, weights=capacities)
    return _solve_integers(problem, arcs), Scale()


def too_large() -> InputError:
    return InputError("the maximum flow is too large: it does not fit 64 bits")


def _solve_integers(problem: Problem, arcs: Arcs) -> Cut:
    bound = min(problem.terminal_totals(arcs))
    cut = _solve_capped(problem, arcs, min(bound + 1, WIDE))
    if cut.value < WIDE:
        return cut
    # The answer itself is huge. Route the high bits first; what remains is at most 15 on each cut arc.
    capacities = arcs.weight_array
    coarse = _solve_capped(problem._replace(flows=True), replace(arcs, weights=capacities >> 4), WIDE)
    if coarse.value << 4 > INT64_MAX:
        raise too_large()
    assert coarse.flows is not None
    routed = coarse.flows << 4
    residual = Arcs(
        arcs.n,
        np.concatenate([arcs.tails, arcs.heads]),
        np.concatenate([arcs.heads, arcs.tails]),
        np.concatenate([capacities - routed, routed]),
    )
    fine = _solve_capped(problem, residual, 16 * arcs.m)
    value = (coarse.value << 4) + fine.value
    if value > INT64_MAX:
        raise too_large()
    if fine.flows is None:
        return Cut(value, fine.sink_side, None)
    flows = routed - fine.flows[arcs.m :] + fine.flows[: arcs.m]
    settle(arcs, flows, np.zeros(arcs.n, np.int64), current.run)  # the sum of two flows may circulate
    return Cut(value, fine.sink_side, flows)


def _solve_capped(problem: Problem, arcs: Arcs, cap: int) -> Cut:
    """Exact if the value comes out below `cap`."""
    capacities = np.minimum(arcs.weight_array, np.int64(cap))
    if capacities.max(initial=0) <= NARROW:
        capacities = capacities.astype(np.int32)
    arcs = replace(arcs, weights=capacities)
    if max(problem.terminal_totals(arcs)) <= _TERMINAL_TOTAL:
        return problem.solve(arcs, problem.source, problem.sink, problem.flows)
    # New terminals, with one arc each, keep all the excess within the cap.
    funnelled = Arcs(
        arcs.n + 2,
        np.append(arcs.tails, np.array([arcs.n, problem.sink], np.int32)),
        np.append(arcs.heads, np.array([problem.source, arcs.n + 1], np.int32)),
        np.append(capacities, [cap, cap]),
    )
    cut = problem.solve(funnelled, arcs.n, arcs.n + 1, problem.flows)
    return Cut(cut.value, cut.sink_side[:-2], None if cut.flows is None else cut.flows[:-2])


def _solve_floats(problem: Problem, arcs: Arcs) -> tuple[Cut, Scale]:
    """Needs a finite cut. Each round's cut bounds the answer, until the scale is fine enough for it."""
    capacities, seeds = arcs.weight_array.copy(), _hard_seeds(problem, arcs)
    capacities[seeds.arcs] = seeds.room
    totals = problem.terminal_totals(replace(arcs, weights=capacities))
    bound = min(*totals, exact_sum(capacities[np.isfinite(capacities)]))
    capacities[seeds.arcs] = np.inf
    while True:
        exponent = math.frexp(bound)[1] if bound < math.inf else 1025  # the flow is below 2^exponent
        with np.errstate(over="ignore", under="ignore"):
            ceiling = np.ldexp(1.0, exponent + 1)
            places = decimal_places(capacities[capacities < ceiling], WIDE)
            if places is not None and ceiling * 10**places < WIDE / 2:  # decimals, as typed: exact
                cut = _solve_rounded(problem, arcs, seeds, ceiling, scale := Scale(places))
                return cut._replace(value=scale.floats(cut.value)), scale
            shift = _FLOAT_BITS - exponent
            unfunnelled = _FLOAT_BITS + 2 - math.frexp(max(totals))[1]
            if max(totals) < math.inf and np.ldexp(float(arcs.m), -unfunnelled) < _FLOAT_ERROR * bound / 2:
                shift = min(shift, unfunnelled)
            cut = _solve_rounded(problem, arcs, seeds, ceiling, scale := Scale(shift=shift))
            value = exact_sum(arcs.weight_array[crossing_arcs(arcs, cut.sink_side)])
            if value == math.inf:
                raise too_large()
            if scale.is_fine_for(value, arcs.m) or value > bound / 2:
                return cut._replace(value=value), scale
        bound = value


def _solve_rounded(problem: Problem, arcs: Arcs, seeds: Seeds, ceiling: float, scale: Scale) -> Cut:
    capacities = np.minimum(arcs.weight_array, ceiling)
    if scale.shift is not None:  # the room beside a seed may be rounded up
        capacities[seeds.arcs] = ceiling
    scaled = np.minimum(scale.units(capacities), WIDE / 2)
    # However small an arc is, it still joins its ends.
    whole = np.maximum(np.rint(scaled).astype(np.int64), arcs.weight_array > 0)
    seeds.cap(whole, scale.units)
    current.run.unit = float(scale.floats(1))
    return _solve_integers(problem, replace(arcs, weights=whole))
