"""Chooses the CPU's backend: the direct one, unless its start-up check fails."""

import os
from pathlib import Path
from typing import Any

from tpr.kernels.runtime.backend import Backend
from tpr.kernels.runtime.device import CompileError, UnsupportedError
from tpr.kernels.runtime.run import Listener, Run

direct: Any = None  # once it has passed its check
refusal = ""  # why the direct route is not taken


def backend(threads: int, cache_root: Path, listener: Listener | None = None) -> Backend:
    global refusal
    if direct is None and not refusal:
        _try_direct(cache_root, listener)
    if direct is not None:
        return direct
    from tpr.kernels.runtime.launcher import life

    try:
        return life.launcher("cpu", threads, cache_root)
    except UnsupportedError as error:
        reason, refusal = refusal, ""  # it may have passed by the next call
        raise UnsupportedError(f"{reason}, and tpr cannot use Taichi's launcher instead: {error}") from None


def _try_direct(cache_root: Path, listener: Listener | None) -> None:
    global direct, refusal
    if os.environ.get("TPR_LAUNCHER") == "taichi":
        refusal = "TPR_LAUNCHER is taichi"
        return
    from tpr.kernels.runtime.direct import machine
    from tpr.kernels.runtime.direct.backend import Direct
    from tpr.kernels.runtime.direct.check import computes_correctly

    try:
        with Run(candidate := Direct(cache_root), 1, listener=listener):
            if computes_correctly():
                direct = direct or candidate
            else:
                refusal = "directly launched code gave a wrong result"
    except CompileError as error:
        refusal = str(error)
    except machine.LoadError as error:
        refusal = f"machine code cannot be loaded: {error}"


def release() -> None:
    if direct is not None:
        direct.release()
