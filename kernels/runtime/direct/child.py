"""A Python process that serves this one, over a line of its own. It leaves when that line closes."""

import contextlib
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from multiprocessing.connection import Pipe
from pathlib import Path
from typing import Any, NoReturn

from tpr.kernels.runtime.children import BEYOND_CTRL_C
from tpr.kernels.runtime.direct import pipe
from tpr.kernels.runtime.forking import no_fork

_TICK_SECONDS = 0.05
_STUCK_SECONDS = 300
_STARTING_SECONDS = 8  # for a bare Python
_EXIT_SECONDS = 2
_START = (
    "import importlib, sys; open(sys.argv[2] + '/started', 'w').close(); sys.path[:] = sys.argv[4:]; "
    "importlib.import_module(sys.argv[1]).serve(*sys.argv[2:4])"
)


class Child:
    """It calls `serve(scratch, argument)` of that module. Raises OSError if there is no Python to start."""

    def __init__(self, module: str, argument: str = "") -> None:
        if getattr(sys, "frozen", False) or not sys.executable or sys.executable in _hosts:
            raise OSError("this program has no Python interpreter to start")
        self._scratch = tempfile.mkdtemp(prefix="tpr-")
        self._errors = Path(self._scratch, "errors")
        self._has_answered = False
        # A relative entry may by now mean another folder than the one that this process imported from.
        home = _package_parent()
        places = [each if os.path.isabs(each) else home for each in sys.path if isinstance(each, str)]
        with no_fork:  # a fork would keep the new process's pipes open
            self.connection, theirs = Pipe()
            self._start(theirs, [module, self._scratch, argument, *places, home])
            _children.add(self)

    def _start(self, theirs: Any, arguments: list[str]) -> None:
        with pipe.as_input(theirs) as descriptor, self._errors.open("wb") as errors:
            self._process = subprocess.Popen(
                [sys.executable, "-c", _START, *arguments],
                stdin=descriptor,
                stdout=subprocess.DEVNULL,
                stderr=errors,
                env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
                **BEYOND_CTRL_C,
            )

    def _is_python(self) -> bool:
        """In an embedding program, `sys.executable` may be that program."""
        has_left = not os.path.isdir(self._scratch)  # an idle one tidies up and goes
        return self._has_answered or has_left or Path(self._scratch, "started").exists()

    def _was_killed(self) -> bool:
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
        return self.hear(tick)

    def hear(self, tick: Callable[[], None]) -> Any:
        """Its next message, as `ask` has it."""
        for waits in range(round(_STUCK_SECONDS / _TICK_SECONDS)):
            tick()
            if waits == round(_STARTING_SECONDS / _TICK_SECONDS) and not self._is_python():
                break
            try:
                if self.connection.poll(_TICK_SECONDS):
                    answer, self._has_answered = self.connection.recv(), True
                    return answer
            except (EOFError, OSError):
                break
        if not self._is_python() and not self._was_killed():
            _hosts.add(sys.executable)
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


_children: set[Child] = set()
_hosts: set[str] = set()  # programs that have proved to be no Python


def leave(scratch: str) -> NoReturn:
    """For the child."""
    os.chdir(os.path.dirname(scratch))  # Windows removes no folder that is in use
    os.close(2)  # nor the file of errors in it
    shutil.rmtree(scratch, ignore_errors=True)
    os._exit(0)


def _package_parent() -> str:
    return os.path.dirname(os.path.dirname(os.path.abspath(str(sys.modules["tpr"].__file__))))


def _after_fork() -> None:
    while _children:
        _children.pop().disown()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
