"""Deals cases. Each depends only on the series and its own number, so that it can be replayed alone."""

import itertools
from typing import NamedTuple

import numpy as np

from tpr.tasks.methods import methods_of

from .shapes import SHAPES
from .tasks import TASKS
from .weights import NO_WEIGHTS, is_signed

SMALLEST, LARGEST = 5_000, 1_000_000
_SIZE_CLASSES = ((0, 0.25), (0.25, 0.75), (0.75, 1))  # of the way from smallest to largest, in logarithms

# Dealt without replacement, so that even a short run has every task at every size, with weights and without.
DECK = list(itertools.product(TASKS, _SIZE_CLASSES, (False, True)))

_THREADS = (1, 2, 3, 4, 8)
_CASES_PER_THREAD_COUNT = 3

# These take time in proportion to the graph. Any other is assumed to pass over all of it in every round.
_LINEAR_METHODS = {
    "auto",
    "push-relabel",
    "double-push",
    "bitmap",
    "contraction",
    "tarjan",
    "buckets",
    "topological",
}
_MOST_WORK = 30_000_000


class Series(NamedTuple):
    seed: int = 0
    arch: str = "cpu"
    largest: int = LARGEST


class Case(NamedTuple):
    task: str
    shape: str
    n: int
    weights: str
    method: str = "auto"
    interruption: str | None = None
    threads: int | None = None
    seed: tuple[int, ...] = (0,)

    def __str__(self):
        parts = [
            self.task,
            self.method,
            f"{self.n:,} vertices",
            self.shape,
            self.weights,
            f"threads={self.threads}",
        ]
        return ", ".join(parts + [f"interrupted by {self.interruption}"] * bool(self.interruption))


def deal(series, number):
    rng, shuffler, thread_chooser = (
        np.random.default_rng([series.seed, stream, number // period])
        for stream, period in enumerate((1, len(DECK), _CASES_PER_THREAD_COUNT), start=1)
    )
    name, size_class, is_weighted = DECK[shuffler.permutation(len(DECK))[number % len(DECK)]]
    task = TASKS[name]
    case = Case(
        task=name,
        shape=_pick(rng, task.shapes),
        n=round(SMALLEST * (min(series.largest, task.largest) / SMALLEST) ** rng.uniform(*size_class)),
        weights=_pick(rng, task.weights) if is_weighted else NO_WEIGHTS,
        interruption=_pick(rng, ("a callback", "a timeout")) if rng.random() < 0.3 else None,
        threads=_pick(thread_chooser, _THREADS),
        seed=(series.seed, 0, number),
    )
    while not _is_affordable(case, series.arch) and case.n > SMALLEST:
        case = case._replace(n=max(case.n // 2, SMALLEST))
    named = [case._replace(method=method.name) for method in methods_of(task.methods, series.arch)]
    named = [each for each in named if _is_allowed(each) and _is_affordable(each, series.arch)]
    return _pick(rng, named) if named and rng.random() < 0.6 else case


def _pick(rng, choices):
    return choices[rng.integers(len(choices))]


def _is_allowed(case):
    return not (case.method == "buckets" and is_signed(case.weights))


def _is_affordable(case, arch):
    needs_bellman_ford = case.task == "shortest_paths" and is_signed(case.weights)
    is_linear = arch == "cpu" and case.method in _LINEAR_METHODS and not needs_bellman_ford
    if is_linear or case.task == "triangles":
        return True
    shape = SHAPES[case.shape]
    rounds = shape.depth(case.n) + (shape.longest_row(case.n) if case.method == "coloring" else 0)
    round_cost = case.n**2 // 50 if case.method == "matrix" else case.n
    return rounds * round_cost <= _MOST_WORK
