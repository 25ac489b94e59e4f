"""`tpr doctor` and `prepare`: what this machine can do, and getting it ready."""

import json
import platform
import time
from argparse import Namespace
from importlib import metadata
from typing import Any

from tpr import __version__
from tpr.cli.display import ProgressLine, say
from tpr.core import device
from tpr.core.errors import InputError, TprError
from tpr.core.files import printable
from tpr.core.graph import Graph
from tpr.core.results import Progress
from tpr.kernels.runtime import cpu
from tpr.kernels.runtime.allowance import free_memory, usable_cores
from tpr.running import wording
from tpr.running.jobs import SCHEMA, samples_folder
from tpr.tasks.maxflow import max_flow

_PACKAGES = "taichi llvmlite numpy textual rich networkx matplotlib distributed pillow defusedxml pygraphviz"
_PACKAGES += " openpyxl pyarrow"
_NO_GPU = "none for CUDA"


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "not installed"


def _try_arch(arch: str) -> str:
    try:
        device.choose(arch)
        device.backend(arch, retest=True)
        max_flow(Graph.from_edges([0, 1], [1, 2]), 0, 2, verify=True)
    except (TprError, RuntimeError, MemoryError) as error:
        return str(error).removeprefix(f"the {arch} arch is ")
    return "works"


def _processor() -> str:
    import llvmlite.binding as llvm

    return str(llvm.get_host_cpu_name())


def _gpus() -> str:
    from tpr.kernels.runtime import cuda

    try:
        found = map(cuda.find_gpu, range(cuda.count()))
        return ", ".join(
            f"{gpu.number}: {gpu.name} (sm_{gpu.capability}, "
            f"driver {gpu.driver // 1000}.{gpu.driver % 1000 // 10})"
            for gpu in found
        )
    except RuntimeError:
        return _NO_GPU


def doctor(arguments: Namespace) -> int:
    from tpr.kernels import gpus

    if arguments.output and not arguments.qualify:
        raise InputError("--output names the report of --qualify")
    versions = {
        "tpr": __version__,
        "python": platform.python_version(),
        **{name: _version(name) for name in _PACKAGES.split()},
    }
    archs = {arch: _try_arch(arch) for arch in device.ARCHS[1:]}
    refusal = cpu.refusal or (archs.get("cuda") == "works" and "; ".join(gpus.refusals.values()))
    machine = {
        "platform": platform.platform(),
        "processor": _processor(),
        "cores": usable_cores(),
        "memory": f"{free_memory() / 1e9:.1f} GB free",
        "gpus": _gpus(),
        "launcher": f"Taichi's, which is slower to start: {refusal}" if refusal else "direct",
        "cache": str(device.cache_folder()),
        "samples": str(samples_folder()),
    }
    report: dict[str, Any] = {"schema": SCHEMA, "versions": versions, "archs": archs, **machine}
    lines = []
    for title, section in (("Versions", versions), ("Archs", archs), ("Machine", machine)):
        lines += [title, *(f"  {name:12} {printable(value)}" for name, value in section.items())]
    if not arguments.json:
        print(*lines, sep="\n", flush=True)
    working = [arch for arch, state in archs.items() if state == "works"]
    if arguments.race:
        report["race"] = _race(working, arguments.json)
    if arguments.qualify:
        from tpr.cli.qualification import qualify

        device.release()  # an exclusive GPU must be free for the trials' process
        tried = ["cuda"] * (machine["gpus"] != _NO_GPU) + ["cpu"]
        report["qualify"], outcome = qualify(tried, lines, arguments.output)
        if not arguments.json:
            print(*map(printable, outcome), sep="\n")
    if arguments.json:
        print(json.dumps(report))
    is_wrong = any(row["is_wrong"] for row in report.get("race", ()))
    is_wrong |= arguments.qualify and not report["qualify"]["passed"]
    return 0 if working and not is_wrong else TprError.exit_status


def _race(archs: list[str], quietly: bool) -> list[dict[str, Any]]:
    from tpr.running.arch_timings import race

    with ProgressLine("race") as progress:
        rows = race(archs, progress)
    if not quietly:
        print(f"{'Race (verified; building and solving)':46}", *(f"{arch:>10}" for arch in archs))
        for row in rows:
            cells = (
                wording.duration(row["seconds"][arch]) if arch in row["seconds"] else "failed"
                for arch in archs
            )
            print(
                f"  {row['task']:14}{row['graph']:14}{row['edges']:>10,} edges",
                *(f"{cell:>10}" for cell in cells),
            )
        for row in rows:
            for arch, error in row["errors"].items():
                print(printable(f"  {row['task']} of {row['graph']} on {arch}: {error}"))
    return rows


def prepare(arguments: Namespace) -> int:
    from tpr.running import prepare as preparing

    began = time.perf_counter()
    if arguments.scheduler:
        from tpr.running.cluster import watched

        with watched(arguments.scheduler, say) as watch:
            compiled = sum(watch.client.run(preparing.prepare_apart).values())
        place = "the workers' cache folders"
    else:
        with ProgressLine("prepare") as line:
            compiled = preparing.prepare(
                lambda done, total: line(
                    Progress("compile", time.perf_counter() - began, {"done": done, "total": total})
                )
            )
        place = str(device.cache_folder())
    if arguments.json:
        print(json.dumps({"schema": SCHEMA, "compiled": compiled, "cache": place}))
    else:
        say(
            f"compiled {compiled} kernels into {place}" if compiled else f"all kernels are already in {place}"
        )
    return 0
