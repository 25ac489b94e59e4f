"""Compiles every kernel of the CUDA path to PTX with no GPU, assembles it, and prints its register use.

It first runs the GPU-capable methods on the CPU and notes each kernel that they launch, with its
compile-time arguments. Then it compiles those again for CUDA, against mock_cuda.c. That proves that they
build, and nothing about their results or speed. Needs a C compiler and ptxas.
"""

import contextlib
import os
import re
import shutil
import site
import subprocess
import sys
import tempfile
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

import tpr
from tpr.running.catalog import TASKS
from tpr.tasks.methods import methods_of

# Kernels that only a CPU launches, by module or by name.
CPU_ONLY = (
    "kernels.maxflow.labels.",
    "kernels.maxflow.levels.",
    "kernels.maxflow.push_relabel.",
    "kernels.maxflow.search_trees.",
    "kernels.maxflow.window.",
    "kernels.primitives.partition.",
    "kernels.paths.buckets.",
    "kernels.paths.serial.",
    "kernels.paths.topological.",
    "kernels.runtime.pool._address",
    "kernels.scc.contraction.",
    "kernels.scc.tarjan.",
    "kernels.text.tokenizer.",
    "kernels.triangles.bitmap.",
)


def find_ptxas() -> str | None:
    """On the path, or from NVIDIA's pip package."""
    packaged = (Path(folder, "nvidia/cuda_nvcc/bin/ptxas") for folder in site.getsitepackages())
    return shutil.which("ptxas") or next((str(path) for path in packaged if path.exists()), None)


def _exercise() -> None:
    dense, dag = tpr.generate("erdos-renyi", n=60, p=0.6), tpr.generate("layered-dag", n=30)
    for task, graph, factors in (
        ("maxflow", dense, (1, 2**40)),
        ("triangles", dense, (1,)),
        ("scc", dense, (1,)),
        ("shortest-path", dense, (1, -(2**40), -np.pi)),
        ("critical-path", dag, (1, 2**40, np.pi)),
        ("critical-path", dense, (1,)),
    ):
        for method in methods_of(task, "cuda"):
            for index, factor in enumerate(factors):
                weighted = graph.with_weights(graph.weights_of().astype(np.int64) * factor)
                for verify in (True, False) if task == "triangles" else (index == 0,):
                    with contextlib.suppress(tpr.NoAnswerError):
                        TASKS[task].solve(weighted, method=method.name, verify=verify)


def _compile_for_cuda() -> None:
    """Runs with the mock on the library path. Prints the PTX file of each kernel."""
    from kernels.runtime import pool
    from kernels.runtime.launch import Kernel
    from kernels.runtime.run import Run

    tpr.init("cpu")
    seen: dict[tuple[Kernel, Any], None] = {}
    prepare = Kernel.prepare

    def describe(argument: Any) -> Any:
        """In terms that outlive the runtime: a workspace by its kind, a field by its workspace and name."""
        for (kind, values), workspace in pool._pool.items():
            owned = [
                name
                for name, field in vars(workspace).items()
                if field is argument and hasattr(field, "snode")
            ]
            if argument is workspace or owned:
                return kind, {"i32": np.int32, "i64": np.int64, "f64": np.float64}[str(values)], *owned[:1]
        return (
            argument.dtype
            if isinstance(argument, np.ndarray)
            else 0
            if type(argument) in (int, float)
            else argument
        )

    def note(kernel: Kernel, *arguments: Any) -> Any:
        Run.current.plain = True  # only the list of launches matters, so compile the quick way
        described = tuple(map(describe, arguments))
        owners = [
            each[0].__module__ + "."
            for each in described
            if isinstance(each, tuple) and isinstance(each[0], type)
        ]
        if not any(name.startswith(CPU_ONLY) for name in (kernel.name, *owners)):
            seen[kernel, described] = None
        return prepare(kernel, *arguments)

    def rebuild(described: Any) -> Any:
        if isinstance(described, tuple) and isinstance(described[0], type):
            workspace: Any = pool.acquire(described[0], 1, 1, described[1])
            return getattr(workspace, described[2]) if len(described) > 2 else workspace
        return np.zeros(1, described) if isinstance(described, np.dtype) else described

    Kernel.prepare = note  # type: ignore[method-assign, assignment]
    _exercise()
    Kernel.prepare = prepare  # type: ignore[method-assign]
    Run.current.plain = False
    tpr.init("cuda")
    folder = Path(os.environ["PTX_FOLDER"])
    for kernel, described in seen:
        arguments, before = list(map(rebuild, described)), set(folder.glob("*.ptx"))
        prepare(kernel, *arguments)
        for path in set(folder.glob("*.ptx")) - before:
            print(kernel.name, path, flush=True)


def build(folder: Path) -> dict[str, tuple[int, int]]:
    """For each kernel, the most registers and the most spilled bytes in any of its variants."""
    mock = Path(__file__).with_name("mock_cuda.c")
    subprocess.run(["cc", "-shared", "-fPIC", "-o", folder / "libcuda.so", mock], check=True)
    environment = {**os.environ, "LD_LIBRARY_PATH": str(folder), "PTX_FOLDER": str(folder)}
    command = [sys.executable, "-m", "benchmarks.cuda_build", "--compile"]
    listing = subprocess.run(
        command, env=environment, cwd=mock.parent.parent, check=True, stdout=subprocess.PIPE, text=True
    )

    def assemble(line: str) -> tuple[str, str]:
        name, path = line.split(" ", 1)
        command = [str(find_ptxas()), "-arch=sm_75", "-v", "-o", path + ".cubin", path]
        return name, subprocess.run(command, check=True, capture_output=True, text=True).stderr

    reports: defaultdict[str, str] = defaultdict(str)
    with ThreadPoolExecutor(os.cpu_count()) as threads:
        for name, report in threads.map(assemble, listing.stdout.splitlines()):
            reports[name] += report
    patterns = (r"Used (\d+) registers", r"(\d+) bytes spill stores")
    most = {
        name: [max(map(int, re.findall(pattern, report))) for pattern in patterns]
        for name, report in reports.items()
    }
    return {name: (registers, spills) for name, (registers, spills) in sorted(most.items())}


if __name__ == "__main__":
    if sys.argv[1:] == ["--compile"]:
        _compile_for_cuda()
    else:
        with tempfile.TemporaryDirectory() as scratch:
            for kernel_name, (most_registers, spilled) in build(Path(scratch)).items():
                print(f"{kernel_name:50} {most_registers:3} registers, {spilled} bytes spilled")
