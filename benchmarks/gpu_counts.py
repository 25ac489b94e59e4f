"""What the CUDA path does, counted on the tests' emulator. These are counts, and say nothing of time."""

import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import tpr
from benchmarks.tables import print_header, print_row
from benchmarks.workloads import cycle_chain
from tests import emulator
from tpr.running.catalog import TASKS

_GRAPHS: dict[str, Callable[[float], tpr.Graph]] = {
    "random": lambda scale: tpr.generate("erdos-renyi", n=int(30_000 * scale), edges=int(300_000 * scale)),
    "rmat": lambda scale: tpr.generate("rmat", scale=15, degree=round(10 * scale)),
    "image": lambda scale: tpr.generate("segmentation", width=int(250 * scale), height=250),
    "smooth image": lambda scale: tpr.generate(
        "segmentation", width=int(250 * scale), height=250, smoothing=400
    ),
    "volume": lambda scale: tpr.generate("segmentation", width=int(40 * scale), height=40, depth=40),
    "wide dag": lambda scale: tpr.generate(
        "layered-dag", n=int(50_000 * scale), edges=int(300_000 * scale), layers=20
    ),
    "road": lambda scale: tpr.generate("road", width=int(300 * scale), height=300),
    "cycle chain": lambda scale: cycle_chain(scale / 10),
}


class Case(NamedTuple):
    task: str
    graph: str
    is_bounded: bool = True  # the others are deep, and so mostly serial


CASES = (
    *(
        Case(task, graph)
        for task in ("maxflow", "shortest-path", "scc", "triangles")
        for graph in ("random", "rmat", "image")
    ),
    Case("maxflow", "volume"),
    Case("scc", "wide dag"),
    Case("critical-path", "wide dag"),
    Case("maxflow", "smooth image", False),
    Case("shortest-path", "road", False),
    Case("scc", "cycle chain", False),
)


@contextlib.contextmanager
def realistic_device() -> Iterator[None]:
    tpr.release()  # the device's shape is read when it is opened
    with emulator.configured(**emulator.REALISTIC):
        yield
        tpr.release()


def measure(case: Case, scale: float = 1) -> tuple[tpr.Graph, Any, Any]:
    graph = _GRAPHS[case.graph](scale)
    tpr.init("cuda")
    TASKS[case.task].solve(_GRAPHS[case.graph](scale / 10 + 0.05))  # loads the kernels
    emulator.reset_counts()
    return graph, TASKS[case.task].solve(graph), emulator.counts()


def print_counts(folder: Path, scale: float) -> None:
    print_header(
        "task",
        "graph",
        "arcs",
        "bytes copied / arc",
        "in series / 100 arcs",
        "rounds",
        "launches",
        "driver calls",
        "hottest atomic",
    )
    emulator.install()
    with realistic_device():
        for case in CASES:
            graph, result, counts = measure(case, scale)
            print_row(
                case.task,
                case.graph if case.is_bounded else f"{case.graph} (deep)",
                f"{graph.m:,}",
                f"{(counts.bytes_to_device + counts.bytes_to_host) / graph.m:.1f}",
                f"{100 * counts.accesses_in_series / graph.m:.1f}",
                f"{result.stats['rounds'] + result.stats.get('search_rounds', 0):,}",
                f"{counts.launches:,}",
                f"{counts.driver_calls:,}",
                f"{counts.hottest_atomics_max:,}",
            )
    tpr.init("cpu")
