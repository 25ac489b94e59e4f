"""The child process in which Taichi compiles. It has a Taichi runtime of its own, so the user's is safe."""

import contextlib
import functools
import os
import pickle
import struct
import traceback
from pathlib import Path
from typing import Any

import numpy as np

from tpr.kernels.runtime import cache
from tpr.kernels.runtime.backend import Backend
from tpr.kernels.runtime.device import device
from tpr.kernels.runtime.direct import child, gpu_lowering, lowering, machine, pipe
from tpr.kernels.runtime.direct.threads import SPLITS
from tpr.kernels.runtime.direct.variants import TAICHI_RELEASE, Root, Variant, is_signature, taichi_format
from tpr.kernels.runtime.language import ARRAYS, Template, taichi
from tpr.kernels.runtime.launch import Kernel
from tpr.kernels.runtime.tracing import Twin, compile_kernel, start_taichi
from tpr.kernels.runtime.workspace import Workspace

_IDLE_SECONDS = 20
_MOST_TREES = 400  # Taichi has room for 512
_ROOM = 64  # with a tree for each array, the code holds no length


def _take_all(pattern: str) -> list[str]:
    """In the order of writing. The files are gone afterwards."""
    written = sorted(Path().glob(pattern), key=lambda path: (len(path.name), path.name))
    texts = [path.read_text() for path in written]
    for path in written:
        path.unlink()
    return texts


class _Compiler:
    """Taichi traces every kernel for the CPU. What the kernels take for their device decides the rest."""

    settings: dict[str, Any]

    def __init__(self) -> None:
        self._twins: dict[Any, Twin] = {}
        self._trees: dict[int, Any] = {}  # their IR, by their numbers

    def _code(self, tasks: list[str], trees: list[Any], name: str, roots: list[Root], size: int) -> bytes:
        raise NotImplementedError

    def _start(self) -> None:
        printing = {"print_kernel_llvm_ir": True, "print_struct_llvm_ir": True}
        # On several threads, two tasks can be printed to one file.
        start_taichi(
            "cpu", 1, offline_cache=False, offline_cache_file_path=".", num_compile_threads=1, **printing
        )
        for name, value in self.settings.items():
            setattr(taichi().lang.impl.current_cfg(), name, value)
        self._twins.clear()
        self._trees.clear()

    def _plant(self, workspace: Workspace) -> Twin:
        twin = Twin(workspace, None, interleaved=device.is_cpu)
        texts = _take_all("taichi_struct_*.ll")[-len(twin.trees) :]
        self._trees |= {
            tree.id: lowering.parsed([text]) for tree, text in zip(twin.trees.values(), texts, strict=False)
        }
        return twin

    def _twin(self, kind: type, values: Any, occurrence: int) -> Twin:
        if (kind, values, occurrence) not in self._twins:
            self._twins[kind, values, occurrence] = self._plant(kind(_ROOM, _ROOM, values))
        return self._twins[kind, values, occurrence]

    def build(self, name: str, kernel: Kernel, variant: Variant) -> bytes:
        if taichi().__version__ != TAICHI_RELEASE:
            raise RuntimeError(f"the layout of the runtime of Taichi {taichi().__version__} is not known")
        if not 0 < sum(len(twin.trees) for twin in self._twins.values()) < _MOST_TREES:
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
        compile_kernel(kernel, arguments)
        tasks, trees = _take_all("taichi_kernel_*.ll"), [self._trees[root.tree] for root in roots]
        return self._code(tasks, trees, name, roots, struct.calcsize(taichi_format(kernel)))


class _ForCpu(_Compiler):
    def __init__(self) -> None:
        super().__init__()
        self.settings = {"cpu_max_num_threads": SPLITS}

    def _code(self, tasks: list[str], trees: list[Any], name: str, roots: list[Root], size: int) -> bytes:
        target = machine.target_machine()
        return lowering.object_of(lowering.optimised_kernel(tasks, trees, name, roots, size, target))


class _ForCuda(_Compiler):
    def __init__(self, capability: str) -> None:
        super().__init__()
        self._capability = capability
        backend = Backend()
        backend.arch, backend.is_direct = "cuda", True
        device.become(backend, 1)
        self.settings = {
            "default_cpu_block_dim": backend.block,
            "cpu_block_dim_adaptive": False,
            "make_cpu_multithreading_loop": False,
        }
        # Taichi's own asks for the arch, and then makes this call.
        barrier = functools.partial(
            taichi().lang.impl.call_internal, "block_barrier", with_runtime_context=False
        )
        taichi().simt.block.sync = functools.wraps(taichi().simt.block.sync)(barrier)

    def _code(self, tasks: list[str], trees: list[Any], name: str, roots: list[Root], size: int) -> bytes:
        return gpu_lowering.ptx_module(tasks, trees, name, roots, size, self._capability).encode()


def _answer(request: bytes, compiler: _Compiler) -> bytes:
    source, name, kernel, variant = pickle.loads(request)
    if source != cache.fingerprint():
        raise RuntimeError("tpr has changed on disk since this process started")
    if kernel is None:
        return lowering.object_of_threads()
    return compiler.build(name, kernel, variant)


def serve(scratch: str, capability: str) -> None:
    """Answer each request with code for such a GPU or the CPU, or with an error's text. Leave when idle."""
    connection, compiler = pipe.own_end(), _ForCuda(capability) if capability else _ForCpu()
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
    child.leave(scratch)
