"""Has NVIDIA's assembler build the modules, which shows that a real driver would accept them."""

import os
import re
import shutil
import site
import subprocess
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

_REPORT = re.compile(
    r"Function properties for (?P<kernel>\S+)\n.* (?P<spilled>\d+) bytes spill stores.*\n"
    r".*Used (?P<registers>\d+) registers"
)


class Usage(NamedTuple):
    registers: int
    spilled_bytes: int


def find_ptxas() -> str | None:
    """On the path, or from NVIDIA's pip package."""
    packaged = (Path(folder, "nvidia/cuda_nvcc/bin/ptxas") for folder in site.getsitepackages())
    return shutil.which("ptxas") or next((str(path) for path in packaged if path.exists()), None)


def python_name(kernel: str) -> str:
    """What an entry was made from: `_copy_in` for `_copy_in_c80_0_kernel_1_range_for`."""
    return re.sub(r"_(c\d+_\d+|[0-9a-f]{16})_kernel_\d+_\w+$", "", kernel)


def assemble(modules: Iterable[Path], arch: str = "sm_86") -> dict[str, Usage]:
    """By Python name, the most that any of a function's kernels uses."""
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        reports = "".join(pool.map(partial(_run_ptxas, arch), modules))
    usage: dict[str, Usage] = {}
    for match in _REPORT.finditer(reports):
        name, found = python_name(match["kernel"]), Usage(int(match["registers"]), int(match["spilled"]))
        usage[name] = Usage(*map(max, found, usage.get(name, found)))
    return dict(sorted(usage.items()))


def _run_ptxas(arch: str, module: Path) -> str:
    command = [find_ptxas() or "ptxas", f"-arch={arch}", "-v", "-o", os.devnull, module]
    finished = subprocess.run(command, capture_output=True, text=True)
    if finished.returncode:
        raise RuntimeError(f"ptxas refused {module}:\n{finished.stderr}")
    return finished.stderr
