"""A binary heap of vertices, for one thread of the CPU."""

from typing import Any

from tpr.kernels.runtime.language import Value, ti
from tpr.kernels.runtime.workspace import Workspace

UNSEEN, TAKEN = -1, -2  # in place of a place


class Heap(Workspace):
    """Subclasses declare `heap` and `place` for each vertex, and the count `heaped`."""

    heap: Any
    place: Any
    heaped: Any

    def precedes(self, v: int, w: int) -> Value:
        raise NotImplementedError

    @ti.func
    def _rise(self, v: int, start: int) -> None:
        place = start
        while place > 0:
            above = self.heap[(place - 1) >> 1]
            if not self.precedes(v, above):
                break
            self.heap[place], self.place[above], place = above, place, (place - 1) >> 1
        self.heap[place], self.place[v] = v, place

    @ti.func
    def offer(self, v: int) -> None:
        """One that is unseen, or whose key has improved."""
        place = self.place[v]
        if place == UNSEEN:
            place = self.heaped[None]
            self.heaped[None] = place + 1
        self._rise(v, place)

    @ti.func
    def take(self) -> int:
        top, size, place = self.heap[0], self.heaped[None] - 1, 0
        self.heaped[None] = size
        while 2 * place + 1 < size:
            child = 2 * place + 1
            child += ti.select(
                (child + 1 < size) & self.precedes(self.heap[child + 1], self.heap[child]), 1, 0
            )
            lower = self.heap[child]
            self.heap[place], self.place[lower], place = lower, place, child
        self._rise(self.heap[size], place)
        self.place[top] = TAKEN
        return top
