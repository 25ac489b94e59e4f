"""`bipartite_matching` against SciPy, each from a CSR matrix."""

import functools
import statistics
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import tpr
from benchmarks.tables import best_of, milliseconds, print_header, print_row


def _matrices(scale: float) -> Iterator[tuple[str, Any]]:
    from scipy import sparse
    from scipy.spatial import Delaunay

    rng, n, side = np.random.default_rng(0), int(200_000 * scale), round(500 * scale**0.5)

    def of(rows: Any, columns: Any, height: int = n, width: int = n) -> Any:
        ends = (rows.astype(np.int32), columns.astype(np.int32))
        return sparse.csr_array((np.ones(len(rows), bool), ends), (height, width))

    def scattered(degree: int, height: int = n, width: int = n) -> Any:
        return of(
            np.repeat(np.arange(height), degree), rng.integers(0, width, degree * height), height, width
        )

    line, v = sparse.diags_array([1.0, 1.0], offsets=[-1, 1], shape=(side, side)), np.arange(n)
    yield "a grid's adjacency", sparse.csr_array(sparse.kronsum(line, line))
    corners = Delaunay(rng.random((n, 2))).simplices
    mesh = of(corners.ravel(), np.roll(corners, 1, axis=1).ravel())
    yield "a triangulation's adjacency", mesh + mesh.T
    yield "random, with a full diagonal", scattered(4) + of(v, v)
    yield "random, with a hidden diagonal", scattered(3) + of(v, rng.permutation(n))
    yield "4 random entries a row", scattered(4)
    yield "2 random entries a row", scattered(2)
    yield "wide", scattered(8, height=n // 4)
    yield "tall", scattered(3, width=n // 4)
    hubs = tpr.generate("rmat", scale=n.bit_length() - 1, degree=8)
    yield "power law", of(hubs.tails, hubs.heads, hubs.n, hubs.n)
    yield "dense", scattered(500, n // 100, n // 100)
    rows, columns = np.tril_indices(size := round(2000 * scale**0.5))
    yield "staircase", of(size - 1 - rows, columns, size, size)
    starts = np.sort(rng.integers(0, n - 8, n))
    yield "sorted intervals", of(np.repeat(v, 8), (starts[:, None] + np.arange(8)).ravel())
    yield "small", scattered(4, n // 80, n // 80)


def race(folder: Path, scale: float) -> None:
    from scipy.sparse.csgraph import maximum_bipartite_matching

    print_header("matrix", "entries", "tpr ms", "SciPy ms", "ratio")
    ratios = []
    for name, matrix in _matrices(scale):
        calls = (
            functools.partial(call, matrix) for call in (tpr.bipartite_matching, maximum_bipartite_matching)
        )
        (ours, theirs), (matching, partners) = best_of(4, *calls)
        if matching.size != np.count_nonzero(partners >= 0):
            raise AssertionError(f"the answers differ on {name}")
        ratios.append(theirs / ours)
        print_row(name, f"{matrix.nnz:,}", milliseconds(ours), milliseconds(theirs), f"{ratios[-1]:.1f}x")
    print(f"\nGeometric mean: **{statistics.geometric_mean(ratios):.1f}x**.")
