"""The costs of the pairs of cells that lie in two chunks."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from tpr.core.arrays import Vector
from tpr.kernels.grids.costs import BACKWARD, BOTH, FORWARD, Link
from tpr.tasks.grids.inputs import greatest_of
from tpr.tasks.grids.scaling import Plan
from tpr.tasks.volumes.chunks import Face, Volume

_TURNED = {FORWARD: BACKWARD, BACKWARD: FORWARD, BOTH: BOTH}


class Seam(NamedTuple):
    links: list[Link]  # from its near face to its far one. Caps are 0 where a cell is masked

    def both_ways(self, plan: Plan | None, kind: Any) -> tuple[Vector, Vector]:
        """The capacities forward and backward, in the plan's units or as given. They may have no axes."""
        totals = [np.zeros((), kind)] * 2
        for _, caps, ways in self.links:
            caps = caps if plan is None else plan.scale.whole(caps, plan.units.most_arc)
            totals = [
                total + np.asarray(caps, kind) if ways >> way & 1 else total
                for way, total in enumerate(totals)
            ]
        return totals[0], totals[1]


def seams_of(volume: Volume, faces: list[Any] | None, greatest: list[float]) -> Iterator[Seam]:
    """From each chunk's `Survey.faces`, if there are any. It raises each link's `greatest` to theirs."""
    found: Any = [((None, {}), (None, {}))] * len(volume.seams) if faces is None else volume.by_seam(faces)
    for ends, surveyed in zip(volume.seams, found, strict=True):
        joined: Any = True
        for mask, _ in surveyed:
            joined = joined if mask is None else joined & mask
        near: Face = ends[0]
        links = []
        for face, (_, given) in zip(ends, surveyed, strict=True):
            for index, link in enumerate(volume.links):
                if link.offset == face.offset:
                    caps = given.get(index, link.caps)
                    caps = caps if joined is True else np.where(joined, caps, caps.dtype.type(0))
                    found_here = greatest_of(caps, True, volume.first_cell(face), link.offset)
                    greatest[index] = max(greatest[index], found_here)
                    links.append(Link(near.offset, caps, link.ways if face is near else _TURNED[link.ways]))
        yield Seam(links)
