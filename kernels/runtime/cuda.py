"""The CUDA driver: its GPUs, and tpr's share of one. None of it needs Taichi, and no call holds the GIL."""

import contextlib
import ctypes
import functools
import os
import threading
from ctypes import byref, c_char_p, c_int, c_size_t, c_uint, c_uint64, c_void_p
from typing import Any, NamedTuple

from tpr.kernels.runtime.device import CompileError, DeviceError, UnsupportedError

_MULTIPROCESSORS, _THREADS_EACH, _MAJOR, _MINOR, _BLOCKS_EACH, _HAS_POOLS = 16, 39, 75, 76, 106, 115
_MODE, _EXCLUSIVE = 20, 3
_NAMES = ("nvcuda.dll",) if os.name == "nt" else ("libcuda.so.1", "libcuda.so")  # many have only the first
_OUT_OF_MEMORY = 2
_APART_FROM_THE_DEFAULT_STREAM = 1
_NO_GPU = "no NVIDIA driver with a usable GPU was found"


class Gpu(NamedTuple):
    number: int
    name: str
    driver: int
    capability: int  # 86 for 8.6
    multiprocessors: int
    threads_each: int  # that a multiprocessor holds at once
    blocks_each: int
    has_pools: bool
    is_exclusive: bool  # it takes one process at a time

    @property
    def has_graphs(self) -> bool:
        return self.driver >= 11040


class Launch(NamedTuple):
    function: c_void_p
    blocks: int
    threads: int


class _KernelNode(ctypes.Structure):
    _fields_ = (("function", c_void_p), ("sizes", c_uint * 7), ("parameters", c_void_p), ("extra", c_void_p))


class NoGpuError(UnsupportedError):
    """The driver works, and has no device."""


class _Process:
    has_started = False  # the driver
    is_orphan = False  # forked after that; the driver does not follow


def _after_fork() -> None:
    _Process.is_orphan = _Process.has_started


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


def why_out_of_reach() -> str:
    return "this process was forked from one that had used a GPU; start it with `spawn`" * _Process.is_orphan


@functools.cache
def _library() -> Any:
    for name in _NAMES:
        with contextlib.suppress(OSError):
            return ctypes.CDLL(name)
    return None


def has_driver() -> bool:
    """Starts nothing."""
    return _library() is not None


def _call(name: str, *arguments: Any) -> None:
    if status := getattr(_library(), name)(*arguments):
        if status == _OUT_OF_MEMORY:
            raise MemoryError("the GPU's memory is full")
        text = c_char_p()
        _library().cuGetErrorName(status, byref(text))
        raise DeviceError(f"the GPU failed: {(text.value or b'CUDA error').decode()} in {name}")


def _ask(name: str, *arguments: Any, kind: Any = c_int) -> Any:
    _call(name, byref(answer := kind()), *arguments)
    return answer.value


def count() -> int:
    """Of the GPUs. Raises UnsupportedError if there is none."""
    if _Process.is_orphan or not has_driver():
        raise UnsupportedError(why_out_of_reach() or _NO_GPU)
    try:
        _Process.has_started = True  # first, as another thread may fork meanwhile
        _call("cuInit", 0)
        found: int = _ask("cuDeviceGetCount")
    except (DeviceError, MemoryError, AttributeError) as error:
        kind = NoGpuError if "NO_DEVICE" in str(error) else UnsupportedError
        raise kind(f"{_NO_GPU} ({str(error).removeprefix('the GPU failed: ')})") from None
    if not found:
        raise NoGpuError(_NO_GPU)
    return found


def find_gpu(number: int = 0) -> Gpu:
    if number >= (found := count()):
        raise UnsupportedError(f"there is no GPU {number}: this process sees {found}, numbered from 0")
    handle, driver = _ask("cuDeviceGet", number), _ask("cuDriverGetVersion")
    _call("cuDeviceGetName", name := ctypes.create_string_buffer(256), len(name), handle)

    def attribute(which: int, from_driver: int = 0, otherwise: int = 0) -> int:
        return int(_ask("cuDeviceGetAttribute", which, handle)) if driver >= from_driver else otherwise

    return Gpu(
        number,
        name.value.decode(errors="replace"),
        driver,
        10 * attribute(_MAJOR) + attribute(_MINOR),
        attribute(_MULTIPROCESSORS),
        attribute(_THREADS_EACH),
        attribute(_BLOCKS_EACH, from_driver=11000, otherwise=16),
        bool(attribute(_HAS_POOLS, from_driver=11020)),
        attribute(_MODE) == _EXCLUSIVE,
    )


def bind_context() -> None:
    """That of the first GPU, to the calling thread, for good: Taichi's runtime needs that."""
    _call("cuCtxSetCurrent", c_void_p(_ask("cuDevicePrimaryCtxRetain", 0, kind=c_void_p)))


def is_healthy() -> bool:
    """Of the bound context. After a fault, every call fails."""
    return not _library().cuStreamSynchronize(None)


class _Depth(threading.local):
    count = 0


