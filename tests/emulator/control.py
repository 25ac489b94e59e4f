"""Installs the emulator, changes its settings, and reads its counts."""

import contextlib
import ctypes
import functools
import itertools
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from . import build


class Settings(NamedTuple):
    """Each is also an environment variable that holds an integer: TPR_EMULATOR_SEED, and so on."""

    seed: int = 0  # setting it starts the random schedule again
    interleave: bool = True  # without it, threads run in order, several times faster
    multiprocessors: int = 2  # these two are read when a GPU is opened, and size its grids
    blocks_per_multiprocessor: int = 1
    memory_mb: int = 8192
    # Taichi reads it once in a process. If there are none, it leaves its own flag uninitialised, and may use
    # them anyway. GLIBC_TUNABLES=glibc.malloc.tcache_count=0:glibc.malloc.perturb=255 makes that flag false.
    memory_pools: bool = True
    trace: bool = False
    fail_init: bool = False
    fail_context: bool = False
    fail_load: bool = False
    time_out_after: int = -1  # this many more launches succeed, and then every call fails; -1 for never
    lose_atomics: int = 0  # one in this many, at random, silently changes nothing; 0 for none
    devices: int = 1
    defer: bool = True  # launches return at once, and run only when the host waits for them
    exclusive: bool = False  # the device says that it takes one process at a time
    capability: int = 86


REALISTIC = {"multiprocessors": 40, "blocks_per_multiprocessor": 16, "interleave": False}


class Counts(NamedTuple):
    bytes_to_device: int
    bytes_to_host: int
    launches: int
    syncs: int
    accesses_in_series: int  # loads, stores and atomics in global memory, by each launch's longest thread
    hottest_atomics_sum: int  # atomics on each launch's hottest address in global memory
    hottest_atomics_max: int
    live_bytes: int
    peak_bytes: int
    devices_used: int  # a bit for each that had a launch
    driver_calls: int  # that use a device or change a thread's context
    lone_launches: int  # of one thread
    most_queued: int  # launches that had been sent and not waited for


class Launch(NamedTuple):
    kernel: str
    blocks: int
    block_size: int
    longest_thread: int
    hottest_atomics: int


class _NativeLaunch(ctypes.Structure):
    _fields_ = (("kernel", ctypes.c_char_p), ("numbers", ctypes.c_uint64 * (len(Launch._fields) - 1)))


_LAUNCH_TIMEOUT = 702


def install(**changes: int) -> None:
    """Be the CUDA driver of this process and its children. Call it before Taichi first looks for one."""
    if reason := build.why_unavailable():
        raise RuntimeError(reason)
    folder = build.build_driver()
    others = [
        each for each in os.environ.get("LD_LIBRARY_PATH", "").split(":") if each not in ("", str(folder))
    ]
    os.environ["LD_LIBRARY_PATH"] = ":".join([str(folder), *others])
    os.environ["TPR_EMULATOR_FOLDER"] = str(folder)
    os.environ["TPR_EMULATOR_COMPILER"] = build.compiler_command(folder)
    _export(settings()._asdict())
    # The loader read LD_LIBRARY_PATH when the process began, but it looks first at what is already loaded.
    for name in build.LIBRARY_NAMES:
        ctypes.CDLL(str(folder / name))
        if not hasattr(ctypes.CDLL(name), "emulator_set"):
            raise RuntimeError(f"another {name} is already loaded")
    configure(**changes)


def is_installed() -> bool:
    """Here, or by a process that started this one."""
    return "TPR_EMULATOR_FOLDER" in os.environ


def settings() -> Settings:
    values = (
        type(default)(int(os.environ.get(_variable(name), default)))
        for name, default in Settings._field_defaults.items()
    )
    return Settings(*values)


def configure(**changes: int) -> None:
    """Change Settings, for this process and for children that start later."""
    Settings(**changes)  # refuses unknown names
    for name, value in changes.items():
        _driver().emulator_set(name.encode(), value)
    _export(changes)


@contextlib.contextmanager
def configured(**changes: int) -> Iterator[None]:
    before = settings()
    configure(**changes)
    try:
        yield
    finally:
        configure(**{name: getattr(before, name) for name in changes})


def counts() -> Counts:
    return Counts(*_driver().emulator_counts().contents)


def reset_counts() -> None:
    """Also empties the trace. The peak starts again from the memory that is live."""
    _driver().emulator_reset_counts()


def launches() -> list[Launch]:
    """Those made while the setting `trace` was on."""
    native = (pointer.contents for pointer in _listed(_driver().emulator_launch))
    return [Launch(each.kernel.decode(), *each.numbers) for each in native]


def loaded_modules() -> list[Path]:
    """The PTX files that this process has loaded, in order, and each once."""
    return list(dict.fromkeys(Path(os.fsdecode(path)) for path in _listed(_driver().emulator_module)))


def time_out() -> None:
    """As when a watchdog ends a kernel: from now on, every use of the device fails."""
    _driver().emulator_set_fault(_LAUNCH_TIMEOUT)


def complaint() -> str:
    """What a kernel or its caller did wrong, if anything. Injected faults are not complaints."""
    return _driver().emulator_complaint().decode()


def repair() -> None:
    """Undo a time-out or a complaint, as no real device would."""
    _driver().emulator_set_fault(0)


@functools.cache
def _driver() -> ctypes.CDLL:
    if not is_installed():
        raise RuntimeError("the CUDA emulator is not installed")
    driver = ctypes.CDLL(build.LIBRARY_NAMES[0])
    driver.emulator_set.argtypes = (ctypes.c_char_p, ctypes.c_int64)
    driver.emulator_launch.argtypes = driver.emulator_module.argtypes = (ctypes.c_size_t,)
    driver.emulator_launch.restype = ctypes.POINTER(_NativeLaunch)
    driver.emulator_counts.restype = ctypes.POINTER(ctypes.c_uint64 * len(Counts._fields))
    driver.emulator_module.restype = driver.emulator_complaint.restype = ctypes.c_char_p
    return driver


def _listed(item_at: Callable[[int], Any]) -> Iterator[Any]:
    return itertools.takewhile(bool, map(item_at, itertools.count()))


def _export(values: dict[str, int]) -> None:
    os.environ.update({_variable(name): str(int(value)) for name, value in values.items()})


def _variable(name: str) -> str:
    return f"TPR_EMULATOR_{name.upper()}"
