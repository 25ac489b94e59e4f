"""One solver on one workload, in a process of its own: for a time limit, and a clean reading of memory."""

import gc
import multiprocessing
import pickle
import re
import time
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np

import tpr
from benchmarks.solvers import SOLVERS, Edges

_START_SECONDS = 600


@dataclass
class Lap:
    whole: float
    solve: float
    answer: Any
    peak_bytes: int
    method: str = ""
    stats: Any = None


def _resident(kind: str) -> int:
    found = re.search(rf"{kind}:\s*(\d+)", Path("/proc/self/status").read_text())
    return int(found[1]) * 1024 if found else 0


def watch_memory() -> int:
    """Start the peak afresh, and return what is resident now. Zero where the system cannot tell."""
    try:
        Path("/proc/self/clear_refs").write_text("5")
        return _resident("VmRSS")
    except OSError:
        return 0


def peak_above(base: int) -> int:
    return _resident("VmHWM") - base if base else 0


def _lap(task: str, name: str, edges: Edges, connection: Connection | None) -> Lap:
    gc.collect()
    stages = SOLVERS[task][name](edges)
    next(stages)
    base = watch_memory()
    if connection is not None:
        connection.send("ready")
    began = time.perf_counter()
    next(stages)
    built = time.perf_counter()
    answer, result = next(stages)
    ended = time.perf_counter()
    if result is None:
        return Lap(ended - began, ended - built, answer(), peak_above(base))
    return Lap(ended - began, result.timings.solve, answer(), peak_above(base), result.method, result.stats)


def _serve(task: str, name: str, path: Path, arch: str, threads: int | None, connection: Connection) -> None:
    if name.startswith("tpr"):
        tpr.init(arch, threads)
    _lap(task, name, Edges(3, np.array([0, 0, 1]), np.array([1, 2, 2]), np.ones(3, np.int64), 0, 2), None)
    edges = pickle.loads(path.read_bytes())
    while connection.recv():
        connection.send(_lap(task, name, edges, connection))


class Racer:
    def __init__(self, task: str, name: str, path: Path, arch: str, threads: int | None) -> None:
        context = multiprocessing.get_context("spawn")
        self._connection, theirs = context.Pipe()
        self._process = context.Process(
            target=_serve, args=(task, name, path, arch, threads, theirs), daemon=True
        )
        self._process.start()
        theirs.close()
        self.laps: list[Lap] = []
        self.running = True

    def lap(self, limit: float) -> None:
        """Stops the racer for good if it takes longer than the limit."""
        self._connection.send(True)
        if self._connection.poll(_START_SECONDS) and self._connection.recv() and self._connection.poll(limit):
            self.laps.append(self._connection.recv())
        else:
            self._process.kill()
            self.running = False

    def stop(self) -> None:
        if self.running:
            self._connection.send(False)
            self.running = False
        self._process.join()

    def best(self, measure: str) -> float:
        return min((getattr(lap, measure) for lap in self.laps), default=float("inf"))
