"""The harsh conditions under which property tests run a second time."""

import contextlib
import itertools
from unittest import mock

import numpy as np

from tpr.kernels.runtime.direct.backend import Direct
from tpr.kernels.runtime.tuning import tuning

_rng = np.random.default_rng(0)
# Wild values show a stray read at once; small ones pass for vertices, heights and flags.
_GARBAGE = itertools.cycle(
    [_rng.integers(low, high, 1009, np.int32) for low, high in ((-(2**31), 2**31), (-1, 6))]
)
_unspoilt = np.empty


def spoil(array):
    if array.dtype.kind in "biuf" and array.flags.c_contiguous:
        cells = array.reshape(-1).view(np.uint8)
        cells[:] = np.resize(next(_GARBAGE).view(np.uint8), len(cells)) & (
            1 if array.dtype.kind == "b" else 255
        )
    return array


@contextlib.contextmanager
def garbage_in_memory():
    """In new workspaces, in those that a run leaves for the next, and in whatever np.empty returns."""
    allocate, end = Direct.allocate, Direct.end

    def allocate_spoilt(backend, workspace):
        spoil((storage := allocate(backend, workspace)).memory)
        return storage

    def end_spoilt(backend, run):
        for workspace in run.workspaces.values():
            spoil(workspace.storage.memory)
            workspace.write_constants()
        end(backend, run)

    with (
        mock.patch.multiple(Direct, allocate=allocate_spoilt, end=end_spoilt),
        mock.patch.object(np, "empty", lambda *given, **named: spoil(_unspoilt(*given, **named))),
    ):
        yield


@contextlib.contextmanager
def lowered():
    """Every size threshold is low enough for a tiny graph to take the tuned paths."""
    with tuning.lowered(), garbage_in_memory():
        yield
