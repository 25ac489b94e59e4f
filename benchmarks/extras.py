"""Benchmarks that are not a race on one graph: matchings, further questions, reading, starting, images."""

import functools
import multiprocessing
import os
import subprocess
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import tpr
from benchmarks import cheapest, cliffs, everyday, images, many, matchings, photos, questions, volumes
from benchmarks.gpu_counts import print_counts
from benchmarks.racer import peak_above, watch_memory
from benchmarks.tables import best_of, print_header, print_row
from tpr.running.catalog import TASKS
from tpr.running.jobs import samples_folder


def _read_one(path: Path, loadtxt: dict[str, Any]) -> tuple[list[float], int]:
    tpr.init("cpu")
    base = watch_memory()
    tpr.read(path)
    peak = peak_above(base)
    seconds, (graph, table) = best_of(3, lambda: tpr.read(path), lambda: np.loadtxt(path, **loadtxt))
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
            drop="names" if name.endswith(".max") else "isolated,terminals",
        )
        with multiprocessing.get_context("spawn").Pool(1) as fresh:
            (ours, theirs), peak = fresh.apply(_read_one, (path, loadtxt))
        size = path.stat().st_size
        cells = (f"{each:.0f}" for each in (size / 1e6, ours * 1e3, size / 1e6 / ours, theirs * 1e3))
        print_row(name, *cells, f"{theirs / ours:.1f}x", f"{peak / size:.1f}")
    print_header("a million rows", "tpr ms", "Arrow ms", "tpr / Arrow")
    for vertices in (200_000, 1_000_000):
        _read_names(folder / "names.csv", int(vertices * scale), int(1_000_000 * scale))


def _read_names(path: Path, n: int, m: int) -> None:
    """Arrow reads the file, numbers the names of both ends, and hands those names to Python."""
    import pyarrow.csv

    rng = np.random.default_rng(0)
    names = np.char.mod("stop_%x", rng.integers(0, 2**40, n))
    tails, heads = names[rng.integers(0, n, (2, m))]
    tpr.write(tpr.Graph.from_edges(tails, heads, rng.integers(1, 9999, m) / 10), path)
    path.write_bytes(path.read_bytes().replace(b'"', b""))

    def arrow() -> Any:
        table = pyarrow.csv.read_csv(path)
        ends = pyarrow.chunked_array(table[0].chunks + table[1].chunks)
        return ends.dictionary_encode().combine_chunks().dictionary.to_pylist()

    (ours, theirs), (graph, found) = best_of(5, lambda: tpr.read(path), arrow)
    if sorted(graph.names) != sorted(found):
        raise AssertionError("tpr and Arrow found different names")
    print_row(f"{graph.n:,} names", f"{ours * 1e3:.0f}", f"{theirs * 1e3:.0f}", f"{ours / theirs:.2f}")


def starting(folder: Path, scale: float) -> None:
    print_header("task", "first run s", "later runs s", "a call's fixed cost ms")

    def command(cache: str, *arguments: Any) -> Callable[[], Any]:
        environment = {**os.environ, "TPR_CACHE_DIR": str(folder / cache)}
        words = [sys.executable, "-m", "tpr", *arguments]
        return lambda: subprocess.run(words, env=environment, check=True, capture_output=True)

    tiny = replace(tpr.Graph.from_edges([0, 0, 1, 2], [1, 2, 3, 3], [4, 2, 3, 5]), source=0, sink=3)
    for task, sample in (
        ("maxflow", "pipeline.max"),
        ("triangles", "social.mtx"),
        ("scc", "imports.txt"),
        ("shortest-path", "streets.gr"),
        ("critical-path", "house.csv"),
    ):
        run = command(task, task, samples_folder() / sample)
        (cold,), (warm,) = best_of(1, run)[0], best_of(7, run)[0]
        (fixed,), _ = best_of(500, functools.partial(TASKS[task].solve, tiny))
        print_row(task, f"{cold:.1f}", f"{warm:.2f}", f"{fixed * 1e3:.2f}")
    print_row("`prepare`", f"{best_of(1, command('all', 'prepare'))[0][0]:.0f}", "", "")


SUITES = {
    "everyday": everyday.race,
    "matching": matchings.race,
    "costs": cheapest.race,
    "real-costs": cheapest.race_on_real_graphs,
    "shapes": cliffs.race,
    "min-cut": cheapest.race_cuts,
    "again": questions.again,
    "many": many.race,
    "changes": questions.changes,
    "verify": questions.proofs,
    "reading": reading,
    "starting": starting,
    "grid-cut": images.cuts,
    "grid-strip": images.strip,
    "grid-growth": images.growth,
    "re-solve": images.resolves,
    "grid-labels": images.labelling,
    "masks": photos.race,
    "volumes": volumes.race,
    "gpu-counts": print_counts,
}
