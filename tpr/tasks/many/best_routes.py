"""The k best routes without loops between two vertices."""

from dataclasses import replace

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.problem import Problem
from tpr.kernels.many import spurs
from tpr.kernels.many.roads import TooLongError
from tpr.kernels.paths.graph import UNREACHED_INTEGER
from tpr.kernels.primitives.arcs import Arcs
from tpr.tasks.many.lengths import lengths_of
from tpr.tasks.session import Session
from tpr.tasks.shortest import distances_from, too_long


def best_routes(problem: Problem, goal: int, count: int, session: Session) -> list[Vector]:
    """The arcs of each, the shortest first."""
    if goal == problem.sources[0]:
        lengths_of(problem, problem.sources, session)  # which refuses a negative cycle
        return [np.empty(0, np.intp)]
    lengths = lengths_of(problem, problem.sources, session, is_whole=True)
    tails, heads, units = lengths.arcs.columns
    left = distances_from(replace(lengths.arcs, tails=heads, heads=tails), np.array([goal]), session)
    leads_on = np.flatnonzero((left[heads] < 2**62) & (left[tails] < 2**62))
    start = int(lengths.starts[problem.sources[0]])
    if 2**62 - 1 <= left[start] < UNREACHED_INTEGER:
        raise too_long()
    tails, heads, units = tails[leads_on], heads[leads_on], units[leads_on]
    reduced = np.minimum(units + left[heads] - left[tails], 2**62 - 1)
    try:
        found = spurs.best_routes(
            Arcs(lengths.arcs.n, tails, heads, reduced), start, goal, count, session.run
        )
    except TooLongError:
        raise too_long() from None
    return [lengths.kept[leads_on[each]] for each in found]
