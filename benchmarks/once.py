"""A user's script: load arrays, import a solver, solve once, exit. Run by `in_new_process`."""

import pickle
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from benchmarks.solvers import SOLVERS, Edges


def in_new_process(task: str, name: str, path: Path) -> tuple[float, str]:
    """Its seconds, less those of putting the arrays in the form that the solver wants; and the answer."""
    began = time.perf_counter()
    command = [sys.executable, "-m", "benchmarks.once", task, name, str(path)]
    excused, answer = subprocess.run(command, check=True, capture_output=True, text=True).stdout.split()
    return time.perf_counter() - began - float(excused), answer


def _solve(task: str, name: str, path: str) -> None:
    with open(path, "rb") as file:
        edges = pickle.load(file)
    one = np.ones(1, np.int64)
    next(SOLVERS[task][name](Edges(2, 0 * one, one, one, 0, 1)))  # imports
    stages, began = SOLVERS[task][name](edges), time.perf_counter()
    next(stages)
    excused = time.perf_counter() - began
    next(stages)
    answer, _ = next(stages)
    print(excused, answer())


if __name__ == "__main__":
    _solve(*sys.argv[1:])
