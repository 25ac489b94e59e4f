"""Chooses among the methods for a matrix of costs. Two that may suit take turns, and the first wins."""

import time
from types import ModuleType

import numpy as np

from tpr.kernels.costs import augmenting, dense, few_columns
from tpr.kernels.costs.matrix import Matrix, Plan
from tpr.kernels.primitives.sampling import SCATTERED
from tpr.kernels.runtime.language import Vector
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.tuning import tuning

_LEAST_REPEATS = 8  # in a sample, as from some 16,000 different costs
_HEAD_START = 6e-9  # seconds for each entry, of the augmenting paths: enough if most end at their first step


def _has_ties(costs: Vector) -> bool:
    sample = np.sort(costs.reshape(-1)[np.unique(SCATTERED * np.arange(len(SCATTERED)) % costs.size)])
    repeats = np.count_nonzero((sample[1:] == sample[:-1]) & np.isfinite(sample[1:]))
    return bool(repeats >= min(_LEAST_REPEATS, len(sample) // 2))


def _methods(matrix: Matrix) -> list[ModuleType]:
    short, long = sorted(matrix.costs.shape)
    if (np.abs(matrix.supplies) == 1).all() and matrix.has_spare == (short != long):
        return [augmenting, dense] if _has_ties(matrix.costs) else [dense]
    is_narrow = long > tuning.narrow_plan * (1 + short**2 / 256)
    return [few_columns if is_narrow and matrix.costs.size <= few_columns.MOST_ENTRIES else dense]


def cheapest_plan(matrix: Matrix, is_auto: bool, run: Run) -> Plan | None:
    """None if no plan meets the demands."""
    methods = _methods(matrix) if is_auto else [dense]
    spent = {
        method.slices(matrix, run): -_HEAD_START * matrix.costs.size * (method is augmenting)
        for method in methods
    }
    while True:
        due, began = min(spent, key=spent.__getitem__), time.perf_counter() - run.seconds["compile"]
        try:
            unmet = next(due)
        except StopIteration as end:
            plan: Plan | None = end.value
            return plan
        spent[due] += time.perf_counter() - run.seconds["compile"] - began
        run.tick(excess=unmet, round=run.stats["rounds"])
