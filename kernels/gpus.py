"""Chooses a CUDA GPU's backend: the direct one, or else Taichi's launcher. Each must pass the self-test."""

import functools
import os
from pathlib import Path

from tpr.kernels import self_test
from tpr.kernels.runtime import cuda
from tpr.kernels.runtime.backend import Backend
from tpr.kernels.runtime.device import CompileError, DeviceError, UnsupportedError
from tpr.kernels.runtime.direct.on_gpu import DirectCuda
from tpr.kernels.runtime.run import Listener

_direct: dict[int, DirectCuda] = {}  # by their GPUs' numbers
refusals: dict[int, str] = {}  # why the direct route is not taken


def direct(
    number: int, cache_root: Path, listener: Listener | None = None, retest: bool = False
) -> DirectCuda:
    """Raises UnsupportedError if that route is closed."""
    if os.environ.get("TPR_LAUNCHER") == "taichi":
        refusals[number] = "TPR_LAUNCHER is taichi"
    elif retest or not (number in _direct or number in refusals):
        candidate = _direct.get(number) or DirectCuda(cache_root, number)
        try:
            self_test.require_pass(lambda: candidate, "direct", number, cache_root, listener, retest)
            refusals.pop(number, None)
        except (CompileError, DeviceError, UnsupportedError) as error:
            refusals[number] = str(error).strip().rpartition("\n")[2]
        if _direct.setdefault(number, candidate) is not candidate or number in refusals:
            candidate.release()
    if reason := refusals.get(number) or _direct[number].fault:
        raise UnsupportedError(reason)
    return _direct[number]


def backend(number: int, cache_root: Path, listener: Listener | None = None, retest: bool = False) -> Backend:
    try:
        return direct(number, cache_root, listener, retest)
    except UnsupportedError as error:
        if number not in refusals or has_lost_one():
            raise
        reason = str(error)
    from tpr.kernels.runtime.launcher import life

    start = functools.partial(life.launcher, "cuda", 1, cache_root)
    try:
        if number:
            raise UnsupportedError("it takes only the first GPU; set CUDA_VISIBLE_DEVICES")
        self_test.require_pass(start, "launcher", number, cache_root, listener, retest)
        return start()
    except UnsupportedError as error:
        if str(error) == reason:
            raise
        raise UnsupportedError(f"{reason}, and tpr cannot use Taichi's launcher instead: {error}") from None


def has_lost_one() -> bool:
    return bool(cuda.why_out_of_reach()) or any(each.fault for each in _direct.copy().values())


def has_a_fault() -> bool:
    return has_lost_one() and not cuda.why_out_of_reach()


def release() -> None:
    for each in _direct.copy().values():
        each.release()
