"""Starts Taichi with the settings that tpr depends on, and says what it got."""

import atexit
import contextlib
import ctypes
import os
import shutil
import tempfile
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import taichi as ti


class UnsupportedError(RuntimeError):
    """This arch or this method cannot do what was asked; the message says why."""


@dataclass
class Device:
    arch: str = ""
    threads: int = 1
    tile: int = 32  # threads that share a vertex on a GPU
    generation: int = 0  # counts starts: fields and compiled kernels do not outlive one
    owner: threading.Thread | None = None  # fields belong to the thread that started Taichi

    @property
    def is_cpu(self) -> bool:
        return self.arch == "cpu"


device = Device()
_MISSING = {
    "cuda": "no NVIDIA driver with a usable GPU was found",
    "vulkan": "no Vulkan driver with a usable device was found",
    "cpu": "Taichi does not support this processor",
}


def why_missing(arch: str) -> str:
    """Empty if the arch has a driver. Starts nothing."""
    ti.set_logging_level(ti.CRITICAL)
    return "" if ti.lang.misc.is_arch_supported(getattr(ti, arch)) else _MISSING[arch]


def start(arch: str, threads: int, cache: Path | None) -> None:
    """(Re)start Taichi on exactly this arch, or raise UnsupportedError."""
    wanted = getattr(ti, arch)
    if reason := why_missing(arch):
        raise UnsupportedError(reason)
    device.arch, device.owner = "", None
    device.generation += 1
    try:
        with _undisturbed(), _keeping_tiny_floats():
            ti.init(
                arch=wanted,
                enable_fallback=False,
                cpu_max_num_threads=threads,
                default_fp=ti.f64,
                fast_math=False,
                # This pass miscompiles serial loops that store to and load from one field.
                cache_loop_invariant_global_vars=False,
                offline_cache=cache is not None,
                offline_cache_file_path=str(cache or _unused_folder()),
                log_level=ti.CRITICAL,
            )
    except RuntimeError as error:
        if "memory allocation" in str(error):
            raise MemoryError("Taichi needs 1 GiB of address space to start") from None
        raise UnsupportedError(str(error).strip()) from None
    if ti.lang.impl.current_cfg().arch != wanted:
        raise UnsupportedError(f"Taichi did not start on {arch}")
    device.tile = 32
    if arch == "vulkan":
        from kernels.runtime.vulkan import safe_block_size

        device.tile = ti.lang.impl.current_cfg().default_gpu_block_dim = safe_block_size()
    device.arch, device.threads, device.owner = arch, threads, threading.current_thread()


@atexit.register
def stop() -> None:
    """Free all fields, and write the compiled kernels to the cache."""
    if device.arch:
        device.arch, device.owner = "", None
        device.generation += 1
        ti.reset()


def _unused_folder() -> str:
    """Even with its cache off, Taichi fails at exit unless it can create the folder."""
    folder = tempfile.mkdtemp(prefix="tpr-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    atexit.register(stop)  # runs first
    return folder


@contextlib.contextmanager
def _keeping_tiny_floats() -> Iterator[None]:
    """Starting Taichi makes the whole thread, numpy included, flush subnormal floats to zero."""
    library, environment = (
        ctypes.CDLL(None if os.name == "posix" else "ucrtbase"),
        ctypes.create_string_buffer(256),
    )
    library.fegetenv(environment)
    try:
        yield
    finally:
        library.fesetenv(environment)


@contextlib.contextmanager
def _undisturbed() -> Iterator[None]:
    """Keep Taichi off standard output, and TI_ARCH from overriding the arch."""
    override = os.environ.pop("TI_ARCH", None)
    try:
        with open(os.devnull, "w") as nowhere, contextlib.redirect_stdout(nowhere):
            yield
    finally:
        if override is not None:
            os.environ["TI_ARCH"] = override
