"""Finds a block size at which the Vulkan driver computes correctly.

Taichi puts a memory barrier around each atomic. Mesa's software driver (22.3 at least) treats that as a
point where the block's SIMD groups take turns, and ends the block when one of them is done: the others
lose the rest of their work. A block of a single SIMD group is safe.
"""

import numpy as np
import taichi as ti

from kernels.runtime import frontend
from kernels.runtime.device import UnsupportedError
from kernels.runtime.types import Array, Template

_THREADS = 64

frontend.adapt()


@ti.kernel
def _uneven_atomics(block: Template, counts: Array) -> None:
    ti.loop_config(block_dim=block)
    for thread in range(_THREADS):
        for _ in range((_THREADS - thread) % 13):
            counts[0] += 1
        counts[1] += 1


def safe_block_size() -> int:
    expected = [sum(thread % 13 for thread in range(1, _THREADS + 1)), _THREADS]
    for block in (32, 8, 4):
        counts = np.zeros(2, np.int32)
        _uneven_atomics(block, counts)
        if counts.tolist() == expected:
            return block
    raise UnsupportedError("the Vulkan driver loses atomic operations")
