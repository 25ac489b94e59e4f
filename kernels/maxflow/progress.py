"""What the CPU's methods have in common: they work in slices, and say in the same terms what each one gained.

One that is told to stop leaves a valid pseudoflow in the network, so that any other can take over.
"""

from collections.abc import Generator
from typing import Any, NamedTuple

from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.tuning import tuning
from tpr.kernels.runtime.workspace import Workspace, drop

_SHORT_PATH = 12  # arcs


class Gain(NamedTuple):
    work: float  # steps, each about the reading of an arc, on the busiest thread
    flow: float  # that reached a deficit
    vertices: float  # that the method reached for the first time, or ruled out
    active: int  # vertices that it has yet to deal with
    is_front: bool = False  # whether they are all that stands between it and a proof, so that fewer is a gain


# A method is sent whether to go on. It returns what knows each vertex's side, or None if it stopped short.
Slices = Generator[Gain, bool, Any]


def slice_for(size: int) -> int:
    """The steps of a slice, in a network of this many slots and vertices."""
    return min(size // 8 + tuning.least_allowance // 4, tuning.slice)


def leave(workspace: Workspace, run: Run) -> None:
    """Make room for the next method. Taichi's launcher would compile again for a new workspace."""
    if run.backend.keeps_rows and workspace.vertex_room + workspace.arc_room > run.backend.always_kept:
        drop(workspace)


class PathCost:
    """Weighs the steps of a method that takes one path at a time, by the mean length of its paths so far.

    A long path costs its length again each time, and orphans a deep tree. Other methods move many at once.
    """

    def __init__(self) -> None:
        self._walked, self._paths = 0, 0

    def of(self, steps: float, walked: int = 0, paths: int = 0) -> float:
        self._walked, self._paths = self._walked + walked, self._paths + paths
        return steps * max(self._walked / max(self._paths, 1) / _SHORT_PATH, 1) ** 2
