"""The frontier's queue, and the counts of its rounds."""

import numpy as np

from tpr.kernels.runtime.device import device
from tpr.kernels.runtime.language import Value, ti
from tpr.kernels.runtime.tuning import tuning
from tpr.kernels.runtime.workspace import Workspace

BARRIER_COST = 1024  # in vertex visits
_AT_ONCE = 16  # visits that take a GPU as long as one
MOST_COUNTED = 1 << 30
BOX = 256  # pushes that a CPU thread has room for
APART = 32  # entries between two CPU threads' counters, so that they share no cache line


class Frontier(Workspace):
    def declare(self) -> None:
        self.queue = self.per_vertex(np.int32, times=2)  # this round's half, and the next one's
        self.half = self.constant(self.vertex_room)
        self.stamp = self.per_vertex(np.int32)  # the last round that a vertex was queued for
        self.length, self.next_length = self.scalars(2)
        self.round, self.visited, self.cost = self.scalars(3)  # the seeds are pushed in round 0
        self.round_limit, self.cost_limit = self.scalars(2)
        self.small = self.constant(tuning.small_round if device.is_cpu else tuning.small_gpu_round)
        self.outbox = self.constant(min(tuning.outbox, BOX) if device.is_cpu else tuning.outbox)
        if device.is_cpu:
            # Each thread gathers its pushes, and reserves their places in the queue with one atomic.
            self.box, self.boxed = (self.array(size * device.threads, np.int32) for size in (BOX, APART))
            self.ticket = self.array(APART * device.threads, np.int32)
        else:
            # Rows that get a tile fill this list from its start, and those that get a block from its end.
            self.long_row = self.per_vertex(np.int32)
            self.tiled, self.blocked = self.scalars(2)
            self.team_blocks = self.constant(tuning.team_blocks)
            self.thread_row, self.tile_row = self.constant(tuning.thread_row), self.constant(tuning.tile_row)

    @ti.func
    def start_of(self, round: int) -> int:
        return (round & 1) * self.half[None]

    @ti.func
    def due(self) -> int:
        """The length of this round; 0 once the rounds are over."""
        within = (self.round[None] <= self.round_limit[None]) & (self.cost[None] < self.cost_limit[None])
        return ti.select(within, self.length[None], 0)

    @ti.func
    def item(self, place: int) -> int:
        """Of this round."""
        return self.queue[self.start_of(self.round[None]) + place]

    @ti.func
    def wake(self, item: int) -> None:
        """Queue it for the next round, once, with no crew."""
        round = self.round[None] + 1
        if self.stamp[item] < round:
            if ti.atomic_max(self.stamp[item], round) < round:
                self.queue[self.start_of(round) + ti.atomic_add(self.next_length[None], 1)] = item

    @ti.func
    def send_box(self, part: int, next_start: int) -> None:
        count = self.boxed[APART * part]
        place = next_start + ti.atomic_add(self.next_length[None], count)
        for i in range(count):
            self.queue[place + i] = self.box[BOX * part + i]
        self.boxed[APART * part] = 0

    @ti.func
    def restart(self, rounds: int, cost: int) -> None:
        self.length[None] = self.next_length[None] = 0
        self.round[None] = self.visited[None] = self.cost[None] = 0
        self.round_limit[None], self.cost_limit[None] = rounds, cost

    @ti.func
    def swap(self, barrier_cost: int) -> None:
        length = self.length[None]
        self.visited[None] = counted(self.visited[None], length)
        self.cost[None] = counted(
            self.cost[None], length // ti.static(1 if device.is_cpu else _AT_ONCE) + barrier_cost
        )
        self.length[None], self.next_length[None] = self.next_length[None], 0
        self.round[None] = self.round[None] + 1


@ti.func
def counted(total: int, more: int) -> Value:
    return total + ti.min(more, MOST_COUNTED - total)
