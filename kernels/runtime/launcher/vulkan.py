"""Finds out, by trying, what a Vulkan driver computes correctly."""

from typing import NamedTuple

import numpy as np

from tpr.kernels.runtime.device import UnsupportedError
from tpr.kernels.runtime.language import Array, Template, taichi, ti
from tpr.kernels.runtime.launch import Kernel
from tpr.kernels.runtime.tracing import compile_kernel

_THREADS = 256
_LARGE = (1 << 40) + (1 << 31)
_LONG_LOOP = 70_000


class Driver(NamedTuple):
    block: int  # the most threads that a block may safely have
    is_software: bool


def _uneven_atomics(block: Template, counts: Array) -> None:
    """Taichi puts a memory barrier around each atomic. Mesa's software driver (22.3 at least) treats that as
    a point where the block's SIMD groups take turns, and ends the block when one of them is done.
    """
    ti.loop_config(block_dim=block)
    for thread in range(_THREADS):
        for _ in range((_THREADS - thread) % 13):
            counts[0] += 1
        counts[1] += 1


def _long_loop(counts: Array) -> None:
    """The same driver silently ends a thread's loops after 65,535 iterations."""
    steps = 0
    while steps < counts[0]:
        steps += 1
        counts[1] = steps


def _try(function: Kernel, *arguments: object) -> None:
    compile_kernel(function, arguments)(*arguments)


def _wide_numbers(sums: Array, thirds: Array) -> None:
    for thread in range(_THREADS):
        sums[0] += ti.i64(_LARGE)
        ti.atomic_min(sums[1], -ti.i64(_LARGE) * thread)
        thirds[thread] = thirds[thread] / 3


def has_wide_numbers() -> bool:
    sums, thirds = np.zeros(2, np.int64), np.full(_THREADS, 3e300)
    try:
        _try(Kernel(_wide_numbers), sums, thirds)
    except (RuntimeError, taichi().TaichiCompilationError):
        return False
    return sums.tolist() == [_THREADS * _LARGE, (1 - _THREADS) * _LARGE] and np.allclose(thirds, 1e300, 1e-14)


def examine() -> Driver:
    if not has_wide_numbers():
        raise UnsupportedError("the Vulkan device lacks 64-bit integer atomics or doubles, which tpr needs")
    _try(Kernel(_long_loop), steps := np.array([_LONG_LOOP, 0], np.int32))
    expected = [sum(thread % 13 for thread in range(1, _THREADS + 1)), _THREADS]
    for block in (256, 32, 8, 4):
        _try(Kernel(_uneven_atomics), block, counts := np.zeros(2, np.int32))
        if counts.tolist() == expected:
            return Driver(block, is_software=bool(steps[1] < _LONG_LOOP))
    raise UnsupportedError("the Vulkan driver loses atomic operations")
