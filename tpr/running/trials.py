"""One method on one generated problem, verified, in a process that a crash or a hang may cost."""

import contextlib
import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from tpr.core import device
from tpr.core.errors import InputError, OutOfMemoryError, TimeLimitError
from tpr.formats.generators import generate, noisy_blobs
from tpr.kernels.runtime.direct import child, pipe
from tpr.running.catalog import TASKS
from tpr.tasks.grid_cut import grid_cut
from tpr.tasks.grid_labels import grid_labels
from tpr.tasks.methods import NEED_ARC_LISTS, methods_of
from tpr.tasks.segment import segment

Call = Callable[..., Any]
_WEIGHTS = (1, 2**40, math.pi)  # one for each type


class Kind(NamedTuple):
    task: str
    make: Callable[[int, int], Call]  # from about this many arcs, and a seed
    share: float = 1  # of the usual size, for a problem that takes longer
    has_lists: bool = True

    def methods(self, arch: str) -> list[str]:
        names = (each.name for each in methods_of(self.task, arch))
        return ["auto", *(name for name in names if self.has_lists or name not in NEED_ARC_LISTS)]


def _of_graph(task: str, family: str, sizes: Callable[[int], dict[str, int]], share: float = 1) -> Kind:
    def make(arcs: int, seed: int) -> Call:
        graph = generate(family, **sizes(arcs), seed=seed)
        if task in ("maxflow", "shortest-path", "critical-path", "distances", "betweenness"):
            graph = graph.with_weights(graph.weights_of().astype(np.int64) * _WEIGHTS[seed % len(_WEIGHTS)])
        return functools.partial(TASKS[task].solve, graph)

    return Kind(task, make, share)


def _blobs(arcs: int, axes: int, seed: int) -> Any:
    return noisy_blobs((round((arcs / (2 * axes)) ** (1 / axes)),) * axes, 60, seed)


def _volume(arcs: int, seed: int) -> Call:
    gains = _blobs(arcs, 3, seed).astype(np.int32)
    return functools.partial(grid_cut, gains.clip(0), (-gains).clip(0), np.int32(20))


def _labels(arcs: int, seed: int) -> Call:
    costs = abs(_blobs(arcs, 2, seed)[..., None].astype(np.int64) - [-40, 0, 40])
    return functools.partial(grid_labels, costs, 30 * (1 - np.eye(3, dtype=int)))


def _random(arcs: int) -> dict[str, int]:
    return {"n": arcs // 10, "edges": arcs}


def _square(arcs: int) -> dict[str, int]:
    return dict.fromkeys(("width", "height"), math.isqrt(arcs // 4))


KINDS = {
    "volume cut": Kind("maxflow", _volume, has_lists=False),
    "maxflow, random": _of_graph("maxflow", "erdos-renyi", _random),
    "maxflow, image": _of_graph("maxflow", "segmentation", _square),
    "shortest-path": _of_graph("shortest-path", "erdos-renyi", _random),
    "scc": _of_graph("scc", "rmat", lambda arcs: {"scale": (arcs // 16).bit_length() - 1}),
    "triangles": _of_graph("triangles", "erdos-renyi", _random),
    "critical-path": _of_graph("critical-path", "layered-dag", lambda arcs: _random(arcs) | {"layers": 20}),
    "min-cost-flow": _of_graph("min-cost-flow", "netgen", lambda arcs: {"n": arcs // 8}, 0.05),
    "assignment": _of_graph("assignment", "pairs", lambda arcs: {"n": arcs // 5}, 0.05),
    "matching": _of_graph("matching", "pairs", lambda arcs: {"n": arcs // 5}, 0.2),
    "min-cut": _of_graph("min-cut", "clusters", lambda arcs: {"n": max(arcs // 20, 100)}, 0.05),
    "route": _of_graph("route", "road", _square, 0.2),
    "distances": _of_graph("distances", "road", _square, 0.01),
    "betweenness": _of_graph("betweenness", "road", _square, 0.005),
    "max-flows": _of_graph("max-flows", "road", _square, 0.1),
    "cut-tree": _of_graph("cut-tree", "clusters", lambda arcs: {"n": max(arcs // 20, 100)}, 0.01),
    "critical-links": _of_graph("critical-links", "road", _square, 0.01),
    "segment": Kind(
        "segment", lambda arcs, seed: functools.partial(segment, _blobs(arcs, 2, seed)), 0.2, False
    ),
    "grid labels": Kind("maxflow", _labels, 0.05, False),
}


class Trial(NamedTuple):
    kind: str
    arcs: int  # about
    seed: int
    arch: str
    method: str = "auto"
    threads: int | None = None
    is_timed: bool = False  # then it runs again after the verified run
    patience: float = 30  # seconds for a run, with its compiling


class Verdict(NamedTuple):
    state: str  # passed, FAILED, refused, too slow, or not run
    detail: str = ""
    seconds: float | None = None  # of building and solving


@functools.lru_cache(1)
def _call(kind: str, arcs: int, seed: int) -> Call:
    return KINDS[kind].make(arcs, seed)


def _attempt(trial: Trial) -> Verdict:
    try:
        device.choose(trial.arch, trial.threads)
        call = functools.partial(_call(*trial[:3]), method=trial.method, timeout=trial.patience)
        results = [call(verify=True)]
        results += [call()] if trial.is_timed else []
    except TimeLimitError as error:
        return Verdict("too slow", str(error))
    except (InputError, OutOfMemoryError) as error:
        return Verdict("FAILED" if "arch is not available" in str(error) else "refused", str(error))
    except Exception as error:
        return Verdict("FAILED", f"{type(error).__name__}: {error}")
    return Verdict("passed", seconds=results[-1].timings.build + results[-1].timings.solve)


def serve(scratch: str, _: str) -> None:
    connection = pipe.own_end()
    with contextlib.suppress(EOFError, OSError):
        while True:
            connection.send(_attempt(connection.recv()))
    child.leave(scratch)
