"""Discharges the chunks until none has anything to do.

A sweep gives each such chunk one turn, those furthest from a deficit first, so that flow can cross many
chunks in one. Neighbours never run together, so no two calls decide on the same arc.
"""

from functools import partial

import numpy as np

from tpr.kernels.grids.regions import FAR
from tpr.kernels.runtime.run import Run
from tpr.tasks.volumes import calls
from tpr.tasks.volumes.boundary import Boundary
from tpr.tasks.volumes.checkpoints import Checkpoint
from tpr.tasks.volumes.workers import Workers


class Sweeps:
    def __init__(self, boundary: Boundary, workers: Workers, method: str, run: Run) -> None:
        self._boundary, self._workers, self._method, self._run = boundary, workers, method, run
        self._chunks = np.flatnonzero(np.diff(boundary.starts)).tolist()

    def finish(self, checkpoint: Checkpoint | None, unit: float) -> None:
        boundary, run = self._boundary, self._run
        done = checkpoint.restore(boundary.state()) if checkpoint else 0
        run.count(resumed_sweeps=done, sweeps=0, boundary_bytes=0)
        due = self._due(self._chunks) if done else dict.fromkeys(self._chunks, 0)
        while due:
            self._sweep(due) if done else self._find_own_deficits()
            boundary.raise_levels(run)
            done, due = done + 1, self._due(self._chunks)
            run.count(sweeps=1)
            if checkpoint:
                checkpoint.save(boundary.state(), done)
            run.tick(sweep=done, active=len(due), gap=boundary.gap() * unit if run.is_watched else 0)

    def _due(self, chunks: list[int]) -> dict[int, int]:
        return {chunk: urgency for chunk in chunks if (urgency := self._boundary.urgency(chunk)) >= 0}

    def _discharge(self, chunks: list[int], is_shut: bool = False) -> list[tuple[int, tuple]]:
        exits = {chunk: self._boundary.exits(chunk) for chunk in chunks}
        for each in exits.values() if is_shut else ():
            each.level[:] = FAR
        asked = {chunk: partial(calls.discharge, self._method, each) for chunk, each in exits.items()}
        replies = self._workers.on_kept(asked)
        moved = sum(
            array.nbytes for each in (*exits.values(), *(reply[:2] for reply in replies)) for array in each
        )
        self._run.count(rounds=1, discharges=len(chunks), boundary_bytes=moved)
        return list(zip(chunks, replies, strict=True))

    def _find_own_deficits(self) -> None:
        """Nothing is sent yet, since most of it would go where no deficit is."""
        for chunk, (_, levels, excess) in self._discharge(self._chunks, is_shut=True):
            self._boundary.take_first_levels(chunk, levels, excess)

    def _sweep(self, due: dict[int, int]) -> None:
        neighbours, served = self._boundary.neighbours, set[int]()
        while due:
            wave, beside = [], set[int]()
            for chunk in sorted(due, key=due.__getitem__, reverse=True):
                if chunk not in beside:
                    wave.append(chunk)
                    beside |= neighbours[chunk]
            for chunk, (sent, levels, _) in self._discharge(wave):
                self._boundary.take(chunk, sent, levels)
            served.update(wave)
            due = {chunk: each for chunk, each in due.items() if chunk not in served}
            due |= self._due(sorted(beside - served))
            self._run.tick()
