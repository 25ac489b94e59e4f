"""Chooses the arch, and finds it a backend on first use."""

import contextlib
import functools
import os
import sys
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from tpr.core.errors import InputError, OutOfMemoryError, RunError, TprError
from tpr.kernels.runtime.allowance import usable_cores
from tpr.kernels.runtime.device import CompileError, DeviceError, UnsupportedError
from tpr.kernels.runtime.forking import if_imported
from tpr.kernels.runtime.run import Listener, Run

if TYPE_CHECKING:
    from tpr.kernels.runtime.backend import Backend

ARCHS = ("auto", "cuda", "cpu", "vulkan")
MOST_THREADS = 1024


@dataclass
class Choice:
    arch: str = "auto"
    threads: int | None = None
    gpu: int | None = None


choice = Choice()
turn = 0  # of this process among several workers, which take the GPUs in turn unless one is chosen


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


def choose(arch: str = "auto", threads: int | None = None, gpu: int | None = None) -> None:
    """Set the arch for the next use, without starting anything."""
    if arch not in ARCHS:
        raise InputError(f"unknown arch {arch!r}: choose from {', '.join(ARCHS)}")
    if threads is not None and (not isinstance(threads, int) or not 1 <= threads <= MOST_THREADS):
        raise InputError(f"threads must be a whole number from 1 to {MOST_THREADS}, not {threads!r}")
    if gpu is not None and (not isinstance(gpu, int) or gpu < 0):
        raise InputError(f"a GPU's number must be a whole number from 0 up, not {gpu!r}")
    if gpu and arch == "vulkan":
        raise InputError("only a CUDA GPU can be chosen by number; for Vulkan, set TI_VISIBLE_DEVICE")
    choice.arch, choice.threads, choice.gpu = arch, threads, gpu


def thread_count() -> int:
    return choice.threads or usable_cores()


def gpu_number() -> int:
    from tpr.kernels.runtime import cuda

    return choice.gpu if choice.gpu is not None else turn and turn % cuda.count()


def init(arch: str = "auto", threads: int | None = None, gpu: int | None = None) -> str:
    """Choose where tpr runs, and start there. Without this call, the CPU starts and a GPU may join in.

    Parameters
    ----------
    arch : str
        "auto", "cpu", "cuda" or "vulkan".
    threads : int
        On the CPU. The default is all cores.
    gpu : int
        Which CUDA GPU, counted from 0. The default is the first.

    Returns
    -------
    str
        The arch that started. For "auto", that is "cuda" if a GPU is ready to join long jobs.

    Raises
    ------
    InputError
        If a named arch or GPU is missing. The earlier choice then stays.

    Examples
    --------
    >>> tpr.init("cpu")
    'cpu'
    """
    earlier = astuple(choice)
    choose(arch, threads, gpu)
    try:
        with tpr_errors():
            if arch == "auto":
                check_gpu()
                if backend("cpu") and can_race() and _open_gpu():
                    return "cuda"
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
    if process := if_imported("tpr.core.gpu_process"):
        process.release()
    for module, stop in (("runtime.cpu", "release"), ("gpus", "release"), ("runtime.launcher.life", "stop")):
        if loaded := if_imported(f"tpr.kernels.{module}"):
            with tpr_errors():
                getattr(loaded, stop)()


def missing_archs() -> dict[str, str]:
    """Each arch that cannot start here, and why."""
    from tpr.kernels.runtime import cuda
    from tpr.kernels.runtime.launcher import life

    missing = {}
    for arch, check in (("cuda", cuda.count), ("vulkan", lambda: life.check_available("vulkan"))):
        try:
            check()
        except UnsupportedError as error:
            missing[arch] = str(error)
    return missing


def backend(arch: str, listener: "Listener | None" = None, retest: bool = False) -> "Backend":
    """For a named arch. The listener hears of any compiling that its start takes."""
    if arch == "cpu" and (started := _direct_cpu()):
        return started
    from tpr.kernels.runtime import cpu

    try:
        if arch == "cpu":
            return cpu.backend(thread_count(), cache_folder(), listener)
        if arch == "cuda":
            from tpr.kernels import gpus

            return gpus.backend(gpu_number(), cache_folder(), listener, retest)
        from tpr.kernels.runtime.launcher import life

        return life.launcher(arch, 1, cache_folder())
    except (UnsupportedError, DeviceError) as error:
        if (gpus := if_imported("tpr.kernels.gpus")) and arch == "cuda" and gpus.has_a_fault():
            raise RunError(f"{error}. This process can go on with tpr.init('cpu')") from None
        raise InputError(f"the {arch} arch is not available: {error}") from None


def started_cpu() -> "Run | None":
    """A run for a few launches outside any task, if the CPU's direct backend is there already."""
    return Run(started, thread_count()) if (started := _direct_cpu()) else None


def _direct_cpu() -> "Backend | None":
    return getattr(sys.modules.get("tpr.kernels.runtime.cpu"), "direct", None)


def check_gpu() -> None:
    """That a GPU which was chosen by its number is there."""
    if choice.gpu is not None and choice.arch == "auto":
        from tpr.kernels.runtime import cuda

        with tpr_errors():
            cuda.find_gpu(choice.gpu)


def can_race() -> bool:
    """Whether there may be a GPU."""
    from tpr.kernels.runtime import cuda

    return cuda.has_driver()


def racing_gpu() -> str:
    """Which one the GPU's process is to take."""
    return f"[{'null' if choice.gpu is None else choice.gpu}, {turn}]"


def _open_gpu() -> bool:
    from tpr.core import gpu_process

    if gpu_process.is_ready(racing_gpu()):
        return True
    with gpu_process.turn:
        return not isinstance(gpu_process.opened(racing_gpu()), gpu_process.Fault)


def is_gpu_open() -> bool:
    """For a race."""
    process = if_imported("tpr.core.gpu_process")
    return process is not None and bool(process.is_ready(racing_gpu()))


def has_lost_gpu() -> bool:
    """Whether a fault or a fork has left this process unable to use a GPU, where a new one might."""
    life, gpus = (if_imported(f"tpr.kernels.{name}") for name in ("runtime.launcher.life", "gpus"))
    return bool((life and life.why_lost()) or (gpus and gpus.has_lost_one()))


def translated(error: BaseException) -> BaseException:
    """A fault of the runtime as one of tpr's; any other as it is."""
    if isinstance(error, TprError):
        return error
    if isinstance(error, MemoryError):
        return OutOfMemoryError(f"out of memory: {error}" if str(error) else "out of memory")
    if isinstance(error, (CompileError, DeviceError, UnsupportedError)):
        return (InputError if isinstance(error, UnsupportedError) else RunError)(str(error))
    return error


class tpr_errors:  # a class, since a generator would cost a small call a tenth of its time
    def __enter__(self) -> None:
        pass

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        if error is not None and (ours := translated(error)) is not error:
            raise ours from None
