"""The one thread that talks to Taichi's runtime. Fields and CUDA contexts belong to a thread."""

import queue
import threading
from collections.abc import Callable
from typing import Any, TypeVar

Returned = TypeVar("Returned")
_TICK_SECONDS = 0.05


class DeviceThread:
    """A daemon, so that it is still there to stop Taichi at exit."""

    def __init__(self) -> None:
        self._work: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._serve, name="tpr-device", daemon=True)
        self._thread.start()

    def call(self, function: Callable[[], Returned], tick: Callable[[], None] | None = None) -> Returned:
        """If the wait is interrupted, the function still finishes, before any later one begins."""
        if threading.current_thread() is self._thread:
            return function()
        done = threading.Event()
        outcome: list[Any] = []

        def work() -> None:
            try:
                outcome.extend((function(), None))
            except BaseException as error:
                outcome.extend((None, error))
            done.set()

        self._work.put(work)
        while not done.wait(_TICK_SECONDS):
            if tick is not None:
                tick()
        error, returned = outcome.pop(), outcome.pop()
        if error is not None:
            raise error
        return returned

    def _serve(self) -> None:
        while True:
            self._work.get()()
