"""The child process in which Taichi compiles. It has a Taichi runtime of its own, so the user's is safe."""

import contextlib
import os
import pickle
import shutil
import struct
import traceback
from pathlib import Path
from typing import Any

import numpy as np

from tpr.kernels.runtime import cache, cuda, native
from tpr.kernels.runtime.backend import Backend
from tpr.kernels.runtime.device import device
from tpr.kernels.runtime.direct import pipe, ptx
from tpr.kernels.runtime.direct.threads import SPLITS
from tpr.kernels.runtime.direct.variants import TAICHI_RELEASE, Root, Variant, is_signature, taichi_format
from tpr.kernels.runtime.language import ARRAYS, Template, taichi
from tpr.kernels.runtime.launch import Kernel
from tpr.kernels.runtime.tracing import Twin, compile_kernel, start_taichi
from tpr.kernels.runtime.workspace import Workspace

_IDLE_SECONDS = 20
_MOST_TREES = 400  # Taichi has room for 512
_ROOM = 64  # with a tree for each array, the code holds no length
_GPU_GIGABYTES = 0.125  # that Taichi takes where the driver has no memory pools


def _take_written(pattern: str) -> str:
    (written,) = Path().glob(pattern)
    return written.read_text()


def _take_all(pattern: str) -> list[str]:
    """In the order of writing. The files are gone afterwards."""
    written = sorted(Path().glob(pattern), key=lambda path: (len(path.name), path.name))
    texts = [path.read_text() for path in written]
    for path in written:
        path.unlink()
    return texts


class _Compiler:
    def __init__(self) -> None:
        self._twins: dict[Any, Twin] = {}

    def _start(self) -> None:
        raise NotImplementedError

    def _code(self, name: str, kernel: Kernel, arguments: list[Any], roots: list[Root]) -> bytes:
        raise NotImplementedError

    def _plant(self, workspace: Workspace) -> Twin:
        return Twin(workspace, None, interleaved=device.is_cpu)

    def _twin(self, kind: type, values: Any, occurrence: int) -> Twin:
        if (kind, values, occurrence) not in self._twins:
            self._twins[kind, values, occurrence] = self._plant(kind(_ROOM, _ROOM, values))
        return self._twins[kind, values, occurrence]

    def build(self, name: str, kernel: Kernel, variant: Variant) -> bytes:
        if taichi().__version__ != TAICHI_RELEASE:
            raise RuntimeError(f"the layout of the runtime of Taichi {taichi().__version__} is not known")
        if not 0 < sum(len(twin.trees) for twin in self._twins.values()) < _MOST_TREES:
            self._twins.clear()
            self._start()
        arguments: list[Any] = []
        roots: list[Root] = []
        owners: list[Any] = []
        for role, entry in zip(kernel.roles, variant, strict=True):
            if is_signature(entry):
                kind, values, *place = entry
                twin = self._twin(kind, values, owners.count((kind, values)))
                roots += [Root(tree.id, len(owners), index) for index, tree in twin.trees.items()]
                owners.append((kind, values))
                arguments.append(twin.fields[place[0]][place[1]] if place else twin.workspace)
            else:
                arguments.append(np.zeros(1, entry) if role in ARRAYS else entry if role is Template else 0)
        for earlier in Path().glob("taichi_kernel_*"):
            earlier.unlink()
        # Otherwise Taichi would write nothing for a kernel that equals an earlier one.
        taichi().lang.impl.current_cfg().random_seed += 1
        return self._code(name, kernel, arguments, roots)


class _ForCpu(_Compiler):
    def _start(self) -> None:
        printing = {"print_kernel_llvm_ir": True, "print_struct_llvm_ir": True}
        # On several threads, two tasks can be printed to one file.
        start_taichi(
            "cpu", 1, offline_cache=False, offline_cache_file_path=".", num_compile_threads=1, **printing
        )
        taichi().lang.impl.current_cfg().cpu_max_num_threads = SPLITS
        self._trees: dict[int, Any] = {}  # their IR, by their numbers

    def _plant(self, workspace: Workspace) -> Twin:
        from tpr.kernels.runtime.direct.lowering import parsed

        twin = super()._plant(workspace)
        texts = _take_all("taichi_struct_*.ll")[-len(twin.trees) :]
        self._trees |= {
            tree.id: parsed([text]) for tree, text in zip(twin.trees.values(), texts, strict=False)
        }
        return twin

    def _code(self, name: str, kernel: Kernel, arguments: list[Any], roots: list[Root]) -> bytes:
        from tpr.kernels.runtime.direct import lowering, machine

        compile_kernel(kernel, arguments)
        tasks, trees = _take_all("taichi_kernel_*.ll"), [self._trees[root.tree] for root in roots]
        size = struct.calcsize(taichi_format(kernel))
        module = lowering.optimised_kernel(tasks, trees, name, roots, size, machine.target_machine())
        return lowering.object_of(module)


class _ForCuda(_Compiler):
    def _start(self) -> None:
        (backend := Backend()).arch = "cuda"
        device.become(backend, 1)
        cuda.count()
        native.make_context_in_zeroed_memory()
        start_taichi(
            "cuda", 1, offline_cache=False, offline_cache_file_path=".", device_memory_GB=_GPU_GIGABYTES
        )
        taichi().lang.impl.current_cfg().default_gpu_block_dim = backend.block

    def _code(self, name: str, kernel: Kernel, arguments: list[Any], roots: list[Root]) -> bytes:
        launch, settings = compile_kernel(kernel, arguments), taichi().lang.impl.current_cfg()
        settings.print_kernel_asm = settings.print_kernel_llvm_ir = True
        try:
            launch(*arguments)  # Taichi makes PTX only now. Every size is 0
        finally:
            settings.print_kernel_asm = settings.print_kernel_llvm_ir = False
        return ptx.Module.of(_take_written("*.ptx"), _take_written("*_cuda_llvm_ir_*.ll"), roots).encode()


def _answer(request: bytes, compiler: _Compiler) -> bytes:
    source, name, kernel, variant = pickle.loads(request)
    if source != cache.fingerprint():
        raise RuntimeError("tpr has changed on disk since this process started")
    if kernel is None:
        from tpr.kernels.runtime.direct.lowering import object_of_threads

        return object_of_threads()
    return compiler.build(name, kernel, variant)


def serve(scratch: str, arch: str) -> None:
    """Answer each request with compiled code, or with the text of an error. Leave when idle."""
    connection, compiler = pipe.own_end(), _ForCpu() if arch == "cpu" else _ForCuda()
    os.chdir(scratch)  # where Taichi writes its IR
    with contextlib.suppress(EOFError, OSError):
        while connection.poll(_IDLE_SECONDS):
            request = connection.recv_bytes()
            try:
                answer = _answer(request, compiler)
            except Exception:
                connection.send(traceback.format_exc())
            else:
                connection.send(answer)
    os.chdir(os.path.dirname(scratch))  # Windows removes no folder that is in use
    os.close(2)  # nor the file of errors in it
    shutil.rmtree(scratch, ignore_errors=True)
    os._exit(0)
