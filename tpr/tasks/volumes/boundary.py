"""The flows and levels at all the chunks' ports. The client holds them: they are all that sweeps have gained.

An arc with an end that its chunk has settled needs no more thought. It is full if it leads towards the sink's
side, as a terminal arc may be, and its other end is a port that is its own mate.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from tpr.core.arrays import INT32_MAX, Vector
from tpr.core.errors import InputError
from tpr.kernels.grids.crossings import raised_levels
from tpr.kernels.grids.regions import FAR, OPEN, Exits
from tpr.kernels.runtime.run import Run
from tpr.tasks.volumes.calls import Reduced
from tpr.tasks.volumes.chunks import Volume

_NONE = -1  # in place of a level that a port rests on


class Boundary:
    def __init__(
        self, volume: Volume, caps: list[tuple[Vector, Vector]], reduced: list[Reduced], kind: Any
    ) -> None:
        """`caps` has those forward and backward, for each seam."""
        self._volume, self._caps, self._sides = volume, caps, [each.sides for each in reduced]
        self.starts = np.cumsum([0, *(len(each.pieces) for each in reduced)])
        if (count := int(self.starts[-1])) > INT32_MAX:
            raise InputError(f"{count:,} arcs between chunks are too many: take larger chunks")
        self._mate = np.arange(count, dtype=np.int32)
        self._room, self._inflow = np.zeros(count, kind), np.zeros(count, kind)
        firsts = np.cumsum([0, *(each.pieces.max(initial=0) + 1 for each in reduced)])
        self._piece = np.concatenate(
            [each.pieces + np.int32(at) for each, at in zip(reduced, firsts, strict=False)]
        )
        self.level = np.zeros(count, np.int32)
        # As of its chunk's last discharge: the level beyond a port, if its own rests on that; the inflow.
        self._rests_on, self._discharged = np.full(count, _NONE, np.int32), np.zeros(count, kind)
        self._excess = np.zeros(len(reduced))  # that a chunk has held back
        self._is_new = np.diff(self.starts) > 0
        self.neighbours: list[set[int]] = [set() for _ in reduced]
        for (near, far), ports, sides, (forward, backward) in self._seams():
            flow, is_open = _settled_flow(sides, forward, backward), (sides[0] == OPEN) & (sides[1] == OPEN)
            for end, inflow in enumerate((-flow, flow)):
                self._inflow[ports[end][sides[end] == OPEN]] = inflow[sides[end] == OPEN]
            tails, heads = ports[0][is_open], ports[1][is_open]
            self._mate[tails], self._mate[heads] = heads, tails
            self._room[tails], self._room[heads] = forward[is_open], backward[is_open]
            if len(tails):
                self.neighbours[near.chunk].add(far.chunk)
                self.neighbours[far.chunk].add(near.chunk)

    def _seams(self) -> Iterator[Any]:
        """Each with its faces, and for each cell of both: its port if it is open, its side, its capacity."""
        firsts = [
            start + np.cumsum([0, *(np.count_nonzero(each == OPEN) for each in sides)])
            for start, sides in zip(self.starts, self._sides, strict=False)
        ]
        volume = self._volume
        for faces, begins, sides, caps in zip(
            volume.seams, volume.by_seam(firsts), volume.by_seam(self._sides), self._caps, strict=True
        ):
            ports = [
                begin - 1 + np.cumsum(each == OPEN).reshape(each.shape)
                for begin, each in zip(begins, sides, strict=True)
            ]
            yield faces, ports, sides, [np.broadcast_to(each, faces[0].shape) for each in caps]

    def flows(self) -> Iterator[Vector]:
        """Over each seam."""
        for _, ports, sides, (forward, backward) in self._seams():
            flow, is_open = _settled_flow(sides, forward, backward), sides[1] == OPEN
            flow[is_open] = self._inflow[ports[1][is_open]]
            yield flow

    def _own(self, chunk: int) -> slice:
        return slice(self.starts[chunk], self.starts[chunk + 1])

    def exits(self, chunk: int) -> Exits:
        own = self._own(chunk)
        return Exits(self._inflow[own].copy(), self._room[own].copy(), self.level[self._mate[own]])

    def outcome(self, chunk: int) -> tuple[Vector, Vector]:
        """The inflow and the level of its ports."""
        return self._inflow[self._own(chunk)].copy(), self.level[self._own(chunk)].copy()

    def take_first_levels(self, chunk: int, levels: Vector, excess: float) -> None:
        """Of a discharge with all exits shut. Any port may yet be one crossing from a deficit."""
        own = self._own(chunk)
        self.level[own], self._discharged[own] = np.minimum(levels, 1), self._inflow[own]
        self._excess[chunk] = excess

    def take(self, chunk: int, sent: Vector, levels: Vector) -> None:
        """Of a discharge, while no neighbour had one."""
        own, used = self._own(chunk), np.flatnonzero(sent)
        ports, amounts = own.start + used, sent[used]
        for ends, change in ((ports, -amounts), (self._mate[ports], amounts)):
            self._room[ends] += change
            self._inflow[ends] += change
        self.level[own], self._discharged[own] = levels, self._inflow[own]
        beyond = self.level[self._mate[own]]
        self._rests_on[own] = np.where((self._room[own] > 0) & (beyond == levels - 1), beyond, _NONE)
        self._is_new[chunk], self._excess[chunk] = False, 0

    def raise_levels(self, run: Run) -> None:
        self.level = raised_levels(self._mate, self._room, self._piece, self.level, run)

    def urgency(self, chunk: int) -> int:
        """The highest level among the ports that give it something to do; -1 if none does."""
        own = self._own(chunk)
        level, rests_on = self.level[own], self._rests_on[own]
        if self._is_new[chunk]:
            is_due = level > 0
        else:
            is_due = (rests_on != _NONE) & (rests_on != self.level[self._mate[own]])
        is_due |= self._inflow[own] != self._discharged[own]
        return int(level.max(initial=-1, where=is_due & (level < FAR)))

    def gap(self) -> float:
        """The excess that may still reach a deficit, and so the most by which the flow is short."""
        arrived = np.maximum(self._inflow - self._discharged, 0)
        held = sum(
            self._excess[each] for each in np.flatnonzero(self._excess).tolist() if self.urgency(each) >= 0
        )
        return float(held + arrived.sum(dtype=np.float64, where=self.level < FAR))

    def state(self) -> dict[str, Vector]:
        """The arrays that sweeps change."""
        names = ("level", "_room", "_inflow", "_rests_on", "_discharged", "_excess", "_is_new")
        return {name.lstrip("_"): getattr(self, name) for name in names}


def _settled_flow(sides: tuple[Vector, Vector], forward: Vector, backward: Vector) -> Vector:
    return np.where(sides[0] < sides[1], forward, np.where(sides[0] > sides[1], -backward, 0))
