"""Refuses an allocation that would not fit. Taichi would abort, fault the device or compute garbage."""

import bisect

from tpr.kernels.runtime.memory import pages

_PAGE = 4096
_MARGIN = 1 << 28  # of the host's address space


class Room:
    """Where the driver itself reports a lack of memory."""

    def take(self, size: int) -> None:
        pass

    def give_back(self, size: int) -> None:
        pass

    def is_worn(self) -> bool:
        """Whether a restart would win back much memory."""
        return False


class HostRoom(Room):
    def take(self, size: int) -> None:
        if size > _MARGIN // 4:
            pages(size + _MARGIN).close()


class BufferLimit(Room):
    def __init__(self, most: int) -> None:
        self._most = most

    def take(self, size: int) -> None:
        if size > self._most:
            raise MemoryError(f"the graph needs a buffer above {self._most >> 20:,} MiB, this driver's limit")


class Arena(Room):
    """Without a CUDA driver's memory pools, Taichi cuts up one block, and reuses the best-fitting piece."""

    def __init__(self, size: int) -> None:
        self._size = self._uncut = size - size // 64
        self._pieces: list[int] = []

    def take(self, size: int) -> None:
        size += -size % _PAGE
        fitting = bisect.bisect_left(self._pieces, size)
        if fitting < len(self._pieces):
            self.give_back(self._pieces.pop(fitting) - size)
        elif size <= self._uncut:
            self._uncut -= size
        else:
            raise MemoryError(f"the graph needs more than the GPU's {self._size >> 20:,} MiB")

    def give_back(self, size: int) -> None:
        if size:
            bisect.insort(self._pieces, size + -size % _PAGE)

    def is_worn(self) -> bool:
        return sum(self._pieces) > self._size // 4
