"""The few calls of the CUDA driver that tpr makes itself. They need no Taichi."""

import ctypes
import functools
import os
from ctypes import byref, c_char_p, c_int, c_size_t, c_void_p
from typing import Any, NamedTuple

from tpr.kernels.runtime.device import UnsupportedError

_MEMORY_POOLS_SUPPORTED = 115
_POOLS_FROM_DRIVER = 11020
_NO_GPU = "no NVIDIA driver with a usable GPU was found"


class Gpu(NamedTuple):
    name: str
    driver: int
    has_pools: bool


@functools.cache
def _library() -> Any:
    try:
        return ctypes.CDLL("nvcuda.dll" if os.name == "nt" else "libcuda.so")
    except OSError:
        return None


def has_gpu() -> bool:
    try:
        return _library() is not None and bool(find_gpu())
    except UnsupportedError:
        return False


def _call(name: str, *arguments: Any) -> None:
    if status := getattr(_library(), name)(*arguments):
        text = c_char_p()
        _library().cuGetErrorName(status, byref(text))
        raise RuntimeError(f"{(text.value or b'CUDA error').decode()} in {name}")


def find_gpu() -> Gpu:
    """The one that Taichi will take."""
    if _library() is None:
        raise UnsupportedError(_NO_GPU)
    handle, driver, pools, name = c_int(), c_int(), c_int(), ctypes.create_string_buffer(256)
    try:
        _call("cuInit", 0)
        _call("cuDeviceGet", byref(handle), 0)
        _call("cuDeviceGetName", name, len(name), handle)
        _call("cuDriverGetVersion", byref(driver))
        if driver.value >= _POOLS_FROM_DRIVER:
            _call("cuDeviceGetAttribute", byref(pools), _MEMORY_POOLS_SUPPORTED, handle)
    except (RuntimeError, AttributeError) as error:
        raise UnsupportedError(f"{_NO_GPU} ({error})") from None
    return Gpu(name.value.decode(errors="replace"), driver.value, bool(pools.value))


def bind_context() -> None:
    """To the calling thread, which the calls below need."""
    context = c_void_p()
    _call("cuDevicePrimaryCtxRetain", byref(context), 0)
    _call("cuCtxSetCurrent", context)


def free_and_total_bytes() -> tuple[int, int]:
    free, total = c_size_t(), c_size_t()
    _call("cuMemGetInfo_v2", byref(free), byref(total))
    return free.value, total.value


def is_healthy() -> bool:
    """After a fault, every call fails."""
    return not _library().cuStreamSynchronize(None)


def copy_to_device(address: int, host: int, size: int) -> None:
    _call("cuMemcpyHtoD_v2", c_void_p(address), c_void_p(host), c_size_t(size))


def copy_to_host(host: int, address: int, size: int) -> None:
    _call("cuMemcpyDtoH_v2", c_void_p(host), c_void_p(address), c_size_t(size))
