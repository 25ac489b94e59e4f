"""The variants that `auto` and the app launch on a GPU, so that they can be compiled without one.

A test runs the examples on the emulator, and keeps the list up to date.
"""

import importlib
import json
from pathlib import Path
from typing import Any

import numpy as np

from tpr.kernels.runtime.direct.variants import Variant
from tpr.kernels.runtime.launch import Kernel

PATH = Path(__file__).with_name("gpu_variants.jsonl")
_PACKAGE = "tpr.kernels."


def line_for(kernel: Kernel, variant: Variant) -> str:
    return json.dumps((kernel.function, *variant), default=_spelled)


def _spelled(entry: Any) -> str:
    if isinstance(entry, np.dtype):
        return entry.name
    return f"{entry.__module__.removeprefix(_PACKAGE)}:{entry.__qualname__}"


def _found(entry: Any) -> Any:
    if isinstance(entry, list):
        return tuple(map(_found, entry))
    if not isinstance(entry, str):
        return entry
    module, _, name = entry.rpartition(":")
    return getattr(importlib.import_module(_PACKAGE + module), name) if module else np.dtype(name)


def variants() -> list[tuple[Kernel, Variant]]:
    listed = (_found(json.loads(line)) for line in PATH.read_text().splitlines())
    return [(each[0], each[1:]) for each in listed]
