"""A min-cost flow problem as the kernels take it, and its answer."""

from collections.abc import Generator
from types import ModuleType
from typing import NamedTuple

from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.runtime.language import Vector
from tpr.kernels.runtime.run import Run

MOST_PATH_COST = 2**59  # for the greatest cost times the number of vertices
MOST_FLOW = 2**61


class Problem(NamedTuple):
    arcs: Arcs  # its weights are the capacities
    costs: Vector  # of the same type, int32 or int64
    supplies: Vector  # int64, adding up to zero
    most: int  # stands for any greater capacity
    steepest: int  # no cost is larger in size
    is_exact: bool = True  # or else each reduced cost may be off by one


class Answer(NamedTuple):
    """Both are None if no flow meets the supplies."""

    flows: Vector | None = None
    prices: Vector | None = None


NONE = Answer()

# A method at work. It yields the demand that is still unmet, every few milliseconds.
Slices = Generator[int, None, Answer]


def finish(slices: Slices, run: Run) -> Answer:
    try:
        while True:
            run.tick(excess=next(slices), round=run.stats["rounds"])
    except StopIteration as end:
        answer: Answer = end.value
        return answer


def cheapest_flow(method: ModuleType, problem: Problem, run: Run) -> Answer:
    answer: Answer = method.solve(problem, run)
    return answer
