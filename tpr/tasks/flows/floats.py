"""Solves for float capacities in whole units, on a scale that suits the answer and not the largest arc."""

import math

import numpy as np

from tpr.core.arrays import exact_sum
from tpr.core.scale import Scale
from tpr.kernels.maxflow.answer import Cut, Problem, crossing_arcs
from tpr.tasks.flows.integers import WIDE, solve_wide, terminal_totals, too_large, with_capacities
from tpr.tasks.flows.seeds import Seeds, hard_seeds
from tpr.tasks.session import Session

_FLOAT_BITS = 58


def solve_floats(problem: Problem, session: Session) -> tuple[Cut, Scale]:
    """Needs a finite cut. Each round's cut bounds the answer, until the scale is exact or fine enough."""
    arcs, seeds = problem.arcs, hard_seeds(problem)
    capacities = arcs.weight_array.copy()
    capacities[seeds.arcs] = seeds.room
    totals = terminal_totals(with_capacities(problem, capacities))
    bound = min(*totals, exact_sum(capacities[np.isfinite(capacities)]))
    capacities[seeds.arcs] = np.inf
    while True:
        exponent = math.frexp(bound)[1] if bound < math.inf else 1025  # the flow is below 2^exponent
        ceiling = math.ldexp(1, exponent + 1) if exponent < 1023 else math.inf
        scale = Scale.decimal(capacities[capacities < ceiling], WIDE)
        if scale is not None and ceiling * scale.factor < WIDE / 2:
            return _solve_rounded(problem, seeds, ceiling, scale, session), scale
        scale = Scale.binary(_FLOAT_BITS - exponent)
        unfunnelled = Scale.binary(_FLOAT_BITS + 2 - math.frexp(max(totals))[1])
        if max(totals) < math.inf and bound and unfunnelled.is_fine_for(bound, 2 * arcs.m):
            scale = min(scale, unfunnelled)
        cut = _solve_rounded(problem, seeds, ceiling, scale, session)
        value = exact_sum(arcs.weight_array[crossing_arcs(arcs, cut.sink_side)])
        if value == math.inf:
            raise too_large()
        if value > bound / 2 or (
            scale.is_fine_for(value, arcs.m)
            and not (value and Scale.decimal(capacities[capacities / 4 < value]))
        ):
            return cut, scale
        bound = value


def _solve_rounded(problem: Problem, seeds: Seeds, ceiling: float, scale: Scale, session: Session) -> Cut:
    capacities = np.minimum(problem.arcs.weight_array, ceiling)
    if not scale.is_exact:  # the room beside a seed may be rounded up
        capacities[seeds.arcs] = ceiling
    seeds.cap(whole := scale.whole(capacities, WIDE // 2), scale)
    session.run.unit = float(scale.numbers(1))
    return solve_wide(with_capacities(problem, whole), session)