class Stream:
    """A queue of tpr's own in a GPU's primary context, which Taichi and PyTorch share.

    Its work runs in order, whichever thread sent it. Each call leaves the thread's own context as it was;
    those in one `with` block change it only once.
    """

    def __init__(self, gpu: Gpu) -> None:
        self._device = _ask("cuDeviceGet", gpu.number)
        self._context = c_void_p(_ask("cuDevicePrimaryCtxRetain", self._device, kind=c_void_p))
        self.fault = ""  # after which it is of no more use
        self.allocations: set[int] = set()
        self._queue, self._depth = c_void_p(), _Depth()
        self._last_queued = self._last_done = object()
        self._do("cuStreamCreate", byref(self._queue), _APART_FROM_THE_DEFAULT_STREAM)

    def __enter__(self) -> "Stream":
        if not self._depth.count:
            self._check("cuCtxPushCurrent_v2", self._context)
        self._depth.count += 1
        return self

    def __exit__(self, *_: object) -> None:
        self._depth.count -= 1
        if not self._depth.count:
            _library().cuCtxPopCurrent_v2(byref(c_void_p()))

    def _check(self, name: str, *arguments: Any) -> None:
        if reason := self.fault or why_out_of_reach():
            raise DeviceError(reason)
        try:
            _call(name, *arguments)
        except DeviceError as error:
            self.fault = str(error)
            raise

    def _do(self, name: str, *arguments: Any) -> None:
        with self:
            self._check(name, *arguments)

    def _enqueue(self, name: str, *arguments: Any) -> None:
        try:
            self._do(name, *arguments)
        finally:
            self._last_queued = object()

    def wait(self) -> None:
        """It costs nothing if no work has come since the last time."""
        if (awaited := self._last_queued) is not self._last_done:
            self._do("cuStreamSynchronize", self._queue)
            self._last_done = awaited

    def allocate(self, size: int) -> int:
        self._do("cuMemAlloc_v2", byref(address := c_uint64()), c_size_t(max(size, 1)))
        self.allocations.add(address.value)
        return address.value

    def free(self, address: int) -> None:
        """Wait first for any work that uses it."""
        self.allocations.remove(address)
        self._do("cuMemFree_v2", c_uint64(address))

    def send(self, address: int, host: int | bytes, size: int) -> None:
        """The driver has read the host's memory when this returns, as that is not pinned."""
        if size:
            source = host if isinstance(host, bytes) else c_void_p(host)
            self._enqueue("cuMemcpyHtoDAsync_v2", c_uint64(address), source, c_size_t(size), self._queue)

    def fetch(self, host: int, address: int, size: int) -> None:
        if size:
            with self:
                self._enqueue(
                    "cuMemcpyDtoHAsync_v2", c_void_p(host), c_uint64(address), c_size_t(size), self._queue
                )
                self.wait()

    def fill(self, address: int, word: int, words: int) -> None:
        """With 32 bits."""
        if words:
            self._enqueue("cuMemsetD32Async", c_uint64(address), c_uint(word), c_size_t(words), self._queue)

    def load(self, ptx: bytes) -> c_void_p:
        self.wait()  # so that an error below is this module's own, which does no lasting harm
        try:
            self._do("cuModuleLoadData", byref(module := c_void_p()), ptx)
        except DeviceError as error:
            self.fault = ""
            raise CompileError(str(error).replace("the GPU failed", "the driver refuses a kernel")) from None
        return module

    def function(self, module: c_void_p, name: str) -> c_void_p:
        self._do("cuModuleGetFunction", byref(function := c_void_p()), module, name.encode())
        return function

    def unload(self, module: c_void_p) -> None:
        self._do("cuModuleUnload", module)

    def variable(self, module: c_void_p, name: str) -> int:
        self._do("cuModuleGetGlobal_v2", byref(address := c_uint64()), None, module, name.encode())
        return address.value

    def launch(self, launch: Launch) -> None:
        function, blocks, threads = launch
        self._enqueue("cuLaunchKernel", function, blocks, 1, 1, threads, 1, 1, 0, self._queue, None, None)

    def graph(self, launches: list[Launch]) -> c_void_p:
        """To `replay` them, one after the other."""
        self._do("cuGraphCreate", byref(draft := c_void_p()), 0)
        last = c_void_p()
        for function, blocks, threads in launches:
            node, after = _KernelNode(function, (blocks, 1, 1, threads, 1, 1, 0)), c_void_p(last.value)
            before = (byref(after), c_size_t(1)) if after else (None, c_size_t(0))
            self._do("cuGraphAddKernelNode", byref(last), draft, *before, byref(node))
        try:
            self._do("cuGraphInstantiateWithFlags", byref(graph := c_void_p()), draft, c_uint64(0))
        finally:
            self._do("cuGraphDestroy", draft)
        return graph

    def replay(self, graph: c_void_p) -> None:
        self._enqueue("cuGraphLaunch", graph, self._queue)

    def forget(self, graph: c_void_p) -> None:
        self._do("cuGraphExecDestroy", graph)

    def close(self) -> None:
        self._do("cuStreamDestroy_v2", self._queue)
        _call("cuDevicePrimaryCtxRelease_v2", self._device)
