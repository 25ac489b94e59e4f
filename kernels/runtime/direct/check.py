"""The start-up check of the direct route: one kernel that relies on all that the route assumes of Taichi."""

import numpy as np

from tpr.kernels.runtime.language import Double, Input, Long, Output, Template, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.workspace import Workspace, acquire

_ENTRIES = 1500  # far more than it was compiled for, and several splits


class _Probe(Workspace):
    def declare(self) -> None:
        self.narrow, self.wide = self.per_vertex(np.int32, np.int64)
        self.step, self.total = self.scalar(), self.scalar(np.int64)


@cpu_kernel
def _probe(probe: Template, n: int, given: Input, offset: Long, scale: Double, scaled: Output) -> None:
    for i in range(n):
        probe.narrow[i], probe.wide[i] = given[i], offset + i * probe.step[None]
    for i in range(n):
        scaled[i] = probe.narrow[n - 1 - i] * scale
        probe.total[None] += ti.abs(probe.wide[i])


def computes_correctly() -> bool:
    """In the current run."""
    probe, given, scaled = acquire(_Probe, _ENTRIES), np.arange(_ENTRIES, dtype=np.int32), np.zeros(_ENTRIES)
    probe.write(step=3, total=0)
    _probe(probe, _ENTRIES, given, 1 << 40, 0.5, scaled)
    wide = (1 << 40) + 3 * given.astype(np.int64)
    in_place = np.array_equal(probe.wide.download(_ENTRIES), wide) and np.array_equal(scaled, given[::-1] / 2)
    return bool(in_place and probe.read().total == wide.sum())
