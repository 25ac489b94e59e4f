"""Launches cached PTX through the CUDA driver. Runs on several threads share the GPU, launch by launch."""

import contextlib
import struct
import threading
from pathlib import Path
from typing import Any

from tpr.kernels.runtime import cuda, keeping
from tpr.kernels.runtime.device import DeviceError
from tpr.kernels.runtime.direct import ptx
from tpr.kernels.runtime.direct.common import DirectBackend
from tpr.kernels.runtime.direct.gpu_memory import Arrays, DeviceStorage, Heap, Residents
from tpr.kernels.runtime.direct.variants import Variant, name_of, sorted_out, taichi_format
from tpr.kernels.runtime.launch import Kernel
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.workspace import Workspace

_WAVES = 2  # times the blocks that the GPU holds at once, which evens out their work


class _Program:
    """A loaded kernel. Its arguments and its fields' addresses are constants, sent only when they change."""

    def __init__(self, kernel: Kernel, module: ptx.Module, gpu: cuda.Gpu, stream: cuda.Stream) -> None:
        self._gpu, self._stream, self._roots = gpu, stream, module.roots
        self._layout = struct.Struct("P" * len(module.roots) + taichi_format(kernel))
        self._module = stream.load(module.ptx.encode())
        self._constants = stream.variable(self._module, ptx.CONSTANTS)
        self._wide: list[cuda.Launch] = []
        self._narrow: list[cuda.Launch] = []  # with a block for each multiprocessor
        for name, block, most_blocks in module.entries:
            at_once = gpu.multiprocessors * min(gpu.blocks_each, gpu.threads_each // block)
            function = stream.function(self._module, name)
            self._wide.append(cuda.Launch(function, min(_WAVES * at_once, most_blocks), block))
            self._narrow.append(cuda.Launch(function, min(gpu.multiprocessors, most_blocks), block))
        self._graphs: dict[tuple[int, bool], Any] = {}
        self._sent = b""
        self._turn = threading.Lock()

    def launch(self, values: list[Any], tables: list[Any], times: int, is_narrow: bool) -> None:
        constants = self._layout.pack(*(tables[owner][entry] for _, owner, entry in self._roots), *values)
        launches = (self._narrow if is_narrow else self._wide) * times
        with self._turn, self._stream as stream:
            if constants != self._sent:
                self._sent = b""  # in case this is interrupted
                stream.send(self._constants, constants, len(constants))
                self._sent = constants
            if times > 1 and self._gpu.has_graphs:
                if (times, is_narrow) not in self._graphs:
                    self._graphs[times, is_narrow] = stream.graph(launches)
                stream.replay(self._graphs[times, is_narrow])
            else:
                for each in launches:
                    stream.launch(each)

    def unload(self) -> None:
        while self._graphs:
            self._stream.forget(self._graphs.popitem()[1])
        self._stream.unload(self._module)


class DirectCuda(DirectBackend):
    """It holds the GPU from its first run until `release`."""

    arch = "cuda"

    def __init__(self, cache_root: Path, number: int) -> None:
        self.gpu = cuda.find_gpu(number)
        super().__init__(ptx.library(cache_root, self.gpu.capability))
        self._programs: dict[Variant, _Program] = {}
        self._lasting = Residents()
        self._runs: dict[Run, Arrays] = {}
        self._heap: Any = None
        self._opening = threading.Lock()
        self._is_unwanted = False  # it was released during a run

    @property
    def is_open(self) -> bool:
        return self._heap is not None

    @property
    def fault(self) -> str:
        """Why this process can use the GPU no more, if it cannot."""
        return cuda.why_out_of_reach() or ((heap := self._heap) and heap.stream.fault) or ""

    def begin(self, run: Run) -> None:
        if fault := self.fault:
            raise DeviceError(fault)
        with self._opening:
            if self._heap is None:
                self.gpu = cuda.find_gpu(self.gpu.number)
                self._heap = Heap(cuda.Stream(self.gpu), self._make_room)
            self._runs[run] = Arrays(self._heap, self._lasting)
        super().begin(run)

    def end(self, run: Run) -> None:
        try:
            super().end(run)
            self._runs[run].close()
            with contextlib.suppress(DeviceError):  # the run has met it, or the next one will
                self._heap.sweep()
        finally:
            del self._runs[run]
        if self._is_unwanted:
            self.release()

    def _make_room(self) -> None:
        keeping.forget_all(self)
        self.drop_idle()
        self._lasting.clear()

    def allocate(self, workspace: Workspace) -> DeviceStorage:
        return DeviceStorage(workspace, self._heap)

    def launch(self, kernel: Kernel, arguments: tuple[Any, ...], run: Run) -> None:
        self.repeat(kernel, arguments, run, 1, None)

    def repeat(
        self, kernel: Kernel, arguments: tuple[Any, ...], run: Run, times: int, width: int | None
    ) -> None:
        arrays, is_narrow = (
            self._runs[run],
            width is not None and width <= self.gpu.multiprocessors * self.block,
        )
        key, values, tables = sorted_out(kernel, arguments, arrays.stage)
        (self._programs.get(key) or self._load(kernel, key[1:], run)).launch(values, tables, times, is_narrow)
        if arrays.collect():
            run.count(syncs=1)

    def _load(self, kernel: Kernel, variant: Variant, run: Run) -> _Program:
        self.sync()
        with run.charging("compile"):
            module = ptx.Module.decode(self.library.code(name_of(kernel, variant), kernel, variant, run))
            with self._heap.stream as stream:
                program = _Program(kernel, module, self.gpu, stream)
        if (first := self._programs.setdefault((kernel, *variant), program)) is not program:
            program.unload()
        return first

    def sync(self) -> None:
        self._heap.stream.wait()

    def release(self) -> None:
        super().release()
        self._lasting.clear()
        if self.fault:
            return
        with self._opening, contextlib.suppress(DeviceError):
            self._is_unwanted = bool(self._runs)
            if self._heap is not None and not self._runs:
                self.sync()
                while self._programs:
                    self._programs.popitem()[1].unload()
                self._heap.sweep()
                if not self._heap.stream.allocations:  # or else a solver still has its network there
                    self._heap.stream.close()
                    self._heap = None
