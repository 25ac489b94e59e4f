"""Asks a compiler process for compiled code. One that dies, or has left, is replaced."""

import atexit
import contextlib
import os
import shutil
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Callable
from multiprocessing.connection import Pipe
from pathlib import Path
from typing import Any

from tpr.kernels.runtime.children import BEYOND_CTRL_C
from tpr.kernels.runtime.device import CompileError
from tpr.kernels.runtime.direct import pipe
from tpr.kernels.runtime.forking import no_fork

_ATTEMPTS = 4
_TICK_SECONDS = 0.05
_STUCK_SECONDS = 300
_STARTING_SECONDS = 8  # for a bare Python
_EXIT_SECONDS = 2
_START = (
    "import sys; open(sys.argv[1] + '/started', 'w').close(); sys.path[:] = sys.argv[3:]; "
    "from tpr.kernels.runtime.direct.compiler import serve; serve(*sys.argv[1:3])"
)


class _Child:
    def __init__(self, capability: str = "") -> None:
        if getattr(sys, "frozen", False) or not sys.executable or sys.executable in _hosts:
            raise OSError("this program has no Python interpreter to start")
        self._scratch = tempfile.mkdtemp(prefix="tpr-")
        self._errors = Path(self._scratch, "errors")
        self._has_answered = False
        self.connection, theirs = Pipe()
        # A relative entry may by now mean another folder than the one that this process imported from.
        home = _package_parent()
        places = [each if os.path.isabs(each) else home for each in sys.path if isinstance(each, str)]
        with pipe.as_input(theirs) as descriptor, self._errors.open("wb") as errors:
            self._process = subprocess.Popen(
                [sys.executable, "-c", _START, self._scratch, capability, *places, home],
                stdin=descriptor,
                stdout=subprocess.DEVNULL,
                stderr=errors,
                env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
                **BEYOND_CTRL_C,
            )
        _children.add(self)

    def is_python(self) -> bool:
        """In an embedding program, `sys.executable` may be that program."""
        has_left = not os.path.isdir(self._scratch)  # an idle compiler tidies up and goes
        return self._has_answered or has_left or Path(self._scratch, "started").exists()

    def was_killed(self) -> bool:
        with contextlib.suppress(subprocess.TimeoutExpired):  # its pipe closes before its status is known
            status = self._process.wait(_EXIT_SECONDS)
            return status != 0 if sys.platform == "win32" else status < 0  # there, the killer picks one
        return False

    def last_words(self) -> str:
        with contextlib.suppress(OSError):
            return self._errors.read_text(errors="replace").strip().rpartition("\n")[2]
        return ""

    def ask(self, request: Any, tick: Callable[[], None]) -> Any:
        """None if the process is gone or stuck. An error of `tick` is never taken for that."""
        with contextlib.suppress(OSError):
            pipe.send(self.connection, request)
        for waits in range(round(_STUCK_SECONDS / _TICK_SECONDS)):
            tick()
            if waits == round(_STARTING_SECONDS / _TICK_SECONDS) and not self.is_python():
                break
            try:
                if self.connection.poll(_TICK_SECONDS):
                    answer, self._has_answered = self.connection.recv(), True
                    return answer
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
_idle: defaultdict[str, list[_Child]] = defaultdict(list)  # by the capability that they compile for
_hosts: set[str] = set()  # programs that have proved to be no Python


def _package_parent() -> str:
    return os.path.dirname(os.path.dirname(os.path.abspath(str(sys.modules["tpr"].__file__))))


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
            if answer is None and not child.is_python() and not child.was_killed():
                _hosts.add(sys.executable)
        finally:
            if isinstance(answer, bytes):
                _idle[capability].append(child)
            else:
                reason = child.last_words() or "it may lack memory"
                child.stop()
        if isinstance(answer, bytes):
            return answer
        if answer is not None:
            raise CompileError(f"cannot compile a kernel: {answer.strip()}")
    raise CompileError(f"the kernel compiler keeps dying: {reason}")


def _take(capability: str) -> _Child:
    try:
        return _idle[capability].pop()
    except IndexError:
        with no_fork:  # a fork would keep the new process's pipes open
            return _Child(capability)


def stop_idle() -> None:
    for children in list(_idle.values()):
        with contextlib.suppress(IndexError):
            while True:
                children.pop().stop()


def _after_fork() -> None:
    _idle.clear()
    while _children:
        _children.pop().disown()


atexit.register(stop_idle)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
