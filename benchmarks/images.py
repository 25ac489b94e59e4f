"""Grid cuts, re-solves and labelling, against PyMaxflow's own grid calls, from arrays to labels."""

import functools
import statistics
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np

import tpr
from benchmarks import pictures, public
from benchmarks.racer import peak_above, watch_memory
from benchmarks.tables import best_of, print_header, print_row


def pymaxflow_cut(source: Any, sink: Any, links: Any) -> tuple[Any, Any]:
    """It gets the links in the grid's shape."""
    import maxflow

    graph = maxflow.Graph[float if source.dtype.kind == "f" else int](source.size, source.size * source.ndim)
    cells = graph.add_grid_nodes(source.shape)
    if np.ndim(links) == 0:
        graph.add_grid_edges(cells, links, maxflow.vonNeumann_structure(source.ndim, directed=True), True)
    for axis, caps in enumerate(links if np.ndim(links) else ()):
        structure = np.zeros((3,) * source.ndim)
        structure[tuple(1 + (each == axis) for each in range(source.ndim))] = 1
        graph.add_grid_edges(cells, caps, structure, True)
    graph.add_grid_tedges(cells, source, sink)
    return graph.maxflow(), graph.get_grid_segments(cells)


def race_cut(problem: pictures.Problem, laps: int = 5) -> tuple[list[float], Any]:
    source, sink, links = problem
    padded = links
    if isinstance(links, list):
        padded = np.array([np.insert(caps, caps.shape[axis], 0, axis) for axis, caps in enumerate(links)])
    finite = (np.minimum(source, 10**9), np.minimum(sink, 10**9), padded)
    seconds, (cut, (value, _)) = best_of(laps, lambda: tpr.grid_cut(*problem), lambda: pymaxflow_cut(*finite))
    if abs(cut.value - value) > 1e-7 * value:
        sys.exit(f"the cuts differ: {cut.value} and {value}")
    return seconds, cut


def cuts(folder: Path, scale: float) -> None:
    print_header("picture", "shape", "tpr ms", "PyMaxflow ms", "ratio", "tpr B/cell")
    ratios = []
    for name, make in pictures.PROBLEMS.items():
        (ours, theirs), cut = race_cut(problem := make())
        tpr.release()
        base = watch_memory()
        tpr.grid_cut(*problem)
        shape, peak = "x".join(map(str, cut.labels.shape)), peak_above(base) // cut.labels.size
        print_row(name, shape, f"{ours * 1e3:.1f}", f"{theirs * 1e3:.0f}", f"{theirs / ours:.1f}x", peak)
        ratios.append(theirs / ours)
    print(f"\nGeometric mean: **{statistics.geometric_mean(ratios):.1f}x**.")


def strip(folder: Path, scale: float) -> None:
    """A long grid with seeds only, where the method for images is the wrong one."""
    if not public.SHARED.exists():
        return print("Skipped: its data is in ../shared, which is absent.")
    print_header("cells", "tpr ms", "best named", "its ms", "auto / best")
    for width in (8000, 32_000):
        problem = public.shared_module("cliffs").seeds_only_grid_costs(int(width * scale))
        names = ("auto", "push-relabel", "pseudoflow")
        seconds, _ = best_of(3, *(functools.partial(tpr.grid_cut, *problem, method=name) for name in names))
        auto, (best, name) = seconds[0], min(zip(seconds[1:], names[1:], strict=True))
        print_row(
            f"{problem[0].size:,}", f"{auto * 1e3:.0f}", name, f"{best * 1e3:.0f}", f"{auto / best:.2f}x"
        )


def resolves(folder: Path, scale: float) -> None:
    print_header("picture", "change", "cold ms", "again ms", "ratio")
    rng = np.random.default_rng(0)
    for whole in (True, False):
        problem = pictures.two_tones(pictures.grey("retina")[200:1200, 200:1200], 30, whole)
        (cold,), _ = best_of(5, functools.partial(tpr.grid_cut, *problem))
        solver = tpr.GridSolver(*problem)
        solver.solve()
        for change in ("100 scattered cells", "a patch of 10x10"):
            seconds = []
            for _ in range(21):
                y, x = rng.integers(0, 990, (2, 100))
                where: Any = (y, x) if "scattered" in change else np.s_[y[0] : y[0] + 10, x[0] : x[0] + 10]
                source, sink = rng.permutation([0, 1000])
                began = time.perf_counter()
                solver.update(where, source_caps=source, sink_caps=sink)
                solver.solve()
                seconds.append(time.perf_counter() - began)
            again = statistics.median(seconds)
            name = f"retina, {'integers' if whole else 'floats'}"
            print_row(name, change, f"{cold * 1e3:.1f}", f"{again * 1e3:.2f}", f"{cold / again:.0f}x")


def labelling(folder: Path, scale: float) -> None:
    from maxflow import fastmin

    print_header("problem", "tpr s", "energy", "PyMaxflow s", "energy", "ratio")
    costs, pairwise = pictures.stereo()
    as_floats = (costs.astype(np.float64), pairwise.astype(np.float64))
    (ours, theirs), (found, labels) = best_of(
        5, lambda: tpr.grid_labels(costs, pairwise), lambda: fastmin.aexpansion_grid(*as_floats)
    )
    energy = fastmin.energy_of_grid_labeling(*as_floats, labels)
    name = f"motorcycle, {'x'.join(map(str, labels.shape))}, {len(pairwise)} labels"
    print_row(
        name, f"{ours:.2f}", f"{found.energy:,}", f"{theirs:.2f}", f"{energy:,.0f}", f"{theirs / ours:.1f}x"
    )


def growth(folder: Path, scale: float) -> None:
    print_header("cells", "seconds", "ns a cell", "B/cell")
    source, sink, smoothing = pictures.two_tones(pictures.grey("camera"), 60, True)
    tpr.grid_cut(source.astype(np.int32), sink.astype(np.int32), smoothing)  # loads the kernels
    for copies in (2, 6, 14):
        tiled = [np.tile(each.astype(np.int32), (copies, copies)) for each in (source, sink)]
        tpr.release()
        base = watch_memory()
        (seconds,), _ = best_of(2, functools.partial(tpr.grid_cut, tiled[0], tiled[1], smoothing))
        cells = tiled[0].size
        print_row(f"{cells:,}", f"{seconds:.3f}", f"{seconds / cells * 1e9:.0f}", peak_above(base) // cells)
