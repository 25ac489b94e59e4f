"""Calls a function in a new process, even from a pool's worker, which `multiprocessing` would refuse."""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from typing import Any

from tpr.core.errors import RunError, TprError

_START = "import sys; sys.path[:] = sys.argv[1:]; from tpr.running.isolation import serve; serve()"


def in_new_process(function: Callable[..., Any], *arguments: Any) -> Any:
    command = [sys.executable, "-c", _START, *sys.path]
    done = subprocess.run(command, input=pickle.dumps((function, arguments)), capture_output=True)
    if done.returncode:
        raise RunError("the worker process died; it may have run out of memory")
    if isinstance(returned := pickle.loads(done.stdout), TprError):
        raise returned
    return returned


def serve() -> None:
    with os.fdopen(os.dup(1), "wb") as reply:
        os.dup2(2, 1)  # nothing that a library prints may pass for the reply
        function, arguments = pickle.load(sys.stdin.buffer)
        try:
            pickle.dump(function(*arguments), reply)
        except TprError as error:
            pickle.dump(error, reply)
