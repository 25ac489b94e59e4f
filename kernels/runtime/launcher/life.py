"""Starts, restarts and stops Taichi's runtime, unless the user's own program has it."""

import atexit
import contextlib
import functools
import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path
from typing import Any

from tpr.kernels.runtime import cuda
from tpr.kernels.runtime.cache import private_folder
from tpr.kernels.runtime.children import BEYOND_CTRL_C
from tpr.kernels.runtime.device import DeviceError, UnsupportedError
from tpr.kernels.runtime.forking import no_fork
from tpr.kernels.runtime.language import taichi, with_a_home
from tpr.kernels.runtime.launcher.backend import Launcher
from tpr.kernels.runtime.launcher.thread import DeviceThread

_STALE_LOCK_SECONDS, _ASKING_SECONDS = 10, 60
_ASK_FOR_VULKAN = (
    "import sys; sys.path[:] = sys.argv[1:]; import taichi as ti; "
    "print('has Vulkan:', ti.lang.misc.is_arch_supported(ti.vulkan), flush=True)"
)

options: dict[str, Any] = {}  # more for `ti.init`
_starting = threading.RLock()
_thread: DeviceThread | None = None
_launcher: Launcher | None = None
_lost = ""


def is_the_users() -> bool:
    if "taichi" not in sys.modules:
        return False
    runtime = taichi().lang.impl.get_runtime()
    return runtime.prog is not None and (_launcher is None or runtime is not _launcher.runtime)


def why_lost() -> str:
    """Empty unless this process can have no runtime any more."""
    return (
        str(_launcher.ended) if _launcher is not None and isinstance(_launcher.ended, DeviceError) else _lost
    )


def check_available(arch: str) -> None:
    """Raise UnsupportedError if this arch cannot start. Starts nothing."""
    if reason := why_lost():
        raise UnsupportedError(reason)
    if arch == "cuda" and not cuda.find_gpu().has_pools:  # it would take 1 GB, and assert beyond that
        raise UnsupportedError("Taichi's launcher needs a CUDA driver with memory pools")
    if is_the_users():
        raise UnsupportedError(
            "this program has started Taichi itself, and a process has only one Taichi runtime"
        )
    if arch == "vulkan" and not _has_vulkan():
        raise UnsupportedError("no Vulkan driver with a usable device was found")


@functools.cache
def _has_vulkan() -> bool:
    """Asked in a child: on Windows, a search that finds no device can leave the process to crash later."""
    command = [sys.executable, "-c", _ASK_FOR_VULKAN, *(each for each in sys.path if isinstance(each, str))]
    with contextlib.suppress(OSError, subprocess.TimeoutExpired), no_fork:
        environment = {**os.environ, **with_a_home()}
        done = subprocess.run(
            command, input=b"", capture_output=True, env=environment, timeout=_ASKING_SECONDS, **BEYOND_CTRL_C
        )
        return b"has Vulkan: True" in done.stdout
    return False


def _device_thread() -> DeviceThread:
    global _thread
    with _starting:
        _thread = _thread or DeviceThread()
        return _thread


def launcher(arch: str, threads: int, cache_root: Path) -> Launcher:
    """The running one, if it suits."""
    global _launcher, _lost
    with _starting:
        if (old := _launcher) is not None and old.ended is None:
            suits = old.arch == arch and (arch != "cpu" or old.threads == threads or bool(old.runs))
            if suits:
                return old
            if old.runs:
                raise UnsupportedError(
                    f"a run on {old.arch} is under way, and a process has one Taichi runtime"
                )
        check_available(arch)
        stop()
        try:
            _launcher = Launcher(arch, threads, _device_thread(), _cache_options(cache_root) | options)
        except DeviceError as error:
            _lost = str(error)
            raise UnsupportedError(_lost) from None
        atexit.unregister(stop)
        atexit.register(stop)  # the last to be registered runs first
        return _launcher


def stop() -> None:
    with _starting:
        if _launcher is not None and (not _launcher.runs or not threading.main_thread().is_alive()):
            _launcher.stop()


def _cache_options(cache_root: Path) -> dict[str, Any]:
    folder = cache_root / "taichi"
    if not (usable := private_folder(folder)):  # even with its cache off, Taichi fails at exit without one
        folder = Path(tempfile.mkdtemp(prefix="tpr-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    for lock in folder.glob("*.lock"):  # a killed process leaves its lock, and Taichi then caches nothing
        with contextlib.suppress(OSError):
            if time.time() - lock.stat().st_mtime > _STALE_LOCK_SECONDS:
                lock.unlink()
    return {"offline_cache": usable, "offline_cache_file_path": str(folder)}


def _after_fork() -> None:
    """Neither Taichi's threads nor a GPU's context follow into the child."""
    global _starting, _thread, _lost
    _starting, _thread = threading.RLock(), None
    if _launcher is not None and (_launcher.ended is None or _launcher.arch != "cpu"):
        _lost = "this process was forked from one that had used Taichi's runtime; start it with `spawn`"
        _launcher.abandon(UnsupportedError(_lost))


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
