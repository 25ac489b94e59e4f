"""Benchmarks that are not a race on one graph: reading, starting, images, and the GPU's counters."""

import multiprocessing
import os
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import tpr
from benchmarks.racer import peak_above, watch_memory
from tpr.generators import noisy_blobs
from tpr.running.catalog import TASKS
from tpr.running.jobs import samples_folder


def print_row(*cells: Any) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(*cells: str) -> None:
    print_row(*cells)
    print_row(*["---"] * len(cells))


def _best_of(laps: int, *calls: Callable[[], Any]) -> tuple[list[float], list[Any]]:
    """The calls take turns. Returns the least seconds of each, and what each last returned."""
    seconds, returned = [float("inf")] * len(calls), [None] * len(calls)
    for _ in range(laps):
        for index, call in enumerate(calls):
            began = time.perf_counter()
            returned[index] = call()
            seconds[index] = min(seconds[index], time.perf_counter() - began)
    return seconds, returned


def _read_one(path: Path, loadtxt: dict[str, Any]) -> tuple[list[float], int]:
    tpr.init("cpu")
    base = watch_memory()
    tpr.read(path)
    peak = peak_above(base)
    seconds, (graph, table) = _best_of(3, lambda: tpr.read(path), lambda: np.loadtxt(path, **loadtxt))
    if not np.array_equal(
        np.column_stack([graph.names_of(graph.tails), graph.names_of(graph.heads), graph.weights]), table
    ):
        raise AssertionError(f"tpr and loadtxt read {path.name} differently")
    return seconds, peak


def reading(folder: Path, scale: float) -> None:
    print_header("file", "MB", "tpr ms", "MB/s", "loadtxt ms", "ratio", "peak memory / file")
    dimacs = {"skiprows": 3, "usecols": (1, 2, 3), "dtype": np.int64}
    for name, edges, loadtxt in (
        ("flow.max", 2_700_000, dimacs),
        ("edges.txt", 3_000_000, {"dtype": np.int64}),
        ("floats.csv", 1_500_000, {"skiprows": 1, "delimiter": ","}),
        ("tenfold.max", 24_000_000, dimacs),
    ):
        graph, path = (
            tpr.generate("erdos-renyi", n=int(edges * scale) // 5, edges=int(edges * scale)),
            folder / name,
        )
        tpr.write(
            graph.with_weights(np.random.default_rng(0).random(graph.m) + 1) if "float" in name else graph,
            path,
        )
        with multiprocessing.get_context("spawn").Pool(1) as fresh:
            (ours, theirs), peak = fresh.apply(_read_one, (path, loadtxt))
        size = path.stat().st_size
        cells = (f"{each:.0f}" for each in (size / 1e6, ours * 1e3, size / 1e6 / ours, theirs * 1e3))
        print_row(name, *cells, f"{theirs / ours:.1f}x", f"{peak / size:.1f}")


def starting(folder: Path, scale: float) -> None:
    print_header("task", "first run s", "later runs s", "Taichi alone s", "ratio")
    environment = {**os.environ, "TPR_CACHE_DIR": str(folder), "TI_SKIP_VERSION_CHECK": "ON"}

    def command(*arguments: Any) -> Callable[[], Any]:
        return lambda: subprocess.run(
            [sys.executable, *arguments], env=environment, check=True, capture_output=True
        )

    alone = command("-c", "import taichi; taichi.init(taichi.cpu)")
    for task, sample in (
        ("maxflow", "pipeline.max"),
        ("triangles", "social.mtx"),
        ("scc", "imports.txt"),
        ("shortest-path", "streets.gr"),
        ("critical-path", "house.csv"),
    ):
        run = command("-m", "tpr", "--batch", task, samples_folder() / sample)
        (cold,), _ = _best_of(1, run)
        (warm, bare), _ = _best_of(7, run, alone)
        print_row(task, f"{cold:.1f}", f"{warm:.2f}", f"{bare:.2f}", f"{warm / bare:.2f}x")


def _pymaxflow_grid(source_caps: Any, sink_caps: Any, smoothing: int) -> Any:
    import maxflow

    graph = maxflow.Graph[int](source_caps.size, source_caps.size * source_caps.ndim)
    cells = graph.add_grid_nodes(source_caps.shape)
    structure = maxflow.vonNeumann_structure(source_caps.ndim, directed=True)
    graph.add_grid_edges(cells, smoothing, structure, symmetric=True)
    graph.add_grid_tedges(cells, source_caps, sink_caps)
    return graph.maxflow(), graph.get_grid_segments(cells)


def _cut_one(shape: tuple[int, ...], smoothing: int) -> None:
    evidence = noisy_blobs(shape, 60, 0).astype(np.int64)
    arrays = (np.maximum(evidence, 0), np.maximum(-evidence, 0), smoothing)
    (ours, theirs), (cut, (value, labels)) = _best_of(
        5, lambda: tpr.grid_cut(*arrays), lambda: _pymaxflow_grid(*arrays)
    )
    if cut.value != value or not np.array_equal(cut.labels, labels):
        sys.exit(f"the cuts differ on {shape}")
    print_row(
        "x".join(map(str, shape)),
        smoothing,
        f"{ours * 1e3:.0f}",
        f"{theirs * 1e3:.0f}",
        f"{theirs / ours:.1f}x",
    )


def grid_cut(folder: Path, scale: float) -> None:
    print_header("shape", "smoothing", "tpr ms", "PyMaxflow ms", "ratio")
    for shape, smoothing in (((768, 768), 20), ((768, 768), 150), ((90, 90, 90), 10), ((90, 90, 90), 60)):
        _cut_one(tuple(round(side * scale ** (1 / len(shape))) for side in shape), smoothing)


def gpu_counts(folder: Path, scale: float) -> None:
    """What the GPU methods do, counted on Vulkan. A software driver's times would mean nothing."""
    counters = ("rounds", "search_rounds", "launches", "syncs", "pushes", "relabels", "arcs_scanned")
    print_header("task", "graph", *(name.replace("_", " ") for name in counters))
    try:
        tpr.init("vulkan")
    except tpr.InputError as missing:
        return print(missing)
    chain = tpr.Graph.from_edges(np.arange(99_999), np.arange(1, 100_000))
    for task, name, graph in (
        ("maxflow", "path of 100,000", replace(chain, source=0, sink=chain.n - 1)),
        ("maxflow", "washington 64 x 256", tpr.generate("washington", rows=64, columns=256)),
        ("maxflow", "segmentation 128 x 128", tpr.generate("segmentation", width=128, height=128)),
        ("maxflow", "random 2,000, p = 0.05", tpr.generate("erdos-renyi", n=2000, p=0.05)),
        ("scc", "path of 100,000", chain),
        ("shortest-path", "road 128 x 128", tpr.generate("road", width=128, height=128)),
        ("critical-path", "path of 100,000", chain),
    ):
        stats = TASKS[task].solve(graph).stats
        print_row(task, name, *(f"{stats[each]:,}" if each in stats else "" for each in counters))
    tpr.init("cpu")


SUITES = {"reading": reading, "starting": starting, "grid-cut": grid_cut, "gpu-counts": gpu_counts}
