"""Runs long numpy work on another thread, so that this one can report on it, and give up on it at once."""

import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar

from tpr.core.errors import RunError
from tpr.core.results import Progress, ProgressCallback

Made = TypeVar("Made")
_REPORT_SECONDS = 0.05


class _Work(threading.Thread):
    def __init__(self, work: Callable[[], Any]) -> None:
        super().__init__(daemon=True)
        self._work, self.is_wanted, self.is_over = work, True, threading.Event()
        self.figures: dict[str, float] = {}
        self.made: Any = None
        self.error: BaseException | None = None

    def run(self) -> None:
        try:
            self.made = self._work()
        except BaseException as error:
            self.error = error
        self.is_over.set()


def reach(done: int = 0, total: int = 0) -> None:
    """Called by the work between its steps. It ends there if it has been given up."""
    if isinstance(work := threading.current_thread(), _Work):
        if not work.is_wanted:
            raise RunError("given up")
        if total:
            work.figures = {"done": done, "total": total}


def watched(work: Callable[[], Made], progress: ProgressCallback | None) -> Made:
    if progress is None:
        return work()
    began, thread = time.perf_counter(), _Work(work)
    thread.start()
    try:
        while not thread.is_over.wait(_REPORT_SECONDS):
            progress(Progress("read", time.perf_counter() - began, thread.figures))
    finally:
        thread.is_wanted = False
    if thread.error is not None:
        raise thread.error
    made: Made = thread.made
    return made
