"""Chooses the arch, and finds it a backend on first use."""

import contextlib
import functools
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from tpr.core.errors import InputError, OutOfMemoryError, RunError, TprError
from tpr.kernels.runtime.allowance import usable_cores
from tpr.kernels.runtime.device import CompileError, DeviceError, TooDeepError, UnsupportedError
from tpr.kernels.runtime.forking import if_imported

if TYPE_CHECKING:
    from tpr.kernels.runtime.backend import Backend
    from tpr.kernels.runtime.run import Listener

ARCHS = ("auto", "cuda", "cpu", "vulkan")
MOST_THREADS = 1024


@dataclass
class Choice:
    arch: str = "auto"
    threads: int | None = None


choice = Choice()


def cache_folder() -> Path:
    """Where compiled kernels are kept between runs."""
    return _cache_folder(os.environ.get("TPR_CACHE_DIR"))


@functools.cache
def _cache_folder(chosen: str | None) -> Path:
    if chosen:
        return Path(chosen).absolute()
    from platformdirs import user_cache_path

    with contextlib.suppress(RuntimeError, KeyError):
        if (folder := user_cache_path("tpr")).is_absolute():
            return folder
    return Path(os.devnull)  # a user with no home keeps nothing


def choose(arch: str = "auto", threads: int | None = None) -> None:
    """Set the arch for the next use, without starting anything."""
    if arch not in ARCHS:
        raise InputError(f"unknown arch {arch!r}: choose from {', '.join(ARCHS)}")
    if threads is not None and (not isinstance(threads, int) or not 1 <= threads <= MOST_THREADS):
        raise InputError(f"threads must be a whole number from 1 to {MOST_THREADS}, not {threads!r}")
    choice.arch, choice.threads = arch, threads


def thread_count() -> int:
    return choice.threads or usable_cores()


def init(arch: str = "auto", threads: int | None = None) -> str:
    """Choose where tpr runs, and start there. Without this call, it chooses for each graph.

    Parameters
    ----------
    arch : str
        "auto", "cpu", "cuda" or "vulkan".
    threads : int
        On the CPU. The default is all cores.

    Returns
    -------
    str
        The arch that started. For "auto", that is where large graphs go.

    Raises
    ------
    InputError
        If a named arch is missing. The earlier choice then stays.

    Examples
    --------
    >>> tpr.init("cpu")
    'cpu'
    """
    earlier = (choice.arch, choice.threads)
    choose(arch, threads)
    try:
        with tpr_errors():
            if arch == "auto" and has_gpu():
                with contextlib.suppress(InputError, MemoryError):
                    return backend("cuda").arch
            return backend("cpu" if arch == "auto" else arch).arch
    except TprError:
        choose(*earlier)
        raise


def release() -> None:
    """Free the memory that tpr keeps between calls, and any GPU.

    Returns
    -------
    None

    Examples
    --------
    >>> tpr.release()
    """
    for module, stop in (("cpu", "release"), ("launcher.life", "stop")):
        if loaded := if_imported(f"tpr.kernels.runtime.{module}"):
            with tpr_errors():
                getattr(loaded, stop)()


def missing_archs() -> dict[str, str]:
    """Each arch that cannot start here, and why."""
    from tpr.kernels.runtime.launcher import life

    missing = {}
    for arch in ("cuda", "vulkan"):
        try:
            life.check_available(arch)
        except UnsupportedError as error:
            missing[arch] = str(error)
    return missing


def backend(arch: str, listener: "Listener | None" = None, retest: bool = False) -> "Backend":
    """For a named arch. The listener hears of any compiling that its start takes."""
    from tpr.kernels.runtime import cpu

    try:
        if arch == "cpu":
            return cpu.backend(thread_count(), cache_folder(), listener)
        from tpr.kernels.runtime.launcher import life

        start = functools.partial(life.launcher, arch, 1, cache_folder())
        if arch == "cuda":
            from tpr.kernels import self_test

            self_test.require_pass(start, cache_folder(), listener, retest)
        return start()
    except (UnsupportedError, DeviceError) as error:
        raise InputError(f"the {arch} arch is not available: {error}") from None


def has_gpu() -> bool:
    """Whether there is one for `auto` to try. Starts nothing."""
    from tpr.kernels.runtime import cuda

    return cuda.has_gpu()


def has_lost_gpu() -> bool:
    """Whether a fault or a fork has left this process unable to use a GPU, where a new one might."""
    life = if_imported("tpr.kernels.runtime.launcher.life")
    return life is not None and bool(life.why_lost())


def translated(error: BaseException) -> BaseException:
    """A fault of the runtime as one of tpr's; any other as it is."""
    if isinstance(error, TprError):
        return error
    if isinstance(error, MemoryError):
        return OutOfMemoryError(f"out of memory: {error}" if str(error) else "out of memory")
    if isinstance(error, (CompileError, DeviceError, TooDeepError, UnsupportedError)):
        return (InputError if isinstance(error, UnsupportedError) else RunError)(str(error))
    return error


@contextlib.contextmanager
def tpr_errors() -> Iterator[None]:
    try:
        yield
    except (MemoryError, RuntimeError) as error:
        if (ours := translated(error)) is error:
            raise
        raise ours from None
