"""Launches cached machine code. A launch releases the GIL, and takes a few microseconds."""

import ctypes
import os
import struct
from pathlib import Path
from typing import Any

from tpr.kernels.runtime.direct import machine
from tpr.kernels.runtime.direct.common import DirectBackend
from tpr.kernels.runtime.direct.library import Library
from tpr.kernels.runtime.direct.storage import HostStorage
from tpr.kernels.runtime.direct.threads import Threads
from tpr.kernels.runtime.direct.variants import Variant, is_signature, name_of, sorted_out, taichi_format
from tpr.kernels.runtime.language import Vector
from tpr.kernels.runtime.launch import Kernel
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.tuning import tuning
from tpr.kernels.runtime.workspace import Workspace

_ENTRY_POINT = ctypes.CFUNCTYPE(None, ctypes.c_char_p, ctypes.c_void_p)


_WORD_AT, _HEADER = ctypes.c_size_t.from_address, object.__basicsize__


def _in_place(_: Any, array: Vector) -> int:
    """As numpy's own macro `PyArray_DATA`. `array.ctypes.data` takes longer than a small kernel."""
    return _WORD_AT(id(array) + _HEADER).value


class Direct(DirectBackend):
    def __init__(self, cache_root: Path) -> None:
        super().__init__(Library(cache_root, machine.description()))
        self._loaded: dict[Variant, tuple[Any, Any]] = {}
        self._threads: Threads | None = None
        if hasattr(os, "register_at_fork"):  # the workers do not follow into the child
            os.register_at_fork(after_in_child=lambda: setattr(self, "_threads", None))

    def allocate(self, workspace: Workspace) -> HostStorage:
        return HostStorage(workspace)

    def launch(self, kernel: Kernel, arguments: tuple[Any, ...], run: Run) -> None:
        key, values, tables = sorted_out(kernel, arguments, _in_place)
        entry_point, pack = self._loaded.get(key) or self._load(kernel, key[1:], run)
        threads = self._threads or self._start_threads(run)
        is_brief = run.stats["launches"] < tuning.brief_launches  # so far; the caches of one core are warm
        is_small = run.size is not None and run.size < (
            tuning.brief_size if is_brief else tuning.threads_from
        )
        entry_point(pack(*values, *tables), threads.team(1 if is_small else run.threads))

    def _load(self, kernel: Kernel, variant: Variant, run: Run) -> tuple[Any, Any]:
        name = name_of(kernel, variant)
        with run.charging("compile"):
            (address,) = machine.load(self.library.code(name, kernel, variant, run), name)
        layout = struct.Struct(taichi_format(kernel) + "P" * sum(map(is_signature, variant)))
        return self._loaded.setdefault((kernel, *variant), (_ENTRY_POINT(address), layout.pack))

    def _start_threads(self, run: Run) -> Threads:
        with run.charging("compile"):
            code = self.library.code("threads", None, (), run)
            addresses = machine.load(code, "tpr_serve", "tpr_parallel_for")
        self._threads = threads = self._threads or Threads(*addresses)
        return threads
