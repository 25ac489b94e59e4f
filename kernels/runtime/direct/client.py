"""Asks a compiler process for machine code. One that dies, or has left, is replaced."""

import atexit
import contextlib
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from multiprocessing.connection import Pipe
from typing import Any

from kernels.runtime.device import CompileError

_ATTEMPTS = 4
_TICK_SECONDS = 0.05
_STUCK_SECONDS = 300
_START = (
    "import sys; sys.path[:] = sys.argv[3:]; from kernels.runtime.direct.compiler import serve; "
    "serve(int(sys.argv[1]), sys.argv[2])"
)


class _Child:
    def __init__(self) -> None:
        if getattr(sys, "frozen", False) or not sys.executable:
            raise OSError("this program has no Python interpreter to start")
        self._scratch = tempfile.mkdtemp(prefix="tpr-")
        self.connection, theirs = Pipe()
        with theirs:
            places = [
                os.path.abspath(each) for each in (_package_parent(), *sys.path) if isinstance(each, str)
            ]
            self._process = subprocess.Popen(
                [sys.executable, "-c", _START, str(theirs.fileno()), self._scratch, *places[1:], places[0]],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                start_new_session=True,  # Ctrl-C is for the parent to act on
                env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
            )
        _children.add(self)

    def ask(self, request: Any, tick: Callable[[], None]) -> Any:
        """None if the process is gone or stuck. An error of `tick` is never taken for that."""
        with contextlib.suppress(OSError):
            self.connection.send(request)
        for _ in range(round(_STUCK_SECONDS / _TICK_SECONDS)):
            tick()
            try:
                if self.connection.poll(_TICK_SECONDS):
                    return self.connection.recv()
            except (EOFError, OSError):
                break
        return None

    def stop(self) -> None:
        _children.discard(self)
        self.connection.close()
        self._process.kill()
        self._process.wait()
        shutil.rmtree(self._scratch, ignore_errors=True)

    def disown(self) -> None:
        self.connection.close()
        self._process.returncode = 0


_children: set[_Child] = set()
_idle: list[_Child] = []


def _package_parent() -> str:
    return os.path.dirname(os.path.dirname(str(sys.modules["kernels"].__file__)))


def ask(request: Any, tick: Callable[[], None]) -> bytes:
    """Callers that overlap get a process each."""
    for _ in range(_ATTEMPTS):
        try:
            child = _take()
        except OSError as error:
            raise CompileError(f"cannot start the kernel compiler: {error}") from None
        answer = None
        try:
            answer = child.ask(request, tick)
        finally:
            if isinstance(answer, bytes):
                _idle.append(child)
            else:
                child.stop()
        if isinstance(answer, bytes):
            return answer
        if answer is not None:
            raise CompileError(f"cannot compile a kernel: {answer.strip()}")
    raise CompileError("the kernel compiler keeps dying; it may lack memory")


def _take() -> _Child:
    try:
        return _idle.pop()
    except IndexError:
        return _Child()


def stop_idle() -> None:
    with contextlib.suppress(IndexError):
        while True:
            _idle.pop().stop()


def _after_fork() -> None:
    _idle.clear()
    while _children:
        _children.pop().disown()


atexit.register(stop_idle)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
