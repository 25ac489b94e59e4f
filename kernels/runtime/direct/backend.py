"""Launches cached machine code. A launch releases the GIL, and takes a few microseconds."""

import ctypes
import os
import struct
from pathlib import Path
from typing import Any

from tpr.kernels.runtime import keeping
from tpr.kernels.runtime.backend import Backend
from tpr.kernels.runtime.cache import Cache, fingerprint
from tpr.kernels.runtime.direct import machine
from tpr.kernels.runtime.direct.storage import HostStorage
from tpr.kernels.runtime.direct.threads import Threads
from tpr.kernels.runtime.direct.variants import Variant, is_signature, name_of, taichi_format
from tpr.kernels.runtime.forking import if_imported
from tpr.kernels.runtime.language import Array, Input, Output, Template
from tpr.kernels.runtime.launch import Kernel
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.tuning import tuning
from tpr.kernels.runtime.workspace import Workspace

_ENTRY_POINT = ctypes.CFUNCTYPE(None, ctypes.c_char_p, ctypes.c_void_p)


class Direct(Backend):
    always_kept = 1 << 17
    keeps_rows = runs_side_by_side = True

    def __init__(self, cache_root: Path) -> None:
        super().__init__()
        machine.engine()
        self._fingerprint = fingerprint(*machine.description())
        self.cache = Cache(cache_root, self._fingerprint)
        self._loaded: dict[Variant, tuple[Any, Any]] = {}
        self._threads: Threads | None = None
        self.compiled = 0  # by this process
        if hasattr(os, "register_at_fork"):  # the workers do not follow into the child
            os.register_at_fork(after_in_child=lambda: setattr(self, "_threads", None))

    def room_for(self, size: int) -> int:
        return size + size // 8 + 64

    def allocate(self, workspace: Workspace) -> HostStorage:
        return HostStorage(workspace)

    def launch(self, kernel: Kernel, arguments: tuple[Any, ...], run: Run) -> None:
        key: list[Any] = [kernel]
        values: list[Any] = []
        tables: list[int] = []
        for role, argument in zip(kernel.roles, arguments, strict=True):
            if role is Template:
                key.append(signature := getattr(argument, "signature", argument))
                if signature is not argument:
                    tables.append(argument.storage.table)
            elif role is Input or role is Output or role is Array:
                flags = argument.flags
                if not flags.c_contiguous or not (flags.writeable or role is Input):
                    raise ValueError(f"{kernel.name} got an array that it cannot use in place")
                key.append(argument.dtype)
                values += (argument.size, argument.ctypes.data)
            else:
                key.append(None)
                values.append(argument)
        entry_point, pack = self._loaded.get(tuple(key)) or self._load(kernel, tuple(key[1:]), run)
        threads = self._threads or self._start_threads(run)
        is_small = run.size is not None and run.size < tuning.threads_from
        entry_point(pack(*values, *tables), threads.team(1 if is_small else run.threads))

    def end(self, run: Run) -> None:
        super().end(run)
        keeping.give_back(run)

    def release(self) -> None:
        keeping.forget_all()
        self.drop_idle()
        if client := if_imported("tpr.kernels.runtime.direct.client"):
            client.stop_idle()

    def _load(self, kernel: Kernel, variant: Variant, run: Run) -> tuple[Any, Any]:
        name = name_of(kernel, variant)
        with run.charging("compile"):
            (address,) = machine.load(self._code(name, kernel, variant, run), name)
        layout = struct.Struct(taichi_format(kernel) + "P" * sum(map(is_signature, variant)))
        return self._loaded.setdefault((kernel, *variant), (_ENTRY_POINT(address), layout.pack))

    def _start_threads(self, run: Run) -> Threads:
        with run.charging("compile"):
            addresses = machine.load(self._code("threads", None, (), run), "tpr_serve", "tpr_parallel_for")
        self._threads = threads = self._threads or Threads(*addresses)
        return threads

    def _code(self, name: str, kernel: Kernel | None, variant: Variant, run: Run) -> bytes:
        if (code := self.cache.load(name)) is None:
            from tpr.kernels.runtime.direct import client

            code = client.ask((self._fingerprint, name, kernel, variant), run.tick)
            self.cache.store(name, code)
            run.count(compiled=1)
            self.compiled += 1
        return code
