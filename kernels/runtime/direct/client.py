"""Asks a compiler process for compiled code. One that dies, or has left, is replaced."""

import atexit
import contextlib
import os
import tempfile
from collections import defaultdict
from collections.abc import Callable
from typing import Any

from tpr.kernels.runtime.device import CompileError
from tpr.kernels.runtime.direct.child import Child

_ATTEMPTS = 4
_ROOM_BYTES = 16 << 20
_COMPILER = "tpr.kernels.runtime.direct.compiler"
_idle: defaultdict[str, list[Child]] = defaultdict(list)  # by the capability that they compile for


def ask(request: Any, tick: Callable[[], None], capability: str) -> bytes:
    """For GPUs of this capability, or for the CPU. Callers that overlap get a process each."""
    for _ in range(_ATTEMPTS):
        try:
            child = _take(capability)
        except OSError as error:
            raise CompileError(f"cannot start the kernel compiler: {error}") from None
        answer = None
        try:
            answer = child.ask(request, tick)
        finally:
            if isinstance(answer, bytes):
                _idle[capability].append(child)
            else:
                reason = child.last_words() or "it may lack memory"
                child.stop()
        if isinstance(answer, bytes):
            return answer
        _require_room()
        if answer is not None:
            raise CompileError(f"cannot compile a kernel: {answer.strip()}")
    raise CompileError(f"the kernel compiler keeps dying: {reason}")


def _require_room() -> None:
    """Taichi writes its IR to files, and says nothing if they are cut short."""
    try:
        with tempfile.TemporaryFile() as probe:
            probe.write(bytes(_ROOM_BYTES))
    except OSError as error:
        raise CompileError(
            f"cannot compile a kernel, for lack of room in {tempfile.gettempdir()} "
            f"({error.strerror}): free {_ROOM_BYTES >> 20} MiB there, or choose another folder with TMPDIR"
        ) from None


def _take(capability: str) -> Child:
    try:
        return _idle[capability].pop()
    except IndexError:
        return Child(_COMPILER, capability)


def stop_idle() -> None:
    for children in list(_idle.values()):
        with contextlib.suppress(IndexError):
            while True:
                children.pop().stop()


atexit.register(stop_idle)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)
