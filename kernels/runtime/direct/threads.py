"""The host's side of threads.ll. The workers are native threads that never take the GIL.

They are started, put to sleep and woken with Python's own thread functions, which every platform has.
"""

import ctypes
import threading
from ctypes import c_char, c_int32, c_size_t, c_ulong, c_void_p
from typing import Any

# Every parallel loop is compiled as this many splits, so one compilation serves any number of threads.
SPLITS = 128
_FAILED = c_ulong(-1).value


class _Worker(ctypes.Structure):
    _fields_ = (("pool", c_void_p), ("wake", c_void_p), ("state", c_int32), ("_", c_char * 108))


class _Pool(ctypes.Structure):
    _fields_ = (
        ("acquire", c_void_p),
        ("release", c_void_p),
        ("done", c_void_p),
        ("_", c_char * 232),
        ("workers", _Worker * SPLITS),
    )


class Team(ctypes.Structure):
    """What a launch needs to share out its loops."""

    _fields_ = (("pool", c_void_p), ("helpers", c_int32), ("parallel_for", c_void_p))


def _python(name: str, returns: Any, *takes: Any) -> Any:
    return ctypes.PYFUNCTYPE(returns, *takes)((name, ctypes.pythonapi))


_acquire = _python("PyThread_acquire_lock", c_int32, c_void_p, c_int32)
_release = _python("PyThread_release_lock", None, c_void_p)


def _held_lock() -> int:
    lock: int = _python("PyThread_allocate_lock", c_void_p)()
    _acquire(lock, 1)
    return lock


class Threads:
    def __init__(self, serve: int, parallel_for: int) -> None:
        self._serve, self._parallel_for = serve, parallel_for
        # Never freed: the workers outlive the interpreter.
        self._address = _python("PyMem_RawCalloc", c_void_p, c_size_t, c_size_t)(1, ctypes.sizeof(_Pool))
        self._pool = pool = _Pool.from_address(self._address)
        pool.acquire, pool.release = (ctypes.cast(each, c_void_p) for each in (_acquire, _release))
        pool.done = _held_lock()
        self._started, self._starting = 0, threading.Lock()
        self._teams: dict[int, Team] = {}

    def team(self, threads: int) -> int:
        """The address of a Team of the caller and `threads - 1` workers, or as many as the system allows."""
        if threads not in self._teams:
            with self._starting:
                helpers = min(threads, SPLITS) - 1
                while self._started < helpers and self._start(self._pool.workers[self._started]):
                    self._started += 1
                team = Team(self._address, min(helpers, self._started), self._parallel_for)
                self._teams.setdefault(threads, team)
        return ctypes.addressof(self._teams[threads])

    def _start(self, worker: _Worker) -> bool:
        worker.pool, worker.wake = self._address, _held_lock()
        start = _python("PyThread_start_new_thread", c_ulong, c_void_p, c_void_p)
        return bool(start(self._serve, ctypes.addressof(worker)) != _FAILED)
