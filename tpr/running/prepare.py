"""Compiles, ahead of time, every CPU kernel that `auto` can take, by solving small graphs of every kind."""

import contextlib
import itertools
import math
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from tpr import device
from tpr.arrays import usable_cores
from tpr.errors import NoAnswerError, RunError
from tpr.formats.tokenized import block_parser
from tpr.generators import generate
from tpr.graph import Graph
from tpr.results import Progress
from tpr.running.catalog import TASKS
from tpr.running.isolation import in_new_process
from tpr.tasks.images import grid_cut

_FACTORS = (1, 2**40, math.pi)  # one for each type of weight
_MOST_COMPILERS = 4  # each takes some 300 MB

Example = Callable[..., object]  # takes `progress`


def _examples() -> Iterator[list[Example]]:
    """In groups that share few kernels."""

    def job(task: str, graph: Graph, verify: bool = True, **options: Any) -> Example:
        return partial(TASKS[task].solve, graph, verify=verify, **options)

    dense, dag = generate("erdos-renyi", n=300, edges=2400), generate("layered-dag", n=300, edges=900)
    image, deep = generate("segmentation", width=16, height=16), generate("washington", rows=4, columns=30)
    hubs = generate("rmat", scale=8)
    for factor in _FACTORS:

        def times(graph: Graph, sign: int = 1, factor: float = factor) -> Graph:
            return graph.with_weights(graph.weights_of().astype(np.int64) * sign * factor)

        yield [job("maxflow", times(graph)) for graph in (dense, image, deep)]
        yield [job("shortest-path", times(dense, sign), source=0, target=1) for sign in (1, -1)]
        yield [job("critical-path", times(graph)) for graph in (dag, dense)]
    yield [job("scc", graph) for graph in (replace(dense, n=400), hubs, dag)]
    yield [job("triangles", graph, verify) for graph in (dense, hubs) for verify in (False, True)]
    for shape in ((16, 16), (6, 6, 6)):
        yield list(_grid_examples(shape))


def _grid_examples(shape: tuple[int, ...]) -> Iterator[Example]:
    """The costs of `segment`, and numpy's own integers and floats."""
    costs = np.random.default_rng(0).integers(0, 99, (2, *shape))
    for kind, factor in ((np.int32, 1), (np.int64, 1), (np.float64, math.pi)):
        for method in ("auto", "push-relabel"):  # which takes over where paths are long
            source, sink = (costs * factor).astype(kind)
            yield partial(grid_cut, source, sink, kind(20 * factor), method=method)


def prepare(tick: Callable[[int, int], object] = lambda done, total: None) -> int:
    """Returns how many kernels were new. It changes tpr's settings meanwhile, so run nothing beside it."""
    runtime, groups = device.require_kernels(), list(_examples())
    earlier, stopped, finished = replace(device.choice), threading.Event(), itertools.count(1)
    device.choose("cpu")
    backend: Any = device.backend("cpu", lambda *_: tick(0, 2 * len(groups)))
    if runtime.cpu.refusal:
        raise RunError(f"kernels cannot be compiled ahead of time here: {runtime.cpu.refusal}")
    if not backend.cache.is_writable():
        raise RunError(
            f"the cache folder {backend.cache.folder} is not private and writable; set TPR_CACHE_DIR"
        )

    def listen(_: Progress) -> None:
        if stopped.is_set():
            raise RunError("stopped")

    def solve(group: list[Example]) -> None:
        for example in group:
            with contextlib.suppress(NoAnswerError):
                example(progress=listen)

    try:
        line: dict[str, Any] = {"tag": 0, "delimiter": 0, "point": 0, "weighted": 0, "extra": 0, "signed": 0}
        block_parser(**line, least_id=0, greatest_id=1)(b"0 1\n")
        # With the thresholds lowered, small graphs take the paths of large ones.
        for thresholds in (contextlib.nullcontext(), runtime.tuning.tuning.lowered()):
            with thresholds, ThreadPoolExecutor(min(usable_cores(), _MOST_COMPILERS)) as compilers:
                try:
                    for _ in compilers.map(solve, groups):
                        tick(next(finished), 2 * len(groups))
                except BaseException:
                    stopped.set()
                    raise
                finally:
                    backend.drop_idle()
    finally:
        device.choose(earlier.arch, earlier.threads)
        device.release()
    return int(backend.compiled)


def prepare_apart() -> int:
    """For a process that may be running jobs."""
    return int(in_new_process(prepare))
