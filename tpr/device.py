"""Chooses the arch, starts Taichi on first use, and keeps all device work on one thread."""

import contextlib
import functools
import importlib
import os
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any, ParamSpec, TypeVar

from tpr.arrays import usable_cores
from tpr.errors import InputError, OutOfMemoryError, RunError, TprError

ARCHS = ("auto", "cuda", "cpu", "vulkan")
MOST_THREADS = 1024
_STALE_LOCK_SECONDS = 10
_SMALL_GRAPH = 150_000  # vertices and arcs

Parameters = ParamSpec("Parameters")
Returned = TypeVar("Returned")


@dataclass
class _Choice:
    arch: str = "auto"
    threads: int | None = None
    started: bool = False
    one_shot: bool = False


_choice = _Choice()
_turn = threading.RLock()
_inside = threading.local()


def cache_folder() -> Path:
    """Where compiled kernels are kept between runs."""
    if chosen := os.environ.get("TPR_CACHE_DIR"):
        return Path(chosen)
    from platformdirs import user_cache_path

    return user_cache_path("tpr")


def on_device_thread(function: Callable[Parameters, Returned]) -> Callable[Parameters, Returned]:
    """Run on the main thread if called there, else on one that tpr keeps; one call at a time.

    Fields belong to the thread that started Taichi. Also turns the device's faults into tpr's.
    """

    def guarded(*arguments: Any, **keywords: Any) -> Returned:
        with _turn:
            outer, _inside.active = getattr(_inside, "active", False), True
            try:
                return function(*arguments, **keywords)
            except TprError:
                raise
            except (MemoryError, RuntimeError) as error:
                raise _translated(error) from None
            finally:
                _inside.active = outer

    @functools.wraps(function)
    def routed(*arguments: Parameters.args, **keywords: Parameters.kwargs) -> Returned:
        if threading.current_thread() is threading.main_thread() or getattr(_inside, "active", False):
            return guarded(*arguments, **keywords)
        return _device_thread.submit(guarded, *arguments, **keywords).result()

    return routed


_device_thread = ThreadPoolExecutor(1, "tpr-device")


def _translated(error: Exception) -> Exception:
    text = str(error)
    if isinstance(error, MemoryError):
        return OutOfMemoryError(f"out of memory: {text}" if text else "out of memory")
    if type(error).__name__ == "UnsupportedError":
        return InputError(text)
    if any(sign in text.lower().replace("_", " ") for sign in ("out of memory", "failed to allocate")):
        return OutOfMemoryError("out of memory on the device; try the cpu arch")
    return error


def choose(arch: str = "auto", threads: int | None = None) -> None:
    """Set the arch for the next use, without starting anything."""
    if arch not in ARCHS:
        raise InputError(f"unknown arch {arch!r}: choose from {', '.join(ARCHS)}")
    if threads is not None and (not isinstance(threads, int) or not 1 <= threads <= MOST_THREADS):
        raise InputError(f"threads must be a whole number from 1 to {MOST_THREADS}, not {threads!r}")
    if (arch, threads) != (_choice.arch, _choice.threads):
        _choice.arch, _choice.threads, _choice.started = arch, threads, False


def expect_one_run() -> None:
    """This process will solve one graph once, so on a small one the time to load kernels is what counts."""
    _choice.one_shot = True


def prefers_plain_kernels(size: int) -> bool:
    return _choice.one_shot and size <= _SMALL_GRAPH


@on_device_thread
def init(arch: str = "auto", threads: int | None = None) -> str:
    """Start on this arch, and return the one that runs. `auto` is CUDA where usable, else the CPU.

    A named arch that is missing raises InputError, and the earlier choice stays.
    """
    earlier = (_choice.arch, _choice.threads)
    choose(arch, threads)
    try:
        return start()
    except InputError:
        choose(*earlier)
        raise


@on_device_thread
def release() -> None:
    """Free the fields that tpr keeps between calls. The next call starts afresh."""
    _runtime().stop()
    import_kernels("kernels.runtime.pool").forget()


def missing_archs() -> dict[str, str]:
    """Each arch that has no driver here, and why."""
    return {arch: reason for arch in ARCHS[1:] if (reason := _runtime().why_missing(arch))}


def start() -> str:
    """Make sure that the chosen arch is running, on this thread; return it."""
    runtime = _runtime()
    device, threads = runtime.device, _choice.threads or usable_cores()
    ours = device.arch and device.owner is threading.current_thread()
    if ours and (_choice.started or (device.arch, device.threads) == (_choice.arch, threads)):
        return str(device.arch)
    for arch in ("cuda", "cpu") if _choice.arch == "auto" else (_choice.arch,):
        try:
            if not ours or (device.arch, device.threads) != (arch, threads):
                runtime.start(arch, threads, _usable_cache())
            _choice.started = True
            return arch
        except runtime.UnsupportedError as error:
            reason = str(error)
    raise InputError(f"the {arch} arch is not available: {reason}")


def _runtime() -> Any:
    try:
        import kernels
    except Exception:
        kernels = None  # type: ignore[assignment]
    if getattr(kernels, "OWNER", None) != "tpr":
        raise RunError(
            "the `kernels` package that Python finds is not tpr's. An unrelated package on PyPI has "
            "the same name; install tpr in a virtual environment of its own"
        )
    return import_kernels("kernels.runtime.device")


def import_kernels(name: str) -> ModuleType:
    if name in sys.modules:
        return importlib.import_module(name)
    from kernels.runtime.inspection import quick_frame_info

    with quick_frame_info():
        return importlib.import_module(name)


def _usable_cache() -> Path | None:
    folder = cache_folder()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return None
    for lock in folder.glob("*.lock"):  # a killed process leaves its lock, and Taichi then caches nothing
        with contextlib.suppress(OSError):
            if time.time() - lock.stat().st_mtime > _STALE_LOCK_SECONDS:
                lock.unlink()
    return folder if os.access(folder, os.W_OK) else None
