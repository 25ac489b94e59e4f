"""Volumes in chunks on two small workers, against the same cut in memory."""

import logging
import multiprocessing
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

import tpr
from benchmarks.racer import peak_above, watch_memory
from benchmarks.tables import print_header, print_row

_CHUNK, _MOST_IN_MEMORY = 80, 10**8
_WORKERS: dict[str, Any] = {"n_workers": 2, "threads_per_worker": 1, "memory_limit": "700MB"}


def _scan(side: int, path: Path) -> Any:
    """Bright blobs some 100 voxels across, under noise as strong as their contrast. Stored as Zarr."""
    import dask.array as da

    z, y, x = (da.arange(side, chunks=_CHUNK, dtype=np.float32) / 30 for _ in range(3))
    blobs = np.sin(z)[:, None, None] + np.sin(1.1 * y)[:, None] + np.sin(0.9 * x) > 0.3
    noise = da.random.default_rng(0).standard_normal((side,) * 3, dtype=np.float32, chunks=_CHUNK)
    (100 + 40 * blobs + 40 * noise).clip(0, 255).astype(np.uint8).to_zarr(str(path))
    return da.from_zarr(str(path))


def _tones(scan: Any) -> tuple[Any, ...]:
    grey = scan.astype(np.int32)
    return (grey - 140) ** 2, (grey - 100) ** 2, 1000


def _float_tones(scan: Any) -> tuple[Any, ...]:
    grey = scan / np.float32(41)
    return (grey - 140 / 41) ** 2, (grey - 100 / 41) ** 2, 0.6


def _seeds_only(scan: Any) -> tuple[Any, ...]:
    """The first and the last slice are hard seeds. All flow crosses the volume, best where it is bright."""
    grey, depth = scan.astype(np.int32), np.arange(len(scan))[:, None, None]
    source, sink = (0 * grey + np.int32(2**30) * (depth == each) for each in (0, len(scan) - 1))
    return source, sink, {offset: 1 + grey**2 // 256 for offset in ((1, 0, 0), (0, 1, 0), (0, 0, 1))}


def _ball(scan: Any) -> tuple[Any, ...]:
    """A hard seed in the middle, and another all round."""
    far = np.abs(np.arange(len(scan)) - (len(scan) - 1) / 2)
    grey, depth = scan.astype(np.int32), np.maximum(np.maximum(far[:, None, None], far[:, None]), far)
    source, sink = (0 * grey + np.int32(2**30) * each for each in (depth < len(scan) / 6, depth == far[0]))
    return source, sink, _seeds_only(scan)[2]


_CASES: list[tuple[str, Callable[[Any], tuple[Any, ...]], int]] = [
    ("noisy", _tones, 320),
    ("noisy", _tones, 690),
    ("noisy, floats", _float_tones, 320),
    ("seeds only", _seeds_only, 80),
    ("seeds only", _seeds_only, 172),
    ("seeds only, nested", _ball, 80),
    ("seeds only, nested", _ball, 172),
]


def _transferred(dask_worker: Any) -> int:
    return int(dask_worker.transfer_outgoing_bytes_total)


def _timed(*costs: Any, verify: bool = False) -> tuple[float, Any]:
    began, cut = time.perf_counter(), tpr.grid_cut(*costs, verify=verify)
    return time.perf_counter() - began - cut.timings.verify, cut


def _in_memory(costs: tuple[Any, ...], cut: Any) -> float:
    seconds, expected = min((_timed(*costs) for _ in range(2)), key=lambda lap: lap[0])
    tpr.release()
    if not np.isclose(cut.value, expected.value, rtol=1e-12) or (cut.labels != expected.labels).any():
        raise AssertionError("the answers differ")
    return seconds


def _row(name: str, costs_of: Callable[[Any], tuple[Any, ...]], side: int, path: Path) -> list[Any]:
    from distributed import Client

    scan = _scan(side, path).rechunk(_CHUNK // 2 if name.startswith("seeds") else _CHUNK)
    fits = scan.size <= _MOST_IN_MEMORY
    with Client(**_WORKERS, dashboard_address=None, silence_logs=logging.CRITICAL) as client:
        sample = scan[:60, :60, :60] if name.startswith("seeds") else scan[:160, :160, :20]
        tpr.grid_cut(*costs_of(sample))  # so that the kernels are loaded
        client.run(watch_memory)
        watch_memory()
        sent = sum(client.run(_transferred).values())
        seconds, cut = _timed(*costs_of(scan), verify=not fits)
        peaks = max(client.run(peak_above, 1).values()), peak_above(1)
        moved = sum(client.run(_transferred).values()) - sent + cut.stats["boundary_bytes"]
    alone = _in_memory(costs_of(scan.compute()), cut) if fits else 0
    return [
        *(name, side, f"{alone:.1f}" * fits, f"{seconds:.1f}", f"{seconds / alone:.1f}x" if fits else ""),
        *(cut.stats["sweeps"], f"{cut.stats['open_cells'] / scan.size:.1%}"),
        *(round(each / 1e6) for each in (moved, *peaks)),
    ]


def race(folder: Path, scale: float) -> None:
    print_header(
        *("volume", "side", "in memory, s", "on workers, s", "ratio", "sweeps", "open cells", "MB moved"),
        *("worker's peak MB", "client's peak MB"),
    )
    for number, (name, costs_of, side) in enumerate(_CASES):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            given = name, costs_of, round(side * scale ** (1 / 3)), folder / f"{number}.zarr"
            print_row(*fresh.submit(_row, *given).result())
