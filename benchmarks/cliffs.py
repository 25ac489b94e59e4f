"""Shapes on which a method can go quadratic, each at two sizes ten times apart, against the fastest peer."""

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import tpr
from benchmarks import cheapest
from benchmarks.priced import Network, Transport, joined
from benchmarks.tables import best_of, milliseconds, print_header, print_row


def many_to_few(n: int, is_turned: bool = False) -> Transport:
    masses, costs = (
        (np.ones(n, np.int64), np.arange(1, 20, 2) * (n // 100)),
        np.random.default_rng(0).integers(1, 10**6, (n, 10)),
    )
    return Transport(*masses[::-1], costs.T.copy()) if is_turned else Transport(*masses, costs)


def line(n: int, is_feasible: bool = True) -> Network:
    """One end supplies every stop."""
    v, room = np.arange(n - 1), np.full(n - 1, 10**9)
    room[n // 2] = 10**9 if is_feasible else 1
    return joined(np.r_[n - 1, np.full(n - 1, -1)], (v, v + 1, room, 1))


def two_way_line(n: int) -> Network:
    """The earth mover's distance between two histograms."""
    v, supplies = np.arange(n - 1), np.random.default_rng(0).integers(-50, 51, n)
    supplies[0] -= supplies.sum()
    return joined(supplies, (v, v + 1, 10**9, 1), (v + 1, v, 10**9, 1))


def stock(n: int) -> Network:
    """Make it in any period, up to a limit, and keep it for a later one."""
    rng, v = np.random.default_rng(0), np.arange(n)
    wanted = rng.integers(0, 100, n)
    return joined(
        np.r_[-wanted, wanted.sum()], (v[:-1], v[1:], 10**9, 1), (n, v, 120, rng.integers(50, 99, n))
    )


def ladder(n: int) -> Network:
    """As `line`, with three lanes."""
    rng, v = np.random.default_rng(0), np.arange(n // 3 * 3).reshape(-1, 3)
    pairs = (v[:-1], v[1:]), (v[:, :-1], v[:, 1:]), (v[:, 1:], v[:, :-1])
    supplies = np.r_[v.size - 1, np.full(v.size - 1, -1)]
    return joined(supplies, *((a, b, 10**9, rng.integers(1, 9, a.shape)) for a, b in pairs))


def float_grid(n: int) -> Network:
    side, rng = math.isqrt(n), np.random.default_rng(0)
    cells, masses = np.arange(side * side).reshape(side, side), rng.random((2, side * side))
    pairs = (cells[:-1], cells[1:]), (cells[:, :-1], cells[:, 1:])
    grid = joined(masses[0], *((a, b, 1, 1) for pair in pairs for a, b in (pair, pair[::-1])))
    supplies = masses[0] / masses[0].sum() - masses[1] / masses[1].sum()
    return grid._replace(supplies=supplies, costs=1 + rng.random(len(grid.costs)))


def ties(entries: int, kind: str) -> Any:
    rng, side = np.random.default_rng(0), math.isqrt(entries)
    i, j = np.indices((side, side))
    return {
        "equal": lambda: np.ones((side, side)),
        "ranks": lambda: rng.integers(1, 6, (side, side)),
        "rare zeros": lambda: rng.random((side, side)) > 3 / side,
        "sums": lambda: i + j,
        "same rows": lambda: rng.integers(0, 100, side)[j],
        "distances": lambda: abs(rng.integers(0, 50, side)[i] - rng.integers(0, 50, side)[j]),
        "products": lambda: rng.integers(0, 10, side)[i] * rng.integers(0, 10, side)[j],
        "greater": lambda: np.maximum(i, j),
    }[kind]().astype(np.float64)


def torus(n: int) -> tpr.Graph:
    cells = np.arange(math.isqrt(n) ** 2).reshape(math.isqrt(n), -1)
    return tpr.Graph.from_edges(
        np.tile(cells.ravel(), 2), np.ravel([np.roll(cells, 1, axis) for axis in (0, 1)])
    )


def regular(n: int) -> tpr.Graph:
    rng = np.random.default_rng(0)
    heads = np.concatenate([np.roll(order := rng.permutation(n), 1)[np.argsort(order)] for _ in range(4)])
    return tpr.Graph.from_edges(np.tile(np.arange(n), 4), heads)


_KINDS = ("equal", "ranks", "rare zeros", "sums", "same rows", "distances", "products", "greater")
PRICED: dict[str, tuple[Callable[[int], Any], int]] = {
    "transport, many to ten": (many_to_few, 20_000),
    "transport, ten to many": (partial(many_to_few, is_turned=True), 20_000),
    "line": (line, 40_000),
    "line, infeasible": (partial(line, is_feasible=False), 40_000),
    "two-way line": (two_way_line, 40_000),
    "stock over time": (stock, 20_000),
    "ladder": (ladder, 20_000),
    "floats on a grid": (float_grid, 20_000),
    **{f"assignment, {kind}": (partial(ties, kind=kind), 400_000) for kind in _KINDS},
}
CUTS: dict[str, Callable[[int], tpr.Graph]] = {
    "min_cut, directed torus": torus,
    "min_cut, directed regular": regular,
    "min_cut, undirected regular": lambda n: regular(n).undirected(),
}


def race(folder: Path, scale: float) -> None:
    print_header("shape", "size", "tpr ms", "ten times the size", "growth", "fastest peer there", "ratio")
    for name, (make, size) in PRICED.items():
        small, large = (cheapest.in_order(make(round(each * scale))) for each in (size, 10 * size))
        (first, _, _), (seconds, cost, _) = (
            cheapest.timed(cheapest.by_tpr, each, 600) for each in (small, large)
        )
        best, winner = cheapest.fastest_peer(name, large, seconds, cost)
        times = milliseconds(first), milliseconds(seconds), f"{seconds / first:.0f}x"
        print_row(name, f"{size:,}", *times, winner, f"{best / seconds:.1f}x")
    for name, build in CUTS.items():
        graphs = [build(round(size * scale)) for size in (20_000, 200_000)]
        (first, seconds), _ = best_of(2, *(partial(tpr.min_cut, graph) for graph in graphs))
        print_row(
            name, "20,000", milliseconds(first), milliseconds(seconds), f"{seconds / first:.0f}x", "", ""
        )
