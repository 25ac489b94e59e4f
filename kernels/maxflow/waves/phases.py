"""Takes a grid through its searches and its pushes, until no excess can reach a deficit."""

import itertools
import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from tpr.kernels.maxflow.network.grid import Grid
from tpr.kernels.maxflow.network.turning import turn
from tpr.kernels.maxflow.progress import Gain, Slices, leave
from tpr.kernels.maxflow.survey import face_scarcer, survey
from tpr.kernels.maxflow.waves import passes
from tpr.kernels.maxflow.waves.blocks import BYTE, WORD, Waves
from tpr.kernels.maxflow.waves.sweeps import sweep
from tpr.kernels.primitives.parallel import parts_for
from tpr.kernels.primitives.vectors import WIDTH
from tpr.kernels.runtime.language import Vector
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.tuning import tuning
from tpr.kernels.runtime.workspace import acquire

_SEARCH_STEPS, _PUSH_STEPS = 1.3, 3  # that a visit costs for each slot of a cell; see `progress.Gain`


def _nearby(steps: list[int], along: int) -> int:
    """As `Waves.nearby`. A block need not hear of its own steps of 1: it has followed those to the end."""
    others = {step // WIDTH for step in steps} | {-(-step // WIDTH) for step in steps}
    if not any(0 < step < WIDTH for index, step in enumerate(steps) if index != along):
        others.discard(0)
    return int(np.uint64(sum(1 << WORD + each for each in others if abs(each) < WORD)).view(np.int64))


class _Held:
    """A grid for as long as the waves have it. Until they give it back, its excesses are out of date."""

    def __init__(self, grid: Grid, n: int, run: Run) -> None:
        self._grid, self._n, self._run, state = grid, n, run, grid.read()
        steps, cells = grid.step.download(state.arcs).tolist(), WORD * WIDTH
        self._words, self._parts, self._launches = -(-n // cells), parts_for(n), itertools.count()
        self._margin = -(-(max(steps) + WIDTH) // cells) * cells
        self._arcs, self._lack_unit = state.arcs, 2**state.coarseness
        self._allowance, self._least_depth = 0.0, math.inf
        sizes = self._words * cells + 2 * self._margin, -(-state.arcs // BYTE) * state.plane
        along = 2 * steps[::2].index(1) if 1 in steps[::2] else -1
        for values in (grid.value_type, np.int64):
            self.waves = acquire(Waves, *sizes, values)
            self.waves.write(margin=self._margin, along=along, nearby=_nearby(steps, along))
            passes.enter(grid, self.waves, n, self._words, self._parts)
            found = self.waves.read()
            most_excess = min(found.all_excess, found.most_held + state.arcs * found.most_room)
            if max(most_excess, found.most_held) <= passes.NARROW:
                break
            leave(self.waves, run)

    def _sweeps(self, is_search: bool) -> Iterator[Any]:
        """The scalars after each launch, until no block is due."""
        where = self._grid, self.waves, is_search, self._words, self._parts
        while True:
            sweep(*where, tuning.wave_visits, next(self._launches))
            if not (state := self.waves.read()).waiting:
                return
            self._run.tick()
            yield state

    def search(self, is_last: bool = False) -> Gain:
        """Make the heights exact; or at last, only find what reaches a deficit.

        The gain is that since the search before, and the work is this one's.
        """
        self.waves.write(rise=int(not is_last))
        passes.begin_search(self._grid, self.waves, self._words, self._parts)
        found = self.waves.read()
        visits, busiest = found.live_blocks, found.live_blocks / self._parts
        for state in self._sweeps(is_search=True):
            visits, busiest = visits + state.visits, busiest + state.busiest
        self._run.count(global_relabels=1)
        self._allowance = visits * _SEARCH_STEPS / _PUSH_STEPS
        if found.depth > 1:
            self._least_depth = min(self._least_depth, found.depth)
        return Gain(
            _SEARCH_STEPS * self._arcs * busiest, max(found.fed, 0) * self._lack_unit, WIDTH * found.died, 0
        )

    def push(self) -> tuple[float, int]:
        """For about as long as the last search took. Returns the work, and how many blocks are active."""
        work = 0.0
        for state in self._sweeps(is_search=False):
            self._run.count(rounds=1, block_visits=state.visits)
            work += _PUSH_STEPS * self._arcs * state.busiest
            self._allowance -= state.visits
            if self._allowance <= 0:
                return work, state.waiting
        return work, 0

    def weight(self) -> float:
        """Of its steps. In a grid that is far deeper than a square, the sweeps are many and nearly empty."""
        return max(self._least_depth**2 / (4 * self._n), 1) if self._least_depth < math.inf else 1

    def sides(self, is_turned: bool, vertices: Vector) -> Vector:
        return np.where((self.waves.height.at(self._margin + vertices) < self._n) != is_turned, 1, -1)

    def give_back(self) -> None:
        passes.leave(self._grid, self.waves, self._n, self._parts)


def slices(net: Any, n: int, run: Run, ends: Any = None) -> Slices:
    is_turned = face_scarcer(net, n, run, ends or survey(net, n))
    held = _Held(net, n, run)
    run.sides, gain = partial(held.sides, is_turned), held.search()
    work, active = held.push()
    while active:
        work, gain = work + gain.work, held.search()
        if not (yield gain._replace(work=work * held.weight(), active=active)):
            break
        work, active = held.push()
    if is_turned or active:
        held.give_back()
    if is_turned:
        turn(net, n)
    if active:
        leave(held.waves, run)
        return None
    if is_turned:
        held, run.sides = _Held(net, n, run), None
    held.search(is_last=True)
    held.give_back()
    return net
